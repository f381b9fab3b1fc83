import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

// Long enough for a machine under load; only a failing test waits this long.
export const PATIENCE_MS = 45_000;

/**
 * Reads all that any process has written to this one so far. Pipes and sockets are read in no fixed order, so a line
 * on one may be heard before an earlier line on another.
 */
export async function catchUp() {
  // The first turn may be the rest of one that has looked at the pipes already.
  await nextTurn();
  await nextTurn();
}

/**
 * Resolves with the first truthy value of `probe`, once all that was written before it has been read too.
 * `describe` adds what was seen to a failure.
 */
export async function until(probe, describe = () => '') {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const value = await probe();
    if (value) return catchUp().then(() => value);
    if (Date.now() > deadline) throw new Error(`never happened: ${probe}\n${describe()}`);
    await sleep(10);
  }
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    // A container's first process may never reap an orphan.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** `.ci/run` installs all that the tests need, on Linux. There, whatever is missing is a failure. */
export const SKIPS_NOTHING = Boolean(process.env.CI) && process.platform === 'linux';

/** Skips the test where a system program is absent. */
export function need(skip, ...programs) {
  if (process.env.TEST_QUICK) skip('starts a process');
  for (const program of programs) {
    if (spawnSync('/bin/sh', ['-c', 'command -v "$0"', program]).status === 0) continue;
    if (SKIPS_NOTHING) throw new Error(`${program} is not installed`);
    skip(`needs ${program}`);
  }
}
