import { rmSync, statSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../base/errors.js';
import { readIfThere } from '../base/read.js';
import { prepareSocketFolder, socketOf } from './address.js';

// The lock is held for some milliseconds. One this old belongs to a spotter that was suspended just then.
const STALE_MS = 15_000;
const RETRY_MS = 10;

/**
 * Lets one spotter at a time look for others in a folder and then put up its own card, so that two that start at
 * the same instant give one stack. Resolves with the function that unlocks.
 */
export async function lockStart(project: string): Promise<() => void> {
  const lock = socketOf(project).replace(/\.sock$/, '.lock');
  const unlock = () => void (readIfThere(lock) === String(process.pid) && rmSync(lock, { force: true }));
  for (; ; await sleep(RETRY_MS)) {
    try {
      prepareSocketFolder();
      writeFileSync(lock, String(process.pid), { flag: 'wx', mode: 0o600 });
      return unlock;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') return () => {};
    }
    const holder = readIfThere(lock);
    const age = Date.now() - (statSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());
    const isStale = Math.abs(age) > STALE_MS || (holder !== '' && !isAlive(Number(holder)));
    if (isStale && readIfThere(lock) === holder) rmSync(lock, { force: true, recursive: true });
  }
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
