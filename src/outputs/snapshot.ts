import { createHash } from 'node:crypto';
import { closeSync, openSync, readdirSync, readSync, type Stats } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { resolve, withSlash } from '../base/paths.js';
import type { Pattern } from '../directives/patterns/pattern.js';
import { statPath } from '../watch/stamp.js';

// Two writes within one tick of a file system's clock leave the same stamp. FAT has the longest tick.
const LONGEST_TICK_MS = 2000;
// Reading pauses after this long, so that large files hold up neither keys nor requests.
const LONGEST_READ_MS = 10;

const buffer = Buffer.allocUnsafe(256 * 1024);

/** Some files as they were at one moment, by their paths from the watched folder. */
export class Snapshot {
  readonly files = new Map<string, Stats>();
  /** For each file that is read and was at rest, its digest by its stamp. */
  readonly #digests = new Map<string, string>();

  constructor(readonly cwd: string) {}

  /** Differs after any write, even of the same bytes. */
  get stamp(): string {
    return [...this.files].map(([path, stats]) => stampOf(path, stats)).join('\0');
  }

  add(path: string): void {
    const found = statPath(resolve(this.cwd, path));
    if (found?.kind === 'file') this.files.set(path, found.stats);
  }

  /** Adds what a pattern matches on the disk, as far as `wants` agrees to each file and to each folder on the way. */
  addMatches(pattern: Pattern, wants: (path: string, isFolder: boolean) => boolean): void {
    const visit = (folder: string, above: number[]) => {
      for (const path of namesIn(resolve(this.cwd, folder)).map((name) => withSlash(folder) + name)) {
        const [isMatch, isReached] = [pattern.match(path), pattern.reaches(path)];
        const found = isMatch || isReached ? statPath(resolve(this.cwd, path)) : undefined;
        if (found?.kind === 'file' && isMatch && wants(path, false)) this.files.set(path, found.stats);
        // A link may lead to a folder above itself.
        if (found?.kind !== 'folder' || !isReached || (found.link && above.includes(found.stats.ino))) continue;
        if (wants(path, true)) visit(path, [...above, found.stats.ino]);
      }
    };
    visit(pattern.base, []);
  }

  /** Of the files' names, bytes and execute bits. `earlier` spares reading the files that are untouched since. */
  async digest(earlier?: Snapshot): Promise<string> {
    const all = createHash('sha256');
    let pauseAt = performance.now() + LONGEST_READ_MS;
    for (const [path, stats] of this.files) {
      const stamp = stampOf(path, stats);
      const isAtRest = stats.ctimeMs < Date.now() - LONGEST_TICK_MS;
      let digest = earlier ? earlier.#digests.get(stamp) : undefined;
      if (!digest) {
        const hash = createHash('sha256');
        for (const piece of piecesOf(resolve(this.cwd, path))) {
          hash.update(piece);
          if (performance.now() > pauseAt) pauseAt = await nextTurn().then(() => performance.now() + LONGEST_READ_MS);
        }
        digest = hash.digest('hex');
      }
      if (isAtRest) this.#digests.set(stamp, digest);
      all.update(`${path}\0${stats.mode & 0o100}\0${digest}\0`);
    }
    return all.digest('hex');
  }
}

function stampOf(path: string, { ino, size, mtimeMs, ctimeMs }: Stats): string {
  return `${path}\0${ino}:${size}:${mtimeMs}:${ctimeMs}`;
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

/** A file that cannot be read equals no other, not even itself. */
function* piecesOf(file: string): Generator<Buffer | string> {
  let fd: number | undefined;
  try {
    fd = openSync(file, 'r');
    for (let size = readSync(fd, buffer); size > 0; size = readSync(fd, buffer)) yield buffer.subarray(0, size);
  } catch {
    yield `${Math.random()}`;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
