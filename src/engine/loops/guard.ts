import type { Change } from '../../base/change.js';
import { dirname, isOutside } from '../../base/paths.js';
import { listSome, printable } from '../../base/text.js';
import { ONE_LINER } from '../../project/read.js';
import type { Server } from '../../serving/server.js';
import type { TimedChange } from '../../watch/net-change.js';
import { type Activity, chainOf, keyOf, type Suspicion } from './activity.js';
import type { Rewrites } from './rewrites.js';
import { ServerWrites } from './server-writes.js';

// A chain with this many batches of one group is a loop. Files that only come and go get half as many.
const LOOP_LENGTH = 8;
// The pause after a chain's nth batch. The short ones end most innocent chains early.
const SHORT_PAUSES_MS = [0, 0, 0, 0, 250, 500];
// Whoever saved during every run so far saves at least this often, relative to the longest of those runs.
const LONG_PAUSE = { inRuns: 1.5, leastMs: 1500, mostMs: 30_000 };

/** What waits for a batch: a change, or a needed group's rebuilding. */
export interface Pending {
  at: number;
  source?: Activity | undefined;
  causes: string[];
}

/**
 * Keeps one group's commands and servers from setting themselves off without end. Nothing says who wrote a file, but
 * a loop writes only while commands run, so any change during a pause between runs breaks the chain.
 */
export class LoopGuard {
  /** Of the batch under way, or the last one. */
  activity: Activity;
  /** What the files held when that batch began. */
  readonly rewrites: Rewrites;
  readonly #serverWrites = new WeakMap<Server, ServerWrites>();
  /** The changes of stopped loops, by key. Each stays held back until the file changes while no command runs. */
  readonly #stopped = new Map<string, string>();
  /** The changes that were let through since the last batch began, by path. */
  readonly #admitted = new Map<string, TimedChange>();

  /** All guards share `latest`, each group's last activity, and so see a loop through several groups. */
  constructor(
    readonly group: string,
    readonly latest: Map<string, Activity>,
    readonly newRewrites: () => Rewrites,
  ) {
    this.rewrites = newRewrites();
    this.activity = this.#activityAfter(undefined);
  }

