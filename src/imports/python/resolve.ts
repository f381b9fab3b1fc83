import { basename, dirname, join, upwards, withSlash } from '../../base/paths.js';
import { type Disk, realFolder } from '../disk.js';
import type { Importer, Resolution, Resolver } from '../language.js';
import { importFolders } from './folders.js';

// Python finds these before any file of the project that it would not find anyway. Many projects reuse such names.
const STANDARD =
  /^(?:abc|collections|csv|datetime|decimal|email|enum|html|http|io|json|logging|math|os|queue|random|secrets|string|sys|time|token|types|typing|uuid|xml)$/;

/** Importing `a.b.c` runs `a/__init__.py`, `a/b/__init__.py` and `a/b/c.py`. A test also gets each conftest.py above it. */
export class PythonResolver implements Resolver {
  /** For a folder, the number of its list in `#searches`. Most folders have the same one. */
  readonly #searchOf: (folder: string) => number;
  readonly #searches: string[][] = [];
  /** The files that a dotted name runs, by the number of a search and that name. */
  readonly #byName: (key: string) => string[];
  readonly #packagesAround: (folder: string) => string[];
  readonly #conftests: (folder: string) => string[];
  /** The file of a module or package, from its path without an extension. */
  readonly #at: (path: string) => string | undefined;
  readonly #isFolder: (path: string) => boolean;
  /** The names in the `__all__` of a package's `__init__.py`. */
  readonly #exported: (file: string) => string[];

  constructor(disk: Disk, given: string[]) {
    const above = (folder: string, name: string) => upwards(folder).map((path) => disk.fileAbove(join(path, name)));
    const numbers = new Map<string, number>();
    this.#searchOf = disk.memory.table((folder) => {
      const folders = importFolders(disk, folder, given);
      const key = folders.join('\0');
      if (!numbers.has(key)) numbers.set(key, this.#searches.push(folders) - 1);
      return numbers.get(key) ?? 0;
    });
    this.#byName = disk.memory.table((key) => {
      const [search, ...parts] = key.split('.').filter(Boolean);
      const all = this.#searches[Number(search)] ?? [];
      const linked = all.flatMap((one) => {
        const [name = '', path] = one.split('\n');
        if (path === undefined || !`${parts.join('.')}.`.startsWith(`${name}.`)) return [];
        return this.#below(dirname(path), [basename(path), ...parts.slice(name.split('.').length)]);
      });
      const folders = all.filter((one) => !one.includes('\n'));
      return [...linked, ...this.#basesOf(folders, parts[0] ?? '').flatMap((base) => this.#below(base, parts))];
    });
    this.#conftests = disk.memory.table((folder) => above(folder, 'conftest.py').flatMap((file) => file ?? []));
    this.#packagesAround = disk.memory.table((folder) => {
      const own = disk.fileAbove(join(folder, '__init__.py'));
      return own && dirname(folder) !== folder ? [own, ...this.#packagesAround(dirname(folder))] : [];
    });
    this.#exported = disk.memory.table((file) =>
      [...disk.text(file).matchAll(/^\s*__all__\b[^[(\n]*[[(][^\])]*/gm)].flatMap(
        ([list]) => list.match(/(?<=['"])\p{ID_Continue}+(?=['"])/gu) ?? [],
      ),
    );
    this.#isFolder = disk.memory.table((path) => realFolder(path) !== undefined);
    this.#at = disk.memory.table((path) => disk.file(`${path}/__init__.py`) ?? disk.file(`${path}.py`));
  }

  resolve({ path, isTest }: Importer, imports: string[]): Resolution {
    const folder = dirname(path);
    const files = [...this.#packagesAround(folder), ...(isTest ? this.#conftests(folder) : [])];
    const [missing, unresolved]: [string[], string[]] = [[], []];
    const search = this.#searchOf(folder);
    for (const name of imports) {
      const dots = /^\.*/.exec(name)?.[0].length ?? 0;
      const parts = name.slice(dots).split('.').filter(Boolean);
      if (dots > 0) {
        const base = upwards(folder)[dots - 1] ?? folder;
        const found = this.#below(base, parts);
        files.push(...this.#packagesAround(base), ...found);
        if (found.length === 0 && parts.length > 1 && name.at(-1) !== '*') missing.push(join(base, `${parts[0]}.py`));
        continue;
      }
      const [top = ''] = parts;
      const found = this.#byName(`${search}.${name}`);
      // A script has its own folder on the path, even inside a package.
      const near = () => this.#below(folder, parts.slice(0, this.#isFolder(withSlash(folder) + top) ? undefined : 1));
      const all = found.length > 0 ? found : near();
      files.push(...all);
      if (all.length === 0 && !STANDARD.test(top)) unresolved.push(top);
    }
    return { files, missing, unresolved };
  }

  /** A module or a package with `__init__.py` hides the bare folders of its name. With neither, it may come anywhere. */
  #basesOf(all: string[], name: string): string[] {
    const regular = all.filter((base) => this.#at(withSlash(base) + name));
    if (regular.length > 0) return regular;
    const bare = all.filter((base) => this.#isFolder(withSlash(base) + name));
    return bare.length > 0 ? bare : all;
  }

  #below(base: string, parts: string[]): string[] {
    const files: string[] = [];
    let path = base;
    for (const part of parts) {
      const own = part === '*' ? this.#at(path) : undefined;
      if (own) files.push(...this.#exported(own).flatMap((name) => this.#at(withSlash(path) + name) ?? []));
      if (part === '*') break;
      path = withSlash(path) + part;
      // A folder without `__init__.py` is a package too, so the search goes on where nothing is found.
      const file = this.#at(path);
      if (file) files.push(file);
      if (file && !file.endsWith('/__init__.py')) break;
    }
    return files;
  }
}
