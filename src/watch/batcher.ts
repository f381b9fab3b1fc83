import { merge, type Observation, pairRenames, type TimedChange, type TimedObservation } from './net-change.js';

// Just long enough for the second file of a "save all" to show that it is a burst.
const LONE_SAVE_MS = 2;
const BURST_QUIET_MS = 50;
// A burst that never ends must not starve the rules.
const BURST_CEILING_MS = 2000;
// An editor that saves by rename removes the file first; wait this long before believing a removal.
const REMOVAL_HOLD_MS = 50;
// A log is never closed.
const OPEN_QUIET_MS = 2000;
const OPEN_CEILING_MS = 10_000;
// Most moves concern files that no rule wants, and no batch ever comes to clear them.
const MOST_MOVES = 50_000;

interface Pending {
  observation: TimedObservation;
  firstAt: number;
  lastAt: number;
  /** When it was first held for a writer. */
  openAt?: number;
}

export interface Timing {
  /** A fixed quiet period. */
  debounce: number | undefined;
  /** Without close events, only silence shows that a save is finished. */
  seesWrites: boolean;
}

/** Collects observations into one net change a path, and says when they make a batch. */
export class Batcher {
  readonly #settled = new Map<string, Pending>();
  readonly #open = new Map<string, Pending>();
  readonly #moves = new Map<string, string>();
  readonly #transients = new Map<string, TimedChange>();
  #removals = 0;
  #burstAt = -Infinity;
  #lastAt = -Infinity;
  #previousBatchAt = -Infinity;

  constructor(
    readonly timing: () => Timing,
    readonly now: () => number,
  ) {}

  add(observation: Observation): void {
    const key = keyOf(observation);
    const held = this.#open.has(key);
    const earlier = this.#remove(key);
    const now = this.now();
    // Spelled out, since a spread with a further key takes V8's slow path, for each of thousands of files.
    const { kind, path, dir, identity, open, empty } = observation;
    const net = merge(earlier?.observation, { kind, path, dir, identity, open, empty, at: now });
    if (!net) {
      if (!dir) this.#transients.set(path, { kind: 'removed', path, at: earlier?.firstAt ?? now, transient: true });
      return;
    }
    if (earlier && !dir && isWrittenAgain(earlier.observation, held, kind)) net.repeated = true;
    if (net.kind === 'removed' || !(open || held)) {
      this.#settle(key, { observation: net, firstAt: earlier?.firstAt ?? now, lastAt: now });
      return;
    }
    const pending = { observation: net, firstAt: earlier?.firstAt ?? now, lastAt: now, openAt: earlier?.openAt ?? now };
    // Once a file has waited its longest, further writes neither take it out of the batch nor delay that.
    if (!held && now >= pending.openAt + OPEN_CEILING_MS) this.#settled.set(key, pending);
    else this.#open.set(key, pending);
  }

  closed(path: string): void {
    const pending = this.#open.get(path);
    if (!pending) return;
    this.#open.delete(path);
    this.#settle(path, { observation: pending.observation, firstAt: pending.firstAt, lastAt: this.now() });
  }

  /** The change that is waiting for this file, if any, stands for more than one write. */
  repeat(path: string): void {
    const pending = this.#settled.get(path) ?? this.#open.get(path);
    if (pending) pending.observation.repeated = true;
  }

