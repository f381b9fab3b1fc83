import { readFileSync, statSync } from 'node:fs';
import { type Change, isMetadataOnly, type MarkedChange } from './change.js';
import { lazy } from './lazy.js';
import { resolve } from './paths.js';

const crypto = lazy<typeof import('node:crypto')>('node:crypto');

// Reading a larger file would hold up the batch longer than a needless run does.
const LARGEST_COMPARED_BYTES = 64 * 1024 * 1024;

export function digest(data: string | Buffer): string {
  return crypto().hash('sha256', data);
}

/** Undefined for what is no file, cannot be read or is too large. */
export function digestOfFile(file: string): string | undefined {
  try {
    const stats = statSync(file);
    return stats.isFile() && stats.size <= LARGEST_COMPARED_BYTES ? digest(readFileSync(file)) : undefined;
  } catch {
    return undefined;
  }
}

/** For the option `skipUnchanged`: remembers what files held when they last ran. */
export class Contents {
  readonly #digests = new Map<string, string>();

  constructor(readonly cwd: string) {}

  isUnchanged({ kind, path, late }: MarkedChange): boolean {
    const known = this.#digests.get(path);
    return kind === 'modified' && !late && known !== undefined && known === digestOfFile(resolve(this.cwd, path));
  }

  remember(changes: Change[]): void {
    for (const { kind, path, from } of changes) {
      if (from !== undefined) this.#digests.delete(from);
      if (isMetadataOnly(kind)) continue;
      const now = digestOfFile(resolve(this.cwd, path));
      if (now) this.#digests.set(path, now);
      else this.#digests.delete(path);
    }
  }

  forget(path: string): void {
    this.#digests.delete(path);
  }
}
