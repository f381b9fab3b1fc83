import { isBuiltin } from 'node:module';
import { lazy } from '../../base/lazy.js';
import { basename, contains, dirname, extname, isAbsolute, join, relative, resolve } from '../../base/paths.js';
import { compileGlob } from '../../directives/patterns/glob.js';
import { type Disk, namesIn, realFolder } from '../disk.js';
import type { Alias, Importer, Resolution, Resolver } from '../language.js';
import { Packages, splitSpecifier } from './packages.js';
import { jsxRuntimesOf } from './signs.js';
import { Tsconfigs } from './tsconfig.js';

const maps = lazy<typeof import('resolve-pkg-maps')>('resolve-pkg-maps');

const EXTENSIONS = ['.ts', '.tsx', '.js', '.jsx', '.mts', '.cts', '.mjs', '.cjs'];
const COMPONENTS = ['.vue', '.svelte'];
// The runtime or the runner supplies these, and a loose scan takes some sentences for imports.
const NEEDS_NO_FILE = /^(?:[a-z]+:|vitest$|@jest\/globals$|bun$)|\s/;
const NEVER_MEANT = /\.(?:d|test|spec|stories)\.\w+$|\.(?:map|md)$/;
const SOURCES_OF: Record<string, string[]> = { js: ['ts', 'tsx'], jsx: ['tsx'], mjs: ['mts'], cjs: ['cts'] };
// Which conditions hold is up to the command, so those of Node, of bundlers and of source builds are all tried.
const CONDITIONS = [['node'], ['browser', 'module'], ['development', 'source', 'node']];
// Set in the code of a bundler's settings, which cannot be read, but nearly always to these folders.
const USUAL_ALIASES: Record<string, string[]> = { '@': ['src', '.'], '~': ['src', 'app', '.'], $lib: ['src/lib'] };

/** Resolves as Node, TypeScript and the bundlers do. Where they differ, it takes the answer of each. */
export class JavascriptResolver implements Resolver {
  /** They add to what a name means, since other commands than the runner may import the same module. */
  aliases: Alias[] = [];
  readonly #packages: Packages;
  readonly #tsconfigs: Tsconfigs;
  /** The files that a path may mean. With a final slash it is a folder. */
  readonly #at: (path: string) => string[];
  /** The modules of a folder mostly import the same packages. */
  readonly #byName: (key: string) => string[];

