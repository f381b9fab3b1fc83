import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type FSWatcher, watch } from 'chokidar';
import { codeOf } from '../../errors.js';
import { contains } from '../../paths.js';
import type { Source, SourceListener } from './source.js';

// macOS watches a whole tree for the price of one folder, and refuses thousands of separate watches.
const RECURSIVE = process.platform === 'darwin';

// Node hides a queue overflow. Linux's queue holds 16,384 events, so a burst this large may have lost some.
const SUSPECT_BURST = 4000;
const BURST_GAP_MS = 20;

// Each new folder may turn out to hold another, but something that makes them without end must not starve the rules.
const LONGEST_DRAIN_MS = 1000;

// chokidar reads a folder before it watches it. Thousands at once would take hundreds of megabytes.
const MOST_STARTING = 16;

// The tree finds these out for itself, and warns where that is due.
const FOLDER_ERRORS = ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'ELOOP'];

interface Watch {
  folder: string;
  /** Absent while it waits for its turn to start. */
  watcher?: FSWatcher;
  /** Tells the folder from a later one at the same path; empty when in doubt. */
  identity: string;
  real: string;
  started(): void;
}

/**
 * Listens to chokidar's raw events and keeps it from tracking entries. Its own events leave out changes that
 * spotter must report, such as one that restores the old mtime, and tracking every file twice costs memory.
 */
export class ChokidarSource implements Source {
  readonly name = 'chokidar';
  readonly seesWrites = false;
  readonly #watches = new Map<string, Watch>();
  readonly #waiting = new Set<Watch>();
  #starting = 0;
  readonly #pending = new Set<Promise<void>>();
  readonly #rescan = () => void this.listener.rescan();
  readonly #burstEnd = setTimeout(() => this.#endBurst(), BURST_GAP_MS);
  #burst = 0;

  constructor(readonly listener: SourceListener) {
    process.on('SIGCONT', this.#rescan);
  }

  watch(folder: string): void {
    const { ino, birthtimeMs } = statSync(folder);
    const identity = `${ino}:${birthtimeMs}`;
    if (this.#watches.get(folder)?.identity === identity) return;
    this.unwatch(folder);
    const real = RECURSIVE ? realpathSync.native(folder) : folder;
    if (RECURSIVE && this.#isCovered(folder, real)) return;

    const entry: Watch = { folder, identity, real, started: () => {} };
    this.#watches.set(folder, entry);
    this.#waiting.add(entry);
    this.#startSome();
  }

  unwatch(folder: string): void {
    const entry = this.#watches.get(folder);
    if (!entry) return;
    this.#watches.delete(folder);
    this.#waiting.delete(entry);
    entry.started();
    if (entry.watcher) this.#track(entry.watcher.close().catch(() => {}));
  }

  async live(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending);
  }

  async drain(): Promise<void> {
    const deadline = performance.now() + LONGEST_DRAIN_MS;
    do {
      await Promise.all(this.#pending);
      // One pass of the event loop reads what the system has queued.
      await sleep(1);
    } while (this.#pending.size > 0 && performance.now() < deadline);
    this.#endBurst(false);
  }

  async close(): Promise<void> {
    process.off('SIGCONT', this.#rescan);
    clearTimeout(this.#burstEnd);
    for (const folder of this.#watches.keys()) this.unwatch(folder);
    await this.live();
  }

  #startSome(): void {
    for (const entry of this.#waiting) {
      if (this.#starting >= MOST_STARTING) return;
      this.#waiting.delete(entry);
      this.#starting++;
      this.#track(
        this.#start(entry).then(() => {
          this.#starting--;
          this.#startSome();
        }),
      );
    }
  }

  /** Resolves when the watch is live, or has been removed. */
  #start(entry: Watch): Promise<void> {
    const { folder } = entry;
    const ignored = (path: string) => path !== folder;
    const watcher = watch(folder, { ignored, ignoreInitial: true, atomic: false, depth: RECURSIVE ? undefined : 0 });
    entry.watcher = watcher;
    watcher.on('raw', (event, name) => this.#deliver(folder, event, name));
    watcher.on('error', (error) => {
      if (!FOLDER_ERRORS.includes(codeOf(error) ?? '')) this.listener.failed(error);
    });
    watcher.on('ready', () => {
      // The watch went live after the tree had listed the folder.
      this.listener.folder(folder);
      entry.started();
    });
    return new Promise((resolve) => {
      entry.started = resolve;
    });
  }

  #isCovered(folder: string, real: string): boolean {
    return [...this.#watches].some(
      ([top, entry]) => contains(top, folder) && entry.real + folder.slice(top.length) === real,
    );
  }

  #deliver(top: string, event: string, name: string | null): void {
    this.#burst++;
    this.#burstEnd.refresh();
    if (!name) {
      this.#rescan();
      return;
    }
    const path = join(top, name);
    const replaced = event === 'rename' && this.#watches.get(path);
    if (replaced) replaced.identity = '';
    this.listener.entry(dirname(path), basename(path), event === 'rename' ? 'entry' : 'unknown');
    // An event about the folder itself looks like one about an entry of the same name.
    if (name === basename(top)) this.listener.folder(top);
  }

  #endBurst(over = true): void {
    const suspect = this.#burst >= SUSPECT_BURST;
    if (over || suspect) this.#burst = 0;
    if (suspect) this.#rescan();
  }

  #track(work: Promise<void>): void {
    this.#pending.add(work);
    void work.then(() => this.#pending.delete(work));
  }
}
