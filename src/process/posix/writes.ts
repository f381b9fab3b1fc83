import { type Stats, statfsSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Author, WriteWatch } from '../contract.js';
import { authorOf, type Sample, type Write } from './authorship.js';
import { descriptorsOf, readProc } from './proc.js';
import type { ProcessTree } from './tree.js';

// Linux does not tell an ordinary user who wrote a file. It does count what each process writes, so the counts are
// sampled closely and laid beside the file's time. Unlike a lease or a lock, that can never get in a writer's way.

const SAMPLE_MS = 3;
const SCAN_MS = 100;
const REAPING_MS = 200;
// What a server writes later than this is no part of its start.
const LONGEST_WATCH_MS = 60_000;
// From statfs(2): ext4, XFS, Btrfs, F2FS and overlayfs count the pages that a process makes dirty.
const DISKS = [0xef53, 0x58465342, 0x9123683e, 0xf2f52010, 0x794c7630];

interface File {
  path: string;
  stamp?: string;
  /** It has no dirty page, so the next write to it will be counted. */
  clean: boolean;
  latest?: Write;
}

export class Writes implements WriteWatch {
  readonly #files: File[];
  readonly #samples: Sample[];
  readonly #timer = setInterval(() => this.#poll(), SAMPLE_MS).unref();
  readonly #hiddenSince = new Map<number, number>();
  #writes: Write[] = [];
  #pids: number[] = [];
  #scannedAt = 0;
  #closed = false;

  constructor(
    readonly tree: ProcessTree,
    readonly startedAt: number,
    paths: string[],
  ) {
    this.#samples = [{ at: startedAt, any: 0, disk: 0 }];
    this.#files = paths.map((path) => ({ path, clean: false }));
    this.#poll();
  }

  /** About the writes since the last call. One that is another's outweighs the rest. */
  verdict(): Author {
    if (!this.#closed) this.#poll();
    if (this.#closed) return 'unknown';
    const authors = this.#writes.map((write) => authorOf(write, this.#samples));
    this.#writes = [];
    if (authors.length > 0 && this.#holdsOpen()) return 'own';
    return authors.includes('other') ? 'other' : authors.includes('own') ? 'own' : 'unknown';
  }

  /** Whether the next write to each file will be counted. */
  get isFlushed(): boolean {
    return this.#files.every(({ clean }) => clean);
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#timer);
  }

  #poll(): void {
    const changed = this.#files.filter((file) => this.#examine(file));
    const at = Date.now();
    if (changed.length > 0 || at - this.#scannedAt > SCAN_MS) {
      this.#pids = this.tree.scan().map(({ pid }) => pid);
      this.#scannedAt = at;
    }
    this.#sample();
    if (at - this.startedAt > LONGEST_WATCH_MS) this.close();
  }

  /** A child's counts pass to its parent when it is reaped. Between its end and then, they may be hidden. */
  #sample(): void {
    const pids = new Set(this.#pids);
    const counts = new Map<number, string>();
    for (const pid of pids) {
      for (const child of this.tree.table.childrenOf(pid)) pids.add(child);
      counts.set(pid, readProc(pid, 'io'));
    }
    const at = Date.now();
    const hidden = [...pids].filter((pid) => counts.get(pid) === '');
    for (const pid of hidden) this.#hiddenSince.set(pid, this.#hiddenSince.get(pid) ?? at);
    this.#pids = this.#pids.filter((pid) => !hidden.includes(pid));
    if (hidden.some((pid) => at - (this.#hiddenSince.get(pid) ?? at) < REAPING_MS)) return;
    const text = [...counts.values()].join('');
    const sum = (pattern: RegExp) => [...text.matchAll(pattern)].reduce((total, [, n]) => total + Number(n), 0);
    if (text) this.#samples.push({ at, any: sum(/^wchar: (\d+)/gm), disk: sum(/^write_bytes: (\d+)/gm) });
  }

  /** Returns whether it has changed. */
  #examine(file: File): boolean {
    const stats = statOf(file.path);
    const stamp = stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : '';
    if (stamp === file.stamp) return false;
    const isNews = file.stamp !== undefined || (stats?.mtimeMs ?? 0) >= this.startedAt;
    const isNewFile = file.stamp !== undefined && !file.stamp.startsWith(`${stats?.ino} `);
    file.stamp = stamp;
    // An empty file may be on its way to being written, and took no bytes to make.
    if (stats?.size && isNews) {
      const at = stats.mtimeMs >= this.startedAt ? stats.mtimeMs : stats.ctimeMs;
      // A write sets the time before the size, and the disk may hold it up in between.
      if (file.latest?.at === at && this.#writes.includes(file.latest)) file.latest.seenAt = Date.now();
      else this.#note(file, { at, seenAt: Date.now(), counted: isOnDisk(file.path) && (isNewFile || file.clean) });
    }
    file.clean = !stats?.size;
    if (stats?.size && stats.isFile()) void this.#clean(file, stamp);
    return true;
  }

  #note(file: File, write: Write): void {
    file.latest = write;
    this.#writes.push(write);
  }

  async #clean(file: File, stamp: string): Promise<void> {
    try {
      const handle = await open(file.path);
      await handle.datasync().finally(() => handle.close());
      if (file.stamp === stamp) file.clean = true;
    } catch {
      // Its next write is judged by the other count.
    }
  }

  #holdsOpen(): boolean {
    const isForWriting = (pid: number, fd: string) => /^flags:\s+\d*[12]$/m.test(readProc(pid, `fdinfo/${fd}`));
    const holds = (path: string, pid: number) =>
      descriptorsOf(pid).some(({ fd, target }) => target === path && isForWriting(pid, fd));
    return this.#files.every(({ path }) => this.#pids.some((pid) => holds(path, pid)));
  }
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function isOnDisk(path: string): boolean {
  try {
    return DISKS.includes(statfsSync(path).type >>> 0);
  } catch {
    return false;
  }
}
