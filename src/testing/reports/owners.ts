import { pathToFileURL } from 'node:url';
import { realPath, resolve } from '../../base/paths.js';
import { statPath } from '../../watch/stamp.js';
import type { Case } from './case.js';

/** A file that was not asked for. Jest and vitest also run the files whose names only contain a given one. */
export const OTHER = Symbol('another file');

/** The file that a hint names by its path, and by the end of that. */
type Named = Record<'exact' | 'ending', string | undefined>;

/** Tells which of the files of a run a case belongs to. Each runner names files in its own way, or not at all. */
export class Owners {
  /** By absolute path, with and without links resolved. */
  readonly #files = new Map<string, string>();
  /** By each ending of such a path, since a runner may count from another folder. Null where two share one. */
  readonly #endings = new Map<string, string | null>();
  /** By hint, since many cases share one. */
  readonly #named = new Map<string, Named>();

  /** `files` are absolute. */
  constructor(
    readonly cwd: string,
    files: string[],
  ) {
    for (const file of files) {
      for (const name of new Set([file, statPath(file) ? realPath(file) : file])) {
        this.#files.set(name, file);
        const parts = name.split('/');
        for (const at of parts.keys()) {
          const ending = parts.slice(at).join('/');
          this.#endings.set(
            ending,
            (this.#endings.get(ending) ?? file) === file && this.#endings.get(ending) !== null ? file : null,
          );
        }
      }
    }
  }

  /** Undefined if the report does not tell. */
  of({ file, hints = [], trace }: Case): string | typeof OTHER | undefined {
    const names = [...(file === undefined ? [] : [file]), ...hints];
    const first = (kind: 'exact' | 'ending') => {
      for (const name of names) {
        const owner = this.#lookUp(name)[kind];
        if (owner) return owner;
      }
      return undefined;
    };
    const other = () => (file !== undefined && statPath(resolve(this.cwd, file))?.kind === 'file' ? OTHER : undefined);
    return first('exact') ?? other() ?? first('ending') ?? this.#inTrace(trace);
  }

  #lookUp(hint: string): Named {
    const known = this.#named.get(hint);
    if (known) return known;
    const names = spellings(hint);
    const exact = names.map((name) => this.#files.get(resolve(this.cwd, name))).find(Boolean);
    const ending = names.map((name) => this.#endings.get(name.replace(/^\.\//, ''))).find(Boolean) ?? undefined;
    this.#named.set(hint, { exact, ending });
    return { exact, ending };
  }

  #inTrace(trace = ''): string | undefined {
    if (trace === '') return undefined;
    const frames = trace.replaceAll('\\', '/').replace(/^(?!\s+at ).*/gm, '');
    const named = [...this.#files].filter(([name]) =>
      [name, pathToFileURL(name).href].some((form) => frames.includes(`${form}:`)),
    );
    return new Set(named.map(([, file]) => file)).size === 1 ? named[0]?.[1] : undefined;
  }
}

/** pytest writes `tests.test_cart.TestTotal` for a class in tests/test_cart.py. */
function spellings(hint: string): string[] {
  const parts = /[\s/\\]/.test(hint) ? [] : hint.split('.');
  return [hint.replaceAll('\\', '/'), ...parts.map((_, at) => `${parts.slice(0, parts.length - at).join('/')}.py`)];
}
