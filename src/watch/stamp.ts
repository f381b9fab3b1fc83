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
}

export type Found = { kind: 'file' | 'folder'; stats: Stats; link: boolean };

const MAY_BE_MISSING = { throwIfNoEntry: false } as const;

/** The file or folder at a path. Dangling links, FIFOs, sockets and devices count as nothing. */
export function look(path: string): Found | undefined {
  try {
    const own = lstatSync(path, MAY_BE_MISSING);
    const link = own?.isSymbolicLink() ?? false;
    const target = link ? statSync(path, MAY_BE_MISSING) : own;
    // A link to a file is stamped by itself, so that all sources agree: none watches its target.
    if (own && target?.isFile()) return { kind: 'file', stats: own, link };
    return target?.isDirectory() ? { kind: 'folder', stats: target, link } : undefined;
  } catch {
    return undefined;
  }
}

/** By the file system's clock; now, for a file that is gone. */
export function changedAt(path: string): number {
  return look(path)?.stats.ctimeMs ?? Date.now();
}

export function stampOf({ ino, size, mtimeMs, ctimeMs, mode, uid, gid, nlink }: Stats): Stamp {
  return { ino, size, mtimeMs, ctimeMs, attributes: (((((mode * 31) ^ uid) * 31) ^ gid) * 31) ^ nlink };
}

/** Stays the same when a file is renamed. */
export function identityOf({ ino, size, mtimeMs }: Stamp): string {
  return `${ino}:${size}:${mtimeMs}`;
}

type Difference = 'modified' | 'attrib' | 'accessed' | undefined;

export function sinceStamp(before: Stamp, now: Stamp, hint: Hint): Difference {
  // Two writes in one tick of the file system's clock leave the same stamp.
  if (hint === 'writing' || hint === 'written') return 'modified';
  if (before.ino !== now.ino || before.size !== now.size || before.mtimeMs !== now.mtimeMs) return 'modified';
  if (before.attributes !== now.attributes) return 'attrib';
  // With all else equal, a new ctime means new content under a restored mtime.
  if (before.ctimeMs !== now.ctimeMs) return hint === 'attrib' ? 'attrib' : 'modified';
  return hint === 'accessed' ? hint : undefined;
}

// A file dated later than this is from a clock that is wrong, not from a save.
const CLOCK_SLACK_MS = 1000;

/** For a file that was listed at `since` and has no stamp yet. */
export function sinceListing(since: number, stats: Stats, hint: Hint): Difference {
  const recent = (time: number) => time >= since && time <= Date.now() + CLOCK_SLACK_MS;
  if (hint === 'writing' || hint === 'written' || hint === 'created' || hint === 'entry') return 'modified';
  if (hint === 'attrib') return recent(stats.mtimeMs) ? 'modified' : 'attrib';
  if (recent(stats.ctimeMs)) return 'modified';
  return hint === 'accessed' ? hint : undefined;
}
