import { setTimeout as sleep } from 'node:timers/promises';
import { GracefulStop } from './graceful-stop.js';
import type { ProcessTree } from './tree.js';

// Most processes end within a few milliseconds; the slow ones need no close watch.
const FIRST_POLL_MS = 1;
const LONGEST_POLL_MS = 25;
// Another user's process, or one stuck in the kernel, survives even SIGKILL.
const GIVE_UP_MS = 5000;
// The end of the grace period, and half of it at most, is kept for those whose program has not ended them.
const LAST_CALL_MS = 1000;

/** Asks the tree to end, in order, kills what is left after the grace period, and resolves when all is gone. */
export async function endTree(tree: ProcessTree, signal: NodeJS.Signals, graceMs: number): Promise<void> {
  if (signal !== 'SIGKILL') {
    const lastCallMs = Math.min(LAST_CALL_MS, graceMs / 2);
    const stop = new GracefulStop(tree, signal);
    if (await pollFor(() => stop.advance(), graceMs - lastCallMs)) return;
    stop.askAll();
    if (await endsWithin(tree, lastCallMs)) return;
  }
  tree.kill();
  await endsWithin(tree, GIVE_UP_MS);
}

export function endsWithin(tree: ProcessTree, timeMs: number): Promise<boolean> {
  return pollFor(() => (tree.isAlive() ? 'waiting' : 'ended'), timeMs);
}

async function pollFor(look: () => 'ended' | 'asked' | 'waiting', timeMs: number): Promise<boolean> {
  const deadline = performance.now() + timeMs;
  for (let pollMs = FIRST_POLL_MS; ; pollMs = Math.min(pollMs * 1.5, LONGEST_POLL_MS)) {
    const state = look();
    if (state === 'ended') return true;
    if (performance.now() >= deadline) return false;
    if (state === 'asked') pollMs = FIRST_POLL_MS;
    await sleep(pollMs);
  }
}
