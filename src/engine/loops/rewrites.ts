import { isMetadataOnly } from '../../base/change.js';
import { digestOfFile } from '../../base/content.js';
import { resolve } from '../../base/paths.js';
import type { TimedChange } from '../../watch/net-change.js';
import { statPath } from '../../watch/stamp.js';

interface Version {
  digest: string;
  /** Changes when the file is replaced rather than written in place. */
  identity: string;
  mtimeMs: number;
  ctimeMs: number;
  /** The change before this version left the content as it was, too. */
  isRepeat: boolean;
}

/**
 * The one place that decides whether equal content excuses a run. That is so only if no other version can have been
 * read: the file was written once since it was remembered, and holds what it held then.
 */
export class Rewrites {
  readonly #versions = new Map<string, Version>();
  readonly #lastEqual = new Set<string>();

  /** `seesWrites` says whether the event source reports every write. */
  constructor(
    readonly cwd: string,
    readonly seesWrites: () => boolean,
  ) {}

  /** Call it before the commands start that will read the files. */
  remember(paths: Iterable<string>): void {
    for (const path of paths) {
      const version = this.#read(path);
      if (version) this.#versions.set(path, { ...version, isRepeat: this.#lastEqual.has(path) });
    }
    this.#lastEqual.clear();
  }

  clear(): void {
    this.#versions.clear();
  }

  /** Call it for every change. It uses up what was remembered, so a second write always counts. */
  leavesSame({ kind, path, from, late, repeated }: TimedChange): boolean {
    const before = this.#versions.get(path);
    if (isMetadataOnly(kind)) return false;
    this.#versions.delete(path);
    this.#versions.delete(from ?? path);
    if (!before || kind !== 'modified' || late || (repeated && this.seesWrites())) return false;
    const now = this.#read(path);
    // With the same time, the change came before the file was remembered, and the version before it is unknown.
    if (now?.digest !== before.digest || now.ctimeMs === before.ctimeMs) return false;
    this.#lastEqual.add(path);
    if (this.seesWrites()) return true;
    // The other sources may see one write as two, or miss a replacement or a rename. They have to see the same again.
    const isOneWriteInPlace = !repeated && now.identity === before.identity && now.mtimeMs !== before.mtimeMs;
    return isOneWriteInPlace || before.isRepeat;
  }

  #read(path: string): Omit<Version, 'isRepeat'> | undefined {
    const file = resolve(this.cwd, path);
    // The times are read last, so that they are never older than the content.
    const [digest, stats] = [digestOfFile(file), statPath(file)?.stats];
    if (!stats || !digest) return undefined;
    return { digest, identity: `${stats.ino}:${stats.birthtimeMs}`, mtimeMs: stats.mtimeMs, ctimeMs: stats.ctimeMs };
  }
}
