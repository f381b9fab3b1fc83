import { lstatSync, type Stats, statSync } from 'node:fs';
import type { Hint } from './sources/source.js';

/** What is remembered of a file, to tell later whether it has changed. */
export interface Stamp {
  ino: number;
  size: number;
  mtimeMs: number;
  ctimeMs: number;
  /** A digest of the mode, the owner and the link count. */
  attributes: number;
  /** The inode of the link that leads to the file, or 0. */
  link: number;
}

export interface Found {
  kind: 'file' | 'folder';
  /** With links followed. */
  stats: Stats;
  /** Those of the link itself, if the path is one. */
  link: Stats | undefined;
}

const MAY_BE_MISSING = { throwIfNoEntry: false } as const;

/** What is at a path itself, be it a link. */
export function statEntry(path: string): Stats | undefined {
  try {
    return lstatSync(path, MAY_BE_MISSING);
  } catch {
    return undefined;
  }
}

/** The file or folder that a path leads to. Dangling links, FIFOs, sockets and devices count as nothing. */
export function statPath(path: string): Found | undefined {
  return statTarget(path, statEntry(path));
}

/** The rest of `statPath`, given what is at the path itself. */
export function statTarget(path: string, own: Stats | undefined): Found | undefined {
  try {
    const link = own?.isSymbolicLink() ? own : undefined;
    const stats = link ? statSync(path, MAY_BE_MISSING) : own;
    if (stats?.isFile()) return { kind: 'file', stats, link };
    return stats?.isDirectory() ? { kind: 'folder', stats, link } : undefined;
  } catch {
    return undefined;
  }
}

/** By the file system's clock; now, for a file that is gone. */
export function changedAt(path: string): number {
  const found = statPath(path);
  return found ? Math.max(found.stats.ctimeMs, found.link?.ctimeMs ?? 0) : Date.now();
}

export function stampOf({ stats, link }: Found): Stamp {
  const { ino, size, mtimeMs, ctimeMs, mode, uid, gid, nlink } = stats;
  const attributes = (((((mode * 31) ^ uid) * 31) ^ gid) * 31) ^ nlink;
  return { ino, size, mtimeMs, ctimeMs, attributes, link: link?.ino ?? 0 };
}

/** Stays the same when a file is renamed. */
export function identityOf({ ino, size, mtimeMs, link }: Stamp): string {
  return `${ino}:${size}:${mtimeMs}:${link}`;
}

type Difference = 'modified' | 'attrib' | 'accessed' | undefined;

export function sinceStamp(before: Stamp, now: Stamp, hint: Hint): Difference {
  // Two writes in one tick of the file system's clock leave the same stamp.
  if (hint === 'writing' || hint === 'written') return 'modified';
  if (before.ino !== now.ino || before.size !== now.size || before.mtimeMs !== now.mtimeMs) return 'modified';
  if (before.link !== now.link) return 'modified';
  if (before.attributes !== now.attributes) return 'attrib';
  // With all else equal, a new ctime means new content under a restored mtime.
  if (before.ctimeMs !== now.ctimeMs) return hint === 'attrib' ? 'attrib' : 'modified';
  return hint === 'accessed' ? hint : undefined;
}

// A file dated later than this is from a clock that is wrong, not from a save.
const CLOCK_SLACK_MS = 1000;

/** For a file that was listed at `since` and has no stamp yet. */
export function sinceListing(since: number, { stats, link }: Found, hint: Hint): Difference {
  const recent = (time: number) => time >= since && time <= Date.now() + CLOCK_SLACK_MS;
  if (hint === 'writing' || hint === 'written' || hint === 'created' || hint === 'entry') return 'modified';
  if (hint === 'attrib') return recent(stats.mtimeMs) ? 'modified' : 'attrib';
  if (recent(stats.ctimeMs) || (link && recent(link.ctimeMs))) return 'modified';
  return hint === 'accessed' ? hint : undefined;
}

// A writer that has been silent for longer is not waited for.
const LATELY_MS = 2000;

/** Whether a writer may have the file open, so that its close is worth waiting for. */
export function mayBeOpen({ stats }: Found, hint: Hint, change: Difference | 'added' | 'removed'): boolean {
  if (hint === 'writing') return true;
  // Making a hard link opens nothing.
  if (hint === 'created') return stats.nlink === 1;
  // No event has told of this file: its folder is new, or events were lost.
  return hint === 'unknown' && (change === 'added' || change === 'modified') && Date.now() - stats.mtimeMs < LATELY_MS;
}
