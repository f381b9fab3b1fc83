import { resolve } from '../../base/paths.js';
import type { Case } from './case.js';
import { OTHER, Owners } from './owners.js';

export type FileVerdict =
  | { kind: 'passed' }
  | { kind: 'failed'; cases: string[] }
  /** No test ran. */
  | { kind: 'empty' }
  /** The runner stopped before this file, or does not say whose a failure is. A run with fewer files will tell. */
  | { kind: 'open' };

export interface Run {
  /** The folder that the runner was started in. */
  cwd: string;
  exitedWell: boolean;
  /** An earlier run has left these files open. Tests have run in that, so a file whose own are all skipped passes. */
  isRepeat: boolean;
}

/** Each file's verdict, by its absolute path. */
export function judge(cases: Case[], files: string[], { cwd, exitedWell, isRepeat }: Run): Map<string, FileVerdict> {
  const owners = new Owners(cwd, files);
  const isAlone = files.length === 1;
  const byOwner = new Map<string | typeof OTHER | undefined, Case[]>();
  for (const one of cases) {
    const owner = owners.of(one) ?? (isAlone ? files[0] : undefined);
    byOwner.set(owner, byOwner.get(owner) ?? []);
    byOwner.get(owner)?.push(one);
  }
  const unowned = byOwner.get(undefined) ?? [];
  const anyRan = [...byOwner].some(([owner, own]) => owner !== OTHER && own.some(({ state }) => state !== 'skipped'));
  const anyFailed = cases.some(hasFailed);

  const verdictOf = (file: string): FileVerdict => {
    const own = byOwner.get(file) ?? [];
    // Node names a file that could not be loaded in place of a test.
    const names = own.filter(hasFailed).map(({ name }) => (resolve(cwd, name) === file ? '' : name));
    if (names.length > 0) return { kind: 'failed', cases: [...new Set(names.filter(Boolean))] };
    if (unowned.some(hasFailed)) return { kind: 'open' };
    // pytest fails a run in which it collects no test.
    const hasSkippedItself = own.length > 0 && own.every(({ isOwnSkip }) => isOwnSkip);
    if (hasSkippedItself && (anyFailed || (isRepeat && !anyRan))) return { kind: 'passed' };
    const isSkipped = isRepeat && exitedWell && own.length > 0;
    if (!anyRan && !isSkipped && (isAlone || !anyFailed)) return { kind: 'empty' };
    // Something failed that is no test, such as a check of coverage or a later part of the command.
    if (!exitedWell && !anyFailed) return { kind: 'failed', cases: [] };
    // A runner that stops at the first failure reports the rest as skipped, or not at all.
    const shown = [...own, ...unowned].some(({ state }) => state === 'passed' || exitedWell);
    return shown ? { kind: 'passed' } : { kind: 'open' };
  };
  return new Map(files.map((file) => [file, verdictOf(file)]));
}

function hasFailed({ state }: Case): boolean {
  return state === 'failed';
}