  moved(from: string, to: string): void {
    if (this.#moves.size >= MOST_MOVES) this.#moves.clear();
    this.#moves.set(to, this.#moves.get(from) ?? from);
    this.#moves.delete(from);
  }

  /** When the batch is due, and when a held file will next join it. Infinity for never. */
  schedule(): { dueAt: number; releaseAt: number } {
    let releaseAt = Infinity;
    for (const [key, pending] of this.#open) {
      const at = Math.min(pending.lastAt + OPEN_QUIET_MS, (pending.openAt ?? 0) + OPEN_CEILING_MS);
      if (at > this.now()) {
        releaseAt = Math.min(releaseAt, at);
      } else {
        this.#open.delete(key);
        this.#settled.set(key, pending);
      }
    }
    if (this.#settled.size === 0) return { dueAt: Infinity, releaseAt };
    const quietMs = Math.max(this.#quietPeriodMs(), this.#removals > 0 ? REMOVAL_HOLD_MS : 0);
    const ceilingMs = Math.max(BURST_CEILING_MS, 4 * quietMs);
    return { dueAt: Math.min(this.#lastAt + quietMs, this.#burstAt + ceilingMs), releaseAt };
  }

  /** The paths that have yet to be taken; with `open`, also those that are being written. */
  waiting(open: boolean): string[] {
    return [...this.#settled.values(), ...(open ? this.#open.values() : [])].map(({ observation }) => observation.path);
  }

  isOpen(path: string): boolean {
    return this.#open.has(path);
  }

  peek(): TimedChange[] {
    return pairRenames(this.#ripe(), this.#moves);
  }

  take(impatient = false): TimedChange[] {
    const ripe = this.#ripe(impatient);
    const changes = pairRenames(ripe, this.#moves);
    for (const observation of ripe) this.#remove(keyOf(observation));
    this.#moves.clear();
    this.#previousBatchAt = this.#lastAt;
    this.#burstAt = this.#settled.size > 0 ? this.now() : -Infinity;
    return changes;
  }

  /** The files that have come and gone since the last call, but for drafts that were renamed to be saved. */
  takeTransients(): TimedChange[] {
    if (this.#transients.size === 0) return [];
    for (const from of this.#moves.values()) this.#transients.delete(from);
    const transients = [...this.#transients.values()];
    this.#transients.clear();
    return transients;
  }

  #ripe(impatient = false): TimedObservation[] {
    return [...this.#settled.values()]
      .map(({ observation }) => observation)
      .filter((one) => impatient || this.#isRipe(one));
  }

  /** A fresh removal may yet turn out to be a save. Only a batch cut off at the ceiling has one. */
  #isRipe({ kind, at }: TimedObservation): boolean {
    return kind !== 'removed' || at + REMOVAL_HOLD_MS <= this.now();
  }

  #quietPeriodMs(): number {
    const { debounce, seesWrites } = this.timing();
    if (debounce !== undefined) return debounce;
    const [first] = this.#settled.values();
    const alone = this.#settled.size === 1 && this.#open.size === 0;
    // A new file may be some tool's temporary one, about to be renamed.
    const saved = seesWrites && first?.observation.kind === 'modified';
    return alone && saved && this.#lastAt - this.#previousBatchAt > BURST_QUIET_MS ? LONE_SAVE_MS : BURST_QUIET_MS;
  }

  #settle(key: string, pending: Pending): void {
    const gapMs = Math.max(BURST_QUIET_MS, this.timing().debounce ?? 0);
    // After a long run the batch is overdue, but a save that has only just begun still gets its time.
    const fresh = pending.lastAt - this.#lastAt > 4 * gapMs;
    if (fresh || this.#burstAt === -Infinity) this.#burstAt = pending.lastAt;
    this.#lastAt = pending.lastAt;
    this.#settled.set(key, pending);
    if (pending.observation.kind === 'removed') this.#removals++;
  }

  #remove(key: string): Pending | undefined {
    const pending = this.#settled.get(key) ?? this.#open.get(key);
    this.#settled.delete(key);
    this.#open.delete(key);
    if (pending?.observation.kind === 'removed') this.#removals--;
    return pending;
  }
}

/** A writer that still has the file open, or has only just emptied the file, is in the middle of one write. */
function isWrittenAgain(earlier: TimedObservation, isStillOpen: boolean, kind: Observation['kind']): boolean {
  const isWrite = (one: Observation['kind']) => one !== 'accessed' && one !== 'attrib';
  return earlier.repeated ?? (isWrite(kind) && isWrite(earlier.kind) && !isStillOpen && !earlier.empty);
}

/** A file and a folder that take each other's place are two changes. */
function keyOf({ path, dir }: Observation): string {
  return dir ? `${path}/` : path;
}
