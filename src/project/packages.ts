import { readdirSync, readFileSync } from 'node:fs';
import { codeOf, messageOf } from '../base/errors.js';
import { basename, join, normalise, resolve, withSlash } from '../base/paths.js';
import { decode } from '../directives/decode.js';
import { compileGlob, exactPath } from '../directives/patterns/glob.js';
import type { Pattern } from '../directives/patterns/pattern.js';
import type { Package, Packages } from '../directives/sets.js';
import { builtInReason } from '../watch/ignoring/built-in.js';
import { GitIgnores } from '../watch/ignoring/git-ignores.js';
import { statPath } from '../watch/stamp.js';

const DEPENDENCY_FIELDS = ['dependencies', 'devDependencies', 'peerDependencies', 'optionalDependencies'];

/** Reads the folders and package.json files behind `each`, once each, and remembers which it was asked for. */
export class PackagesOnDisk implements Packages {
  readonly #matches = new Map<string, Package[]>();
  readonly #packages = new Map<string, Package>();
  /** Matches the paths whose change may change an answer. */
  readonly patterns: Pattern[] = [];

  constructor(readonly cwd: string) {}

  /** All answers so far, for comparing. */
  get snapshot(): unknown {
    return [[...this.#matches], [...this.#packages.values()].filter(({ dependencies }) => dependencies)];
  }

  /** The same questions, answered from the disk as it is now. */
  reread(): PackagesOnDisk {
    const now = new PackagesOnDisk(this.cwd);
    for (const glob of this.#matches.keys()) now.matching(glob);
    for (const folder of this.#packages.keys()) now.at(folder);
    return now;
  }

  matching(glob: string): Package[] {
    const earlier = this.#matches.get(glob);
    if (earlier) return earlier;
    const strict = `./${normalise(this.cwd, glob)}`;
    const patterns = compileGlob(strict, this.cwd);
    this.patterns.push(...patterns, ...compileGlob(`${strict}/package.json`, this.cwd));
    const folders = [...new Set(patterns.flatMap((pattern) => this.#foldersBelow(pattern.base, pattern)))].sort();
    // With `**`, only a package.json tells a member from the folders inside one.
    const found = folders
      .map((folder) => this.#read(folder))
      .filter((one) => one.dependencies || one.fault || !(glob.includes('**') || this.#isLeftOver(one.folder)));
    this.#matches.set(glob, found);
    return found;
  }

  at(folder: string): Package {
    const known = this.#packages.get(folder);
    if (known) return known;
    this.patterns.push(exactPath(join(folder, 'package.json'), this.cwd));
    return this.#read(folder);
  }

  #read(folder: string): Package {
    const found = this.#packages.get(folder) ?? readPackage(folder, this.cwd);
    this.#packages.set(folder, found);
    return found;
  }

  #foldersBelow(folder: string, pattern: Pattern): string[] {
    return this.#entriesOf(folder).flatMap((path) => {
      const isHidden =
        path !== pattern.fixed && (basename(path).startsWith('.') || builtInReason(basename(path), true));
      const found = isHidden ? undefined : statPath(resolve(this.cwd, path));
      if (found?.kind !== 'folder') return [];
      const below = !found.link && pattern.reaches(path) ? this.#foldersBelow(path, pattern) : [];
      return pattern.match(path) ? [path, ...below] : below;
    });
  }

  /** A switch of branches leaves a package's folder behind, with its build output and node_modules. */
  #isLeftOver(folder: string): boolean {
    const git = new GitIgnores(this.cwd, this.cwd);
    const entries = this.#entriesOf(folder);
    const isIgnored = (path: string, dir = statPath(resolve(this.cwd, path))?.kind === 'folder') =>
      builtInReason(basename(path), dir) || git.reason(path, dir);
    return entries.length > 0 && entries.every((path) => isIgnored(path));
  }

  #entriesOf(folder: string): string[] {
    try {
      return readdirSync(resolve(this.cwd, folder)).map((name) => withSlash(folder) + name);
    } catch {
      return [];
    }
  }
}

/** What a package.json in `folder` depends on: names, and `file:FOLDER` for a dependency that is given by its path. */
export function dependenciesIn(json: Record<string, unknown>, folder: string, cwd: string): string[] {
  const entries = DEPENDENCY_FIELDS.flatMap((field) => Object.entries(json[field] ?? {}));
  return entries.map(([name, range]) => {
    const text = typeof range === 'string' ? range : '';
    const path = /^(?:(?:file|link|portal):|workspace:(?=\.))(.*)/.exec(text)?.[1];
    if (path !== undefined) return `file:${normalise(cwd, resolve(cwd, folder, path))}`;
    return /^workspace:(@?[^@]+)@/.exec(text)?.[1] ?? name;
  });
}

function readPackage(folder: string, cwd: string): Package {
  const path = join(folder, 'package.json');
  if (statPath(resolve(cwd, path))?.kind !== 'file') return { folder };
  try {
    const json = JSON.parse(decode(readFileSync(resolve(cwd, path))) ?? '');
    if (json?.constructor !== Object) return { folder, fault: `${path} does not hold an object` };
    const name = typeof json.name === 'string' ? json.name : undefined;
    return { folder, name, dependencies: dependenciesIn(json, folder, cwd) };
  } catch (error) {
    const reason = codeOf(error) ? `cannot be read (${codeOf(error)})` : `is not valid JSON (${messageOf(error)})`;
    return { folder, fault: `${path} ${reason}` };
  }
}
