import { readFileSync } from 'node:fs';
import { digest } from '../base/content.js';
import { resolve, upwards } from '../base/paths.js';
import { changedAt, statPath } from '../watch/stamp.js';
import type { RunRecord, Store } from './store.js';

// A larger file is known by its size and times, which are quicker to read.
const LARGEST_READ_BYTES = 4 * 1024 * 1024;
// Two writes in one tick of the file system's clock leave the same times.
const CLOCK_TICK_MS = 20;

interface FileState {
  stamp: string;
  content: string;
  changedAt: number;
}

/**
 * Tells whether one group's stored results still hold for the files on disk. A run records only when it began, since
 * its inputs may not be known yet. The first check that finds none of them newer adds their fingerprint, which from
 * then on also shows a file that has gone, and excuses one that was only touched.
 */
export class Freshness {
  #files = new Map<string, FileState>();
  /** The fingerprints of the tests that the last check found outdated. */
  readonly #outdated = new Map<string, string>();

  constructor(
    readonly store: Store,
    readonly group: string,
  ) {}

  /** Call it as a run begins. The function that it returns takes the files that have a result, with their verdicts. */
  begin(): (results: Map<string, boolean>) => void {
    const began = Date.now();
    const before = new Map(this.#outdated);
    return (results) => {
      for (const path of results.keys()) this.#outdated.delete(path);
      const records = [...results].map(
        ([path, passed]) => [path, { passed, began, before: before.get(path) }] as const,
      );
      this.store.saveRuns(this.group, new Map(records));
    };
  }

  /** Of these results, the paths of those that are outdated. `filesOf` gives all that a test's result depends on. */
  check(results: [string, boolean][], filesOf: (path: string) => string[]): string[] {
    const records = this.store.runs(this.group);
    const states = new Map<string, FileState>();
    const confirmed = new Map<string, RunRecord>();
    const outdated: string[] = [];
    for (const [path, passed] of results) {
      const files = [...new Set(filesOf(path))].sort();
      const own = files.map((file) => states.get(file) ?? (states.set(file, this.#read(file)).get(file) as FileState));
      const fingerprint = digest(own.map(({ content }, at) => `${files[at]}\0${content}`).join('\0')).slice(0, 32);
      const record = records.get(path);
      // `before` clears files whose clock is ahead, and those that the run itself writes anew.
      const holds = record?.fingerprint
        ? record.fingerprint === fingerprint
        : record && (record.before === fingerprint || own.every((file) => file.changedAt < record.began + 1));
      if (!holds || record?.passed !== passed) {
        outdated.push(path);
        this.#outdated.set(path, fingerprint);
      } else if (!record.fingerprint) confirmed.set(path, { passed, began: record.began, fingerprint });
    }
    this.store.saveRuns(this.group, confirmed);
    // After a check of many files, forget those that no test needs any more.
    if (states.size * 2 > this.#files.size) this.#files = states;
    return outdated;
  }

  #read(path: string): FileState {
    const file = resolve(this.store.cwd, path);
    const found = statPath(file);
    // A file can have gone no later than its nearest folder changed.
    if (!found) return { stamp: '', content: 'absent', changedAt: changedAt(upwards(file).find(statPath) ?? file) };
    const { ino, size, mtimeMs, ctimeMs } = found.stats;
    const stamp = `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
    const known = this.#files.get(path);
    if (known?.stamp === stamp) return known;
    const isSettled = Math.abs(Date.now() - ctimeMs) > CLOCK_TICK_MS;
    let content = stamp;
    try {
      if (found.kind === 'file' && size <= LARGEST_READ_BYTES) content = digest(readFileSync(file)).slice(0, 16);
    } catch {
      // The stamp stands for a file that cannot be read.
    }
    return { stamp: isSettled ? stamp : '', content, changedAt: changedAt(file) };
  }
}
