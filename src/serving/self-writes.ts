import { asModified } from '../base/change.js';
import { Contents } from '../base/content.js';
import { parentOf, resolve } from '../base/paths.js';
import { describeLoop, LOOP_LENGTH } from '../engine/group/loops.js';
import type { Child } from '../process/child.js';
import type { Author, WriteWatch } from '../process/contract.js';
import type { TimedChange } from '../watch/net-change.js';
import { look } from '../watch/stamp.js';

// What a server writes later than this is no part of its start.
const START_MS = 30_000;
// Asking who writes is costly, so a slow coincidence has to happen twice first.
const PROMPT_MS = 3000;
// On a busy machine one start may take this much longer than the last.
const SLACK_MS = 3000;
// A batch this large is a checkout or an install.
const MOST_CHANGES = 200;
// Where only the rhythm tells, what people and their scripts do on purpose must go on far longer to count as a loop.
const WEIGHTS = { touched: 1 / 8, byHand: 1 / 4 };
const WRITTEN_BY_HAND = /\.([cm]?[jt]sx?|py|rb|go|rs|java|php|ex|c|cpp|h|vue|svelte|s?css|html|md|txt)$/;

/** A file that has changed after one or more starts in a row. New files count as one, by their folder. */
interface Suspect {
  change: TimedChange;
  /** The start after which it last changed, and how long after. */
  start: number;
  delayMs: number;
  /** After how many starts in a row. */
  streak: number;
  /** Counts the restarts that it has caused, each by how sure it is that the server wrote it. */
  guilt: number;
  /** It comes with the same content each time, or its loop has been stopped. */
  known?: 'echo' | 'loop';
}

/**
 * Keeps a server from restarting itself by what it writes. A pause cannot show that, as it does for commands, since a
 * server never stops running. So the system is asked who wrote, and where it cannot tell, the rhythm decides.
 */
export class SelfWrites {
  readonly #suspects = new Map<string, Suspect>();
  /** How often each file was shown to be someone else's. */
  readonly #acquittals = new Map<string, number>();
  readonly #contents: Contents;
  #start = { number: 0, at: Infinity, exitedAt: Infinity };
  #watch: { writes: WriteWatch; timer: NodeJS.Timeout } | undefined;

  constructor(readonly cwd: string) {
    this.#contents = new Contents(cwd);
  }