  constructor(readonly disk: Disk) {
    this.#packages = new Packages(disk);
    this.#tsconfigs = new Tsconfigs(disk);
    this.#byName = disk.memory.table((key) => this.#named(...(key.split('\0') as [string, string, string])));
    this.#at = disk.memory.table((path) => {
      if (disk.isInstalled(path)) return [];
      const files = path.endsWith('/') ? [] : this.#asFile(path);
      return files.length > 0 ? files : this.#asFolder(resolve(path));
    });
  }

  resolve({ path }: Importer, imports: string[]): Resolution {
    const folder = dirname(path);
    const resolution: Required<Resolution> = { files: [], missing: [], unresolved: [] };
    const runtimes = /\.[jt]sx$/.test(path) ? this.#tsconfigs.jsxSources(folder).flatMap(jsxRuntimesOf) : [];
    const nearby = this.aliases.filter(({ root }) => contains(root, path));
    const aliases = nearby.length > 0 ? nearby : this.aliases;
    for (const one of [...imports, ...runtimes]) {
      const manner = one.slice(0, one.indexOf(' '));
      if (manner === 'types' && !this.#tsconfigs.keepsEmptyImports(folder)) continue;
      const specifier = one.slice(manner.length + 1);
      if (specifier.includes('\0')) continue;
      if (manner === 'glob') {
        resolution.files.push(...this.#globbed(folder, specifier.split('\n')));
        continue;
      }
      // Bundlers take `./a.svg?raw`.
      const isOdd = /[?#%]/.test(specifier);
      const plain = isOdd ? specifier.replace(/(?<=.)[?#].*/, '') : specifier;
      const isPath = /^\.\.?(?:\/|$)/.test(specifier) || isAbsolute(specifier);
      const written = isPath
        ? firstFound(isOdd ? [specifier, plain, decoded(plain)] : [specifier], (one) => this.#relative(folder, one))
        : this.#byName(`${folder}\0${plain}\0${manner === 'require' ? 'require' : 'import'}`);
      const targets = aliases.flatMap((alias) => applied(alias, plain));
      const files = [...written, ...targets.flatMap((target) => this.#target(folder, target))];
      if (manner === 'mock') {
        resolution.files.push(...this.#mocks(folder, isPath ? undefined : plain, files));
        continue;
      }
      resolution.files.push(...files);
      if (files.length > 0 || manner === 'maybe') continue;
      if (specifier.startsWith('.')) {
        resolution.missing.push(resolve(folder, plain));
        resolution.files.push(...this.#withAnyEnding(resolve(folder, plain)));
      } else if (![plain, ...targets].some((name) => this.#isElsewhere(folder, name))) {
        resolution.unresolved.push(plain);
      }
    }
    return resolution;
  }

  /** A runner may be set up to try more endings, such as `.native.js` or `.coffee`. */
  #withAnyEnding(path: string): string[] {
    const names = namesIn(dirname(path)).filter(
      (name) => name.startsWith(`${basename(path)}.`) && !NEVER_MEANT.test(name),
    );
    return names.flatMap((name) => this.disk.file(join(dirname(path), name)) ?? []);
  }

  /** Whether a name stands for something that is not the project's own. */
  #isElsewhere(folder: string, name: string): boolean {
    if (isBuiltin(name) || NEEDS_NO_FILE.test(name)) return true;
    return isAbsolute(name) ? this.disk.isInstalled(name) : this.#packages.isInstalled(folder, splitSpecifier(name)[0]);
  }

  /** What an alias gives may be a path, or another name. */
  #target(folder: string, target: string): string[] {
    if (isAbsolute(target) || target.startsWith('.')) return this.#relative(folder, target);
    return this.#byName(`${folder}\0${target}\0import`);
  }

  /** The files of one `import.meta.glob`. A pattern starts at the module, at its package (`/`), or at an alias. */
  #globbed(folder: string, patterns: string[]): string[] {
    const own = this.#packages.around(folder) ?? this.disk.cwd;
    const compile = (pattern: string) => {
      const aliased = this.aliases.flatMap((alias) => applied(alias, pattern));
      const named = [
        ...aliased,
        ...this.#tsconfigs.aliases(folder, pattern).flat(),
        join(own, 'src', pattern.slice(1)),
      ];
      const paths = pattern[0] === '.' ? [join(folder, pattern)] : /^[/*]/.test(pattern) ? [join(own, pattern)] : named;
      return paths.flatMap((path) => orNothing(() => compileGlob(`./${relative(folder, path)}`, folder)));
    };
    const excludes = patterns.flatMap((pattern) => (pattern[0] === '!' ? compile(pattern.slice(1)) : []));
    return patterns
      .flatMap((pattern) => (pattern[0] === '!' ? [] : compile(pattern)))
      .flatMap(({ base, match }) =>
        this.disk.below(resolve(folder, base)).filter((file) => match(relative(folder, file))),
      )
      .filter((file) => !excludes.some(({ match }) => match(relative(folder, file))));
  }

  /** What Jest and vitest load in place of a module: a file in the `__mocks__` beside it, or at the top for a package. */
  #mocks(folder: string, name: string | undefined, files: string[]): string[] {
    const beside = files.map((file) => join(dirname(file), '__mocks__', basename(file, extname(file))));
    const top = name === undefined ? [] : [join(this.#packages.around(folder) ?? this.disk.cwd, '__mocks__', name)];
    return [...beside, ...top].flatMap((path) => this.#at(path));
  }

  #relative(folder: string, specifier: string): string[] {
    // To Vite, `/src/a.js` starts at the package's folder.
    const isFromTop =
      specifier.startsWith('/') &&
      !specifier.startsWith(this.disk.cwd) &&
      !realFolder(dirname(specifier).replace(/^\/[^/]*$/, ''));
    const path = isFromTop
      ? join(this.#packages.around(folder) ?? this.disk.cwd, specifier)
      : resolve(folder, specifier);
    return this.#at(/(?:^|\/)\.{0,2}$/.test(specifier) && !path.endsWith('/') ? `${path}/` : path);
  }

  #named(folder: string, specifier: string, condition: string): string[] {
    if (/^[a-z]+:/.test(specifier)) return [];
    const aliased = this.#tsconfigs.aliases(folder, specifier).flatMap((paths) => firstFound(paths, this.#at));
    if (aliased.length > 0 || isBuiltin(specifier)) return aliased;
    const own = this.#packages.around(folder);
    const [name, subpath] = splitSpecifier(specifier);
    const first = specifier.split('/')[0] ?? '';
    if (Object.hasOwn(USUAL_ALIASES, first)) {
      const paths = USUAL_ALIASES[first]?.map((base) =>
        join(own ?? this.disk.cwd, base, specifier.slice(first.length)),
      );
      return firstFound(paths ?? [], this.#at);
    }
    const manifest = own === undefined ? undefined : this.#packages.manifest(own);
    if (specifier.startsWith('#')) {
      const { imports } = manifest ?? {};
      if (!own || !imports) return [];
      const follow = (target: string) =>
        target.startsWith('.')
          ? this.#at(join(own, target))
          : target[0] === '#'
            ? []
            : this.#named(own, target, condition);
      return this.#mapped(folder, condition, (all) => maps().resolveImports(imports, specifier, all), follow);
    }
    const home = manifest?.name === name && manifest.exports ? own : this.#packages.linked(folder, name);
    if (!home) return [];
    const exports = this.#packages.manifest(home)?.exports;
    if (!exports) return this.#at(subpath === '' ? `${home}/` : join(home, subpath));
    const follow = (target: string) => this.#at(join(home, target));
    return this.#mapped(folder, condition, (all) => maps().resolveExports(exports, subpath, all), follow);
  }

  /** Follows a package's `exports` or `imports` under each likely set of conditions. */
  #mapped(
    folder: string,
    condition: string,
    targetsOf: (conditions: string[]) => string[],
    follow: (target: string) => string[],
  ): string[] {
    const sets = [...CONDITIONS, [...this.#tsconfigs.conditions(folder), 'node']];
    const under = (manner: string) =>
      sets.flatMap((set) =>
        firstFound(
          orNothing(() => targetsOf([manner, ...set])),
          follow,
        ),
      );
    // A compiler may turn one manner into the other.
    return firstFound([condition, condition === 'import' ? 'require' : 'import'], under);
  }

  #asFile(path: string): string[] {
    const [, stem, extension = ''] = /^(.*\.)(\w+)$/s.exec(path) ?? [];
    const sources = Object.hasOwn(SOURCES_OF, extension) ? (SOURCES_OF[extension] ?? []) : [];
    const exact = [path, ...sources.map((source) => stem + source)];
    const endings = [EXTENSIONS, ['.json', ...COMPONENTS]].map((some) => some.map((one) => path + one));
    return firstFound([exact, ...endings], (paths) => paths.flatMap((one) => this.disk.file(one) ?? []));
  }

  #asFolder(folder: string): string[] {
    const index = (path: string) => this.#asFile(join(path, 'index'));
    const entries = (this.#packages.manifest(folder)?.entries ?? []).flatMap((entry) => {
      const files = this.#asFile(resolve(folder, entry));
      return files.length > 0 ? files : index(resolve(folder, entry));
    });
    return entries.length > 0 ? entries : index(folder);
  }
}

function applied({ source, flags, targets }: Alias, name: string): string[] {
  const pattern = new RegExp(source, flags);
  return pattern.test(name) ? targets.map((target) => name.replace(pattern, target)) : [];
}

function firstFound<Item>(items: Iterable<Item>, find: (item: Item) => string[]): string[] {
  for (const item of items) {
    const files = find(item);
    if (files.length > 0) return files;
  }
  return [];
}

/** For what throws at bad input, such as a path that is not exported. */
function orNothing<Item>(find: () => Item[]): Item[] {
  try {
    return find();
  } catch {
    return [];
  }
}

/** To Node, the specifier of an ES module is a URL. */
function decoded(specifier: string): string {
  return specifier.includes('%') ? (orNothing(() => [decodeURIComponent(specifier)])[0] ?? specifier) : specifier;
}
