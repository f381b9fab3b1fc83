import { readdirSync, readFileSync, statSync } from 'node:fs';
import { contains, join, realPath, toRelative, upwards } from '../base/paths.js';
import { decode } from '../directives/decode.js';
import { Listings } from './listings.js';
import type { Memory } from './memory.js';
import { Places, UNLISTED } from './places.js';

const INSTALLED = /(?:^|\/)(?:node_modules|site-packages|dist-packages)\//;

/** The disk as the resolvers see it. Each look is noted, so that it is repeated when its place changes. */
export class Disk {
  readonly places: Places;
  readonly listings = new Listings();
  /** A file that is gone, or not there yet, and counts as present, to learn who would import it. */
  supposed: string | undefined;

  constructor(
    readonly cwd: string,
    readonly memory: Memory<object>,
  ) {
    this.places = new Places(cwd);
  }

  /** The real path of the file there. */
  file(path: string): string | undefined {
    this.watch(path);
    if (path === this.supposed) return path;
    const listed = this.listings.file(path);
    return listed === undefined ? realFile(path) : (listed ?? undefined);
  }

  /** For a search through the folders above: the home folder is not watched for a file that may never come. */
  fileAbove(path: string): string | undefined {
    return contains(this.cwd, path) || realFile(path) ? this.file(path) : undefined;
  }

  nearest(folder: string, names: string[]): string | undefined {
    for (const above of upwards(folder)) {
      for (const name of names) if (this.fileAbove(join(above, name))) return join(above, name);
    }
    return undefined;
  }

  /** Empty unless it is a readable file. */
  text(path: string): string {
    this.watch(path);
    return textOf(path);
  }

  /** The files in a folder, at any depth. */
  below(folder: string): string[] {
    this.memory.note(this.places.readersBelow(folder));
    return [...filesBelow(folder), ...(this.supposed && contains(folder, this.supposed) ? [this.supposed] : [])];
  }

  watch(path: string): void {
    this.memory.note(this.places.readersAt(path));
  }

  isInstalled(path: string): boolean {
    return INSTALLED.test(toRelative(this.cwd, path));
  }
}

/** In whichever encoding it has. Empty unless it is a readable file. */
export function textOf(path: string): string {
  try {
    return (realFile(path) && decode(readFileSync(path))) || '';
  } catch {
    return '';
  }
}

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** A link to a folder is not followed, since it may lead in a circle. */
function filesBelow(folder: string): string[] {
  return namesIn(folder).flatMap((name) => {
    const path = join(folder, name);
    if (UNLISTED.test(`/${name}`)) return [];
    return realFolder(path) === path ? filesBelow(path) : realFile(path) ? path : [];
  });
}

export function realFile(path: string): string | undefined {
  return realOfKind(path, 'isFile');
}

export function realFolder(path: string): string | undefined {
  return realOfKind(path, 'isDirectory');
}

function realOfKind(path: string, kind: 'isFile' | 'isDirectory'): string | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false })?.[kind]() ? realPath(path) : undefined;
  } catch {
    return undefined;
  }
}
