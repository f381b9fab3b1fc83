import { contains, dirname } from '../base/paths.js';

// One import may mean `a.ts`, `a.js`, `_a.scss` and so on. They share a place, which keeps the table small.
const VARYING = /\.(?:[cm]?[jt]sx?|json|vue|svelte|py|s[ac]ss|css)$/;

/** What a glob passes over, in a path that begins with a slash. */
export const UNLISTED = /\/(?:\.|node_modules(?:\/|$))/;

/** Where the resolvers have looked, found or not, and who looked there. All of it has to be watched. */
export class Places {
  /** The topmost folders outside the project that lead to a place. */
  readonly outerFolders = new Set<string>();
  readonly #readers = new Map<string, Set<object>>();
  readonly #folders = new Set<string>();
  /** The folders of which every file counts, at any depth. */
  readonly #trees: string[] = [];

  constructor(readonly cwd: string) {}

  get size(): number {
    return this.#readers.size;
  }

  /** Adds the place if it is new. */
  readersAt(path: string): Set<object> {
    const place = placeOf(path);
    let readers = this.#readers.get(place);
    if (!readers) {
      readers = new Set();
      this.#readers.set(place, readers);
      this.#addFolder(dirname(path));
    }
    return readers;
  }

  /** Those who have listed a folder with all below it. */
  readersBelow(folder: string): Set<object> {
    if (!this.#trees.includes(folder)) this.#trees.push(folder);
    return this.readersAt(`${folder}/**`);
  }

  /** All whose answers a file has a say in. */
  readersOf(path: string): object[] {
    const trees = this.#treesAround(path).flatMap((tree) => [...this.readersBelow(tree)]);
    return [...(this.#readers.get(placeOf(path)) ?? []), ...trees];
  }

  has(path: string): boolean {
    return this.#readers.has(placeOf(path)) || this.#treesAround(path).length > 0;
  }

  /** Whether a place is in the folder, at any depth. */
  isBelow(folder: string): boolean {
    return this.#folders.has(folder) || this.#treesAround(folder).length > 0;
  }

  #treesAround(path: string): string[] {
    return this.#trees.filter((tree) => contains(tree, path) && !UNLISTED.test(path.slice(tree.length)));
  }

  #addFolder(folder: string): void {
    if (this.#folders.has(folder)) return;
    this.#folders.add(folder);
    const parent = dirname(folder);
    if (parent !== folder && !contains(parent, this.cwd)) this.#addFolder(parent);
    else if (!contains(this.cwd, folder)) this.outerFolders.add(folder);
  }
}

function placeOf(path: string): string {
  const stem = path.replace(VARYING, '');
  const at = stem.lastIndexOf('/') + 1;
  return stem[at] === '_' ? stem.slice(0, at) + stem.slice(at + 1) : stem;
}
