import { type Change, pathsOf } from '../../base/change.js';
import type { Contents } from '../../base/content.js';
import { dirname, isOutside } from '../../base/paths.js';
import { listSome, printable } from '../../base/text.js';
import { ONE_LINER } from '../../project/read.js';
import type { TimedChange } from '../../watch/net-change.js';

// A chain of this many batches is a loop.
export const LOOP_LENGTH = 8;
// The pause after a chain's nth batch. The short ones end most innocent chains early.
const SHORT_PAUSES_MS = [0, 0, 0, 0, 250, 250, 500];
// Whoever saved during every run so far saves at least this often, relative to the longest of them.
const LONG_PAUSE_IN_RUNS = 1.5;
const LONG_PAUSE_MS = { least: 1500, most: 30_000 };

/** One group's batches in a row, of which each was made wholly of changes from a run that the one before led to. */
interface Chain {
  length: number;
  paths: ReadonlySet<string>;
  /** How many of its batches had new files. */
  withAdditions: number;
  rules: Set<string>;
  longestRunMs: number;
}

/** The time in which one batch's commands ran, by `performance.now()`, and each group's part in what led to it. */
interface Run {
  start: number;
  end: number;
  chains: ReadonlyMap<string, Chain>;
}

/** Each group's latest run. All the guards of a spotter share it, so that they see a loop through several groups. */
export type Runs = Map<string, Run>;

const NO_CHAIN: Chain = { length: 0, paths: new Set(), withAdditions: 0, rules: new Set(), longestRunMs: 0 };

/**
 * Tells commands that set themselves off from saves that merely fall into runs. Nothing says who wrote a file,
 * but a loop writes only while commands run, so any change during a pause between runs clears the chain.
 */
export class LoopGuard {
  /** Of the batch under way, or the last one. */
  #chain = NO_CHAIN;
  #run: Run = { start: Infinity, end: 0, chains: new Map() };

  constructor(
    readonly group: string,
    readonly runs: Runs,
    readonly contents: Contents,
  ) {
    this.restart();
  }

