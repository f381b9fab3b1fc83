import type { TsConfigResult } from 'get-tsconfig';
import { messageOf } from '../../base/errors.js';
import { lazy } from '../../base/lazy.js';
import { dirname, join, resolve } from '../../base/paths.js';
import { type Disk, textOf } from '../disk.js';

const library = lazy<typeof import('get-tsconfig')>('get-tsconfig');

type Matcher = ((specifier: string) => string[]) | null;

/** What the tsconfig.json or jsconfig.json above a folder says about its imports. */
export class Tsconfigs {
  readonly #above: (folder: string) => TsConfigResult[];
  readonly #matchers = new WeakMap<TsConfigResult, Matcher>();

  constructor(readonly disk: Disk) {
    const parsed = disk.memory.table<TsConfigResult[]>((path, before) => this.#parse(path) ?? before ?? []);
    this.#above = disk.memory.table((folder) => {
      const nearest = disk.nearest(folder, ['tsconfig.json', 'jsconfig.json']);
      if (!nearest) return [];
      // Vite's templates keep `paths` in a file that the nearest one only refers to.
      const references = (parsed(nearest)[0]?.config.references ?? []).flatMap((reference) => {
        const path = resolve(dirname(nearest), String(reference?.path));
        return dirname(path) === dirname(nearest) && path.endsWith('.json') ? path : [];
      });
      return [nearest, ...references].flatMap(parsed);
    });
  }

  /** For each file of settings, the paths that `paths` and `baseUrl` give a specifier, in the order to try them. */
  aliases(folder: string, specifier: string): string[][] {
    return this.#above(folder).map((found) => (this.#matcherOf(found)?.(specifier) ?? []).map((path) => resolve(path)));
  }

  conditions(folder: string): string[] {
    return this.#above(folder).flatMap(({ config }) => config.compilerOptions?.customConditions ?? []);
  }

  jsxSources(folder: string): string[] {
    return this.#above(folder).flatMap(({ config }) => config.compilerOptions?.jsxImportSource ?? []);
  }

  /** Whether `import { type A }` stays in the compiled code. */
  keepsEmptyImports(folder: string): boolean {
    return this.#above(folder).some(({ config }) => config.compilerOptions?.verbatimModuleSyntax);
  }

  /** `absent` are the files that it extends and that are not there, as before a framework has generated them. */
  #parse(path: string, absent: string[] = []): TsConfigResult[] | undefined {
    // The library's cache is the only record of the files that `extends` has led to.
    const cache = new Texts(absent);
    try {
      const { compilerOptions, references } = library().parseTsconfig(path, cache);
      return [{ path, config: { compilerOptions, references: Array.isArray(references) ? references : [] } }];
    } catch (error) {
      const [, name] = /^File '(.*)' not found/.exec(messageOf(error)) ?? [];
      return name === undefined || absent.includes(name) ? undefined : this.#parse(path, [...absent, name]);
    } finally {
      this.disk.watch(path);
      for (const key of cache.keys()) {
        const [, read] = /^(?:readFileSync|existsSync):(.+\.json)(?::utf8)?$/.exec(key) ?? [];
        if (read && !this.disk.isInstalled(join(read))) this.disk.watch(resolve(read));
      }
    }
  }

  #matcherOf(found: TsConfigResult): Matcher {
    if (!this.#matchers.has(found)) {
      try {
        this.#matchers.set(found, library().createPathsMatcher(found));
      } catch {
        // The compiler will say what is wrong with the `paths`.
        this.#matchers.set(found, null);
      }
    }
    return this.#matchers.get(found) ?? null;
  }
}

/** The library's cache, through which it is given each file decoded, and without the `absent` names that it extends. */
class Texts extends Map<string, string> {
  constructor(readonly absent: string[]) {
    super();
  }

  override get(key: string): string | undefined {
    const [, path] = /^readFileSync:(.+):utf8$/.exec(key) ?? [];
    const text = path === undefined || this.has(key) ? '' : textOf(path);
    const isThere = (name: string) => !this.absent.includes(name.slice(1, -1));
    const keep = (_: string, names: string) => `"extends": [${names.match(/"[^"]*"/g)?.filter(isThere) ?? ''}]`;
    if (text)
      this.set(key, this.absent.length > 0 ? text.replace(/"extends"\s*:\s*("[^"]*"|\[[^\]]*\])/g, keep) : text);
    return super.get(key);
  }
}
