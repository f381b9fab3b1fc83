import type { Activity } from './contract.js';

// A tree may have worked unseen while spotter itself was kept waiting, so a late reading counts for no more than this.
const LONGEST_STEP_MS = 100;
// Where the system cannot tell, time alone decides, and passes this many times slower.
const BLIND_SLOWDOWN = 2;

/**
 * Adds up the time that a tree has spent with nothing to do, from readings at most 100 ms apart. A tree that is starved
 * of processor time is not idle, so a timer of N ms in the tree has fired by the time that `idleMs` is N.
 */
export class IdleMeter {
  idleMs = 0;
  /** The processor time that the tree has used meanwhile. */
  cpuMs = 0;
  #last: Activity | undefined;
  #lastAt = performance.now();

  constructor(readonly tree: { activity(): Activity | undefined }) {
    this.#last = tree.activity();
  }

  /** Takes a reading, and returns the idle time since the one before. */
  read(): number {
    const [before, elapsedMs] = [this.#last, performance.now() - this.#lastAt];
    this.#lastAt += elapsedMs;
    const now = this.tree.activity();
    this.#last = now;
    let idleMs = Math.min(elapsedMs, LONGEST_STEP_MS) / BLIND_SLOWDOWN;
    if (before && now) {
      // The times fall when a thread or a process ends, which is activity too.
      const busyMs = Math.abs(now.busyMs - before.busyMs);
      idleMs = now.isRunnable ? 0 : Math.max(0, Math.min(elapsedMs - busyMs, LONGEST_STEP_MS));
      this.cpuMs += Math.max(0, now.cpuMs - before.cpuMs);
    }
    this.idleMs += idleMs;
    return idleMs;
  }
}