  /** Starts the server. `causes` are the files that it restarts for. */
  around<Started extends { child: Child }>(causes: string[], start: () => Started): Started {
    this.close();
    for (const [key, suspect] of this.#suspects) {
      if (suspect.start !== this.#start.number) this.#suspects.delete(key);
      else if (causes.length > 0 && !causes.includes(suspect.change.path)) suspect.guilt = 0;
    }
    const open = [...this.#suspects].filter(
      ([key, { streak }]) => !this.#isAnothers(key) || streak % LOOP_LENGTH === 0,
    );
    this.#contents.clear();
    this.#contents.remember(open.map(([, { change }]) => asModified(change.path)));
    this.#start = { number: this.#start.number + 1, at: performance.now(), exitedAt: Infinity };
    const started = start();
    const asked = open.map(([, suspect]) => suspect).filter(isWorthAsking);
    if (asked.length === 0) return started;
    const timeMs = Math.max(...asked.map(({ known, delayMs }) => (known ? START_MS : 2 * delayMs + SLACK_MS)));
    const writes = started.child.watchWrites(asked.map(({ change }) => resolve(this.cwd, change.path)));
    this.#watch = { writes, timer: setTimeout(() => this.close(), timeMs).unref() };
    return started;
  }

  exited(): void {
    this.#start.exitedAt = Date.now();
  }

  close(): void {
    clearTimeout(this.#watch?.timer);
    this.#watch?.writes.close();
    this.#watch = undefined;
  }

  mayHaveMade(changes: TimedChange[]): boolean {
    const { at } = this.#start;
    return changes.length <= MOST_CHANGES && changes.some((change) => change.at >= at && change.at < at + START_MS);
  }

  /** Of changes that would restart the server, those that are its own. Says so when it stops a loop. */
  pick(changes: TimedChange[], rule: string, warn: (message: string) => void): TimedChange[] {
    let verdict: Author | undefined;
    const ask = () => (verdict ??= this.#watch?.writes.verdict() ?? 'unknown');
    const looping: TimedChange[] = [];
    const own = changes.filter((change) => {
      const finding = this.#judge(change, ask);
      if (finding === 'new loop') looping.push(change);
      return finding !== 'news';
    });
    const paths = new Set([...this.#suspects.keys()]);
    if (looping.length > 0) warn(describeLoop(looping, { paths, length: LOOP_LENGTH }, [rule]));
    return own;
  }

  #judge(change: TimedChange, ask: () => Author): 'news' | 'own' | 'new loop' {
    const { number, at, exitedAt } = this.#start;
    const { kind, path, dir } = change;
    const delayMs = change.at - at;
    if (delayMs < 0 || delayMs > START_MS || dir || kind === 'accessed' || kind === 'attrib') return 'news';
    const key = this.#keyOf(change);
    const last = this.#suspects.get(key);
    const stats = look(resolve(this.cwd, path))?.stats;
    // A file that is only touched, or is empty, took no write that could have been counted.
    const isUnwritten = !stats?.size || (stats.atimeMs === stats.mtimeMs && stats.mtimeMs - stats.birthtimeMs > 50);
    const isOver = exitedAt < Infinity;
    const author = (stats?.ctimeMs ?? 0) > exitedAt ? 'other' : !last || isOver || isUnwritten ? 'unknown' : ask();
    const isAgain = last?.start === number;
    const suspect: Suspect = {
      guilt: 0,
      ...last,
      change,
      start: number,
      delayMs,
      streak: (last?.streak ?? 0) + Number(!isAgain),
    };
    this.#suspects.set(key, isAgain ? Object.assign(suspect, { delayMs: last.delayMs }) : suspect);
    if (author === 'other') {
      this.#acquittals.set(key, (this.#acquittals.get(key) ?? 0) + 1);
      suspect.guilt = 0;
      return 'news';
    }
    if (author === 'own') this.#acquittals.delete(key);
    if (!last) return 'news';
    if (!isUnwritten && (this.#watch || isOver || last.streak > 1) && this.#contents.isUnchanged(change)) {
      suspect.known ??= 'echo';
      return 'own';
    }
    const isInRhythm = Math.abs(delayMs - last.delayMs) < 250 + last.delayMs / 2;
    if (last.known === 'loop' && (author === 'own' || (!isAgain && isInRhythm))) return 'own';
    if (last.known === 'echo') suspect.known = undefined;
    // It changes without a restart too, so the rhythm was someone else's.
    if (isAgain && last.known === 'loop' && isUnwritten) {
      this.#acquittals.set(key, 1);
      suspect.known = undefined;
    }
    if (isAgain) return 'news';
    if (author === 'own') suspect.guilt++;
    else if (isInRhythm && !this.#acquittals.has(key))
      suspect.guilt += isUnwritten ? WEIGHTS.touched : WRITTEN_BY_HAND.test(path) ? WEIGHTS.byHand : 1;
    else suspect.guilt = 0;
    if (suspect.guilt < LOOP_LENGTH - 1) return 'news';
    suspect.known = 'loop';
    return 'new loop';
  }

  #keyOf({ kind, path }: TimedChange): string {
    return kind === 'added' && !this.#suspects.has(path) && this.#addsTo(path) ? `${parentOf(path)}/` : path;
  }

  /** Whether an earlier start was followed by another new file in the same folder. */
  #addsTo(path: string): boolean {
    const { number } = this.#start;
    return [...this.#suspects].some(
      ([key, { change, start }]) =>
        change.kind === 'added' && parentOf(change.path) === parentOf(path) && (start < number || key.endsWith('/')),
    );
  }

  #isAnothers(key: string): boolean {
    return (this.#acquittals.get(key) ?? 0) > 1;
  }
}

function isWorthAsking({ known, streak, delayMs }: Suspect): boolean {
  return known !== 'echo' && (streak > 1 || delayMs < PROMPT_MS);
}