  /** The paths whose last change has not run, because a loop was stopped. */
  get heldBack(): string[] {
    return [...this.#stopped.values()];
  }

  get areCommandsRunning(): boolean {
    return this.latest.get(this.group)?.end === Infinity;
  }

  commandStarted(rule: string, now: number): void {
    const { activity } = this;
    activity.rules.add(rule);
    activity.start = Math.min(activity.start, now);
    activity.end = Infinity;
    this.latest.set(this.group, activity);
  }

  /** Call it once the commands have ended and what they wrote has been observed. */
  commandsEnded(now: number): void {
    const activity = this.latest.get(this.group);
    if (activity?.end === Infinity) activity.end = now;
  }

  /** Starts a server as part of the present activity. `causes` are the files that it restarts for. */
  startServer(server: Server, causes: string[] = []): Promise<void> {
    return this.writesOf(server).start(this.activity, causes);
  }

  writesOf(server: Server): ServerWrites {
    const writes = this.#serverWrites.get(server) ?? new ServerWrites(server, this.newRewrites());
    this.#serverWrites.set(server, writes);
    return writes;
  }

  /** Sorts changes into those that count, each with its possible source, and the echoes. The rest is held back. */
  screen(changes: TimedChange[], fromServers: ReadonlyMap<TimedChange, Suspicion>) {
    const counted = new Map<TimedChange, Activity | undefined>();
    const echoes: TimedChange[] = [];
    // Of the commands that were running, those that this group has led to most often are the likeliest source.
    const activities = [...this.latest.values()]
      .filter(({ end }) => changes.some(({ at }) => at <= end))
      .map((activity) => ({ activity, length: this.#ownLinks(activity).length }))
      .sort((a, b) => b.length - a.length || b.activity.start - a.activity.start);
    for (const change of changes) {
      const { activity, length = 0 } =
        activities.find(({ activity: { start, end } }) => change.at >= start && change.at <= end) ?? {};
      const server = fromServers.get(change);
      const isSame = this.rewrites.leavesSame(change) || change.kind === 'accessed';
      const isOwn = length > 0 || server !== undefined;
      const key = keyOf(change);
      if (!isOwn) this.#stopped.delete(key);
      if (server?.isEcho || (length > 0 && isSame)) echoes.push(change);
      else if (this.#stopped.has(key)) this.#stopped.set(key, change.path);
      else counted.set(change, length > 0 ? activity : (server?.source ?? activity));
    }
    for (const [change, source] of counted) if (source) this.#admitted.set(change.path, change);
    return { counted, echoes };
  }

  /** The time before which no batch may begin for what is pending. */
  pauseUntil(pending: Pending[]): number {
    const source = this.#sourceOf(pending);
    const links = this.#ownLinks(source);
    if (!source || SHORT_PAUSES_MS[links.length] === 0 || this.#repeatedChanges(pending, links).length === 0) return 0;
    const lastAt = pending.reduce((last, { at }) => Math.max(last, at), source.end < Infinity ? source.end : 0);
    const longestMs = Math.max(...links.map(({ start, end }) => Math.min(end, lastAt) - start), lastAt - source.start);
    const longMs = Math.min(Math.max(LONG_PAUSE.inRuns * longestMs, LONG_PAUSE.leastMs), LONG_PAUSE.mostMs);
    return lastAt + (SHORT_PAUSES_MS[links.length] ?? (links.length < LOOP_LENGTH ? longMs : 0));
  }

  /** Begins a batch. If that would be one more round of a loop, returns the paths to leave out, and what to say. */
  beginBatch(pending: Pending[]): { paths: Set<string>; message: string } | undefined {
    // What an earlier batch has left over belongs to that batch's link of the chain.
    if (pending.length === 0) {
      this.activity.start = Infinity;
      return undefined;
    }
    const source = this.#sourceOf(pending);
    const links = this.#ownLinks(source);
    const looping = this.#repeatedChanges(pending, links).filter(
      ({ transient }) => links.length >= (transient ? LOOP_LENGTH / 2 : LOOP_LENGTH),
    );
    // A chain that repeats no file is let go, so that the chain does not grow for ever.
    this.activity = this.#activityAfter(looping.length > 0 || links.length > 2 * LOOP_LENGTH ? undefined : source);
    const suspects = pending.flatMap(({ source, causes }) => (source ? causes : []));
    // Many files may share one long list.
    for (const causes of new Set(pending.map(({ causes }) => causes))) {
      for (const path of causes) {
        const change = this.#admitted.get(path);
        this.activity.keys.add(change ? keyOf(change) : path);
      }
    }
    this.#admitted.clear();
    this.rewrites.clear();
    this.rewrites.remember(new Set(suspects));
    for (const change of looping) this.#stopped.set(keyOf(change), change.path);
    if (looping.length === 0) return undefined;
    const rules = chainOf(source).flatMap((activity) => [...activity.rules]);
    const message = describeLoop(looping, links.length, [...new Set(rules)].sort());
    return { paths: new Set(looping.map(({ path }) => path)), message };
  }

  /** Call it before commands that no change has caused. */
  beginTask(): void {
    this.activity = this.#activityAfter(undefined);
    this.rewrites.clear();
  }

  /** Call it when the rules change, since an `ignore:` line may have mended a loop. */
  forgetLoops(): void {
    this.#stopped.clear();
  }

  #activityAfter(parent: Activity | undefined): Activity {
    const now = performance.now();
    return { group: this.group, parent, keys: new Set(), rules: new Set(), start: Infinity, end: now };
  }

  /** Undefined if any of the changes came while nothing ran, and so is someone's save. */
  #sourceOf(pending: Pending[]): Activity | undefined {
    const sources = [...new Set(pending.map(({ source }) => source))];
    if (sources.includes(undefined)) return undefined;
    return sources.sort((a, b) => this.#ownLinks(b).length - this.#ownLinks(a).length)[0];
  }

  #ownLinks(activity: Activity | undefined): Activity[] {
    return chainOf(activity).filter(({ group }) => group === this.group);
  }

  /** A file that is new to the chain is someone's save. */
  #repeatedChanges(pending: Pending[], links: Activity[]): TimedChange[] {
    if (links.length < LOOP_LENGTH / 2) return [];
    const changes = [...new Set(pending.flatMap(({ causes }) => causes))].flatMap((p) => this.#admitted.get(p) ?? []);
    const batchesWith = (change: Change) => links.filter(({ keys }) => keys.has(keyOf(change))).length;
    return changes.filter((change) => batchesWith(change) >= (keyOf(change) === change.path ? 1 : links.length / 2));
  }
}

function describeLoop(changes: Change[], length: number, rules: string[]): string {
  const paths = changes.map(({ path }) => path);
  const [path = ''] = paths;
  const isOneOfMany = (paths.length > 1 || changes.some((change) => keyOf(change) !== path)) && dirname(path) !== '.';
  const pattern = (isOneOfMany ? `${dirname(path)}/` : path).replace(/^[!#]|[\\*?[]/g, '\\$&');
  const line = rules.some((rule) => rule.startsWith(`${ONE_LINER}:`))
    ? `-w '!${pattern}'`
    : `ignore: ${pattern.includes('/') || isOutside(path) ? '' : '/'}${pattern}`;
  return (
    `stopped a loop: ${listSome(paths)} changed again during ${listSome(rules)}, ` +
    `after ${length} runs in a row that set each other off. If a command writes it, add "${printable(line)}". ` +
    'The next save runs as usual.'
  );
}