  /** Call as each command starts. */
  running(rule: string, now: number): void {
    this.#chain.rules.add(rule);
    if (this.#run.start === Infinity) this.#run.start = now;
    this.#run.end = Infinity;
    this.runs.set(this.group, this.#run);
  }

  /** Call once the commands have ended and their changes are observed. */
  ran(now: number): void {
    const run = this.runs.get(this.group);
    if (run?.end !== Infinity) return;
    run.end = now;
    this.#chain.longestRunMs = Math.max(this.#chain.longestRunMs, now - run.start);
  }

  get isRunning(): boolean {
    return this.runs.get(this.group)?.end === Infinity;
  }

  /** Without those where a command has only read the file, or written what it held when it last ran. */
  withoutEchoes(changes: TimedChange[]): TimedChange[] {
    const offspring = this.#offspring();
    return changes.filter(
      (change) => !(fellInto(offspring, change) && (change.kind === 'accessed' || this.contents.isUnchanged(change))),
    );
  }

  /** The time before which these changes must not run. */
  holdUntil(changes: TimedChange[]): number {
    if (this.#offspring().every((run) => SHORT_PAUSES_MS[this.#chainIn(run).length] === 0)) return 0;
    const parent = this.#parentOf(changes);
    const chain = this.#chainIn(parent);
    if (!parent || !changes.some((change) => isSuspect(change, chain))) return 0;
    const long = Math.min(Math.max(LONG_PAUSE_IN_RUNS * chain.longestRunMs, LONG_PAUSE_MS.least), LONG_PAUSE_MS.most);
    const end = parent.end < Infinity ? parent.end : changes.reduce((last, { at }) => Math.max(last, at), 0);
    return end + (SHORT_PAUSES_MS[chain.length] ?? long);
  }

  /**
   * Begins a batch, which the rebuilding of the group `after` may have caused.
   * Returns the changes to run and, if it has stopped a loop, what to say.
   */
  admit(batch: TimedChange[], after?: string): { changes: TimedChange[]; loop?: string } {
    let changes = this.withoutEchoes(batch);
    let loop: string | undefined;
    let parent = changes.length === 0 && after !== undefined ? this.runs.get(after) : this.#parentOf(changes);
    const chain = this.#chainIn(parent);
    const looping = chain.length >= LOOP_LENGTH ? changes.filter((change) => isSuspect(change, chain)) : [];
    if (parent && looping.length > 0) {
      const rules = [...parent.chains.values()].flatMap((one) => [...one.rules]);
      loop = describeLoop(looping, chain, rules);
      changes = changes.filter((change) => !isSuspect(change, chain));
      parent = undefined;
    }
    const offspring = this.#offspring();
    if (this.#chainIn(parent) === NO_CHAIN) this.contents.clear();
    this.contents.remember(changes.filter((change) => fellInto(offspring, change)));
    this.#begin(parent, changes);
    return { changes, loop };
  }

  /** Call before commands that no change has caused. */
  restart(): void {
    this.#begin(undefined, undefined);
    this.contents.clear();
  }

  #begin(parent: Run | undefined, changes: Change[] | undefined): void {
    const chain = this.#chainIn(parent);
    this.#chain = {
      length: chain.length + Number(changes !== undefined),
      paths: new Set([...chain.paths, ...pathsOf(changes ?? [])]),
      withAdditions: chain.withAdditions + Number(changes?.some(isNew) ?? false),
      rules: new Set(chain.rules),
      longestRunMs: chain.longestRunMs,
    };
    this.#run = { start: Infinity, end: 0, chains: new Map(parent?.chains).set(this.group, this.#chain) };
  }

  /** The run that these changes may all have come from. One that this group has led to is the likeliest. */
  #parentOf(changes: TimedChange[]): Run | undefined {
    const last = changes.at(-1);
    if (!last) return this.#run;
    const among = (runs: Run[]) =>
      changes.every((change) => fellInto(runs, change))
        ? runs
            .filter((run) => fellInto([run], last))
            .sort((a, b) => this.#chainIn(b).length - this.#chainIn(a).length || b.start - a.start)[0]
        : undefined;
    return among(this.#offspring()) ?? among([...this.runs.values()].filter((run) => !run.chains.has(this.group)));
  }

  /** This group's own run, and those that it has led to. */
  #offspring(): Run[] {
    return [...this.runs.values()].filter(({ chains }) => chains.has(this.group));
  }

  #chainIn(run: Run | undefined): Chain {
    return run?.chains.get(this.group) ?? NO_CHAIN;
  }
}

function fellInto(runs: Run[], { at }: TimedChange): boolean {
  return runs.some(({ start, end }) => at >= start && at <= end);
}

/** A file that is new to the chain is someone's save, unless the chain keeps making new files. */
function isSuspect(change: Change, { paths, withAdditions, length }: Chain): boolean {
  return paths.has(change.path) || (isNew(change) && 2 * withAdditions >= length);
}

function isNew({ kind }: Change): boolean {
  return kind === 'added' || kind === 'renamed';
}

export function describeLoop(changes: Change[], chain: Pick<Chain, 'paths' | 'length'>, rules: string[]): string {
  const paths = pathsOf(changes);
  const [path = ''] = paths;
  const oneOfMany = (paths.length > 1 || !chain.paths.has(path)) && dirname(path) !== '.';
  const pattern = (oneOfMany ? `${dirname(path)}/` : path).replace(/^[!#]|[\\*?[]/g, '\\$&');
  const isOneLiner = rules.some((rule) => rule.startsWith(`${ONE_LINER}:`));
  const line = isOneLiner
    ? printable(`-w '!${pattern}'`)
    : printable(`ignore: ${pattern.includes('/') || isOutside(path) ? '' : '/'}${pattern}`);
  return (
    `stopped a loop: ${listSome(paths)} changed again during ${listSome(rules)}, ` +
    `after ${chain.length} runs in a row that set each other off. If a command writes it, add "${line}". ` +
    'The next save runs as usual.'
  );
}
