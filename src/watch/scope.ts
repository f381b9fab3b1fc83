import { existsSync } from 'node:fs';
import { dirname, IGNORES_CASE, isOutside, resolve, storedPath, toRelative } from '../base/paths.js';
import { formsOf } from '../directives/patterns/forms.js';
import type { Pattern } from '../directives/patterns/pattern.js';
import { excludesFolder, exclusionOf, type Patterns } from '../directives/patterns/patterns.js';
import type { IgnoreList } from './ignoring/ignore-list.js';
import { Ignorer } from './ignoring/ignorer.js';
import { statPath } from './stamp.js';

/** What one rule, or one user of the library, wants to hear of. */
export interface Interest {
  patterns: Patterns;
  ignores: IgnoreList;
  dirs: boolean;
  accessed: boolean;
}

/** What is watched for the sake of no pattern, as imported files are. */
export interface Extra {
  /** Absolute. */
  readonly roots: string[];
  wants(path: string): boolean;
  reaches(folder: string): boolean;
}

export type Sight =
  | { kind: 'seen'; pattern: Pattern; captures: Record<string, string> }
  | { kind: 'unmatched' }
  | { kind: 'excluded' | 'ignored'; by: string };

const UNMATCHED: Sight = { kind: 'unmatched' };

/** Decides which folders are watched and which paths are reported. Paths are relative to `cwd`. */
export class Scope {
  readonly accessed: boolean;
  extra: Extra | undefined;
  /** Hears of each absolute folder that joins `roots` later on, as the git folder of a submodule does. */
  onRoot: ((folder: string) => void) | undefined;
  readonly #ignorer: Ignorer | undefined;
  /** The files other than a watched folder's `.gitignore` that have a say in ignoring, and their folders. */
  readonly #helperFiles = new Set<string>();
  readonly #helperFolders = new Set<string>();

  constructor(
    readonly cwd: string,
    readonly interests: Interest[],
    options: { noIgnore?: boolean },
  ) {
    this.accessed = interests.some((interest) => interest.accessed);
    this.#ignorer = options.noIgnore ? undefined : new Ignorer(cwd, (file) => this.#addHelper(file));
  }

  /** The absolute folders to start from. They need not exist. */
  get roots(): string[] {
    const bases = this.interests.flatMap(({ patterns }) => patterns.includes.map(({ base }) => base)).filter(isOutside);
    // Only its parent can tell that a folder was replaced.
    const withParents = bases
      .flatMap(formsOf)
      .map((base) => (IGNORES_CASE ? storedPath(this.cwd, base) : base))
      .flatMap((base) => (base.endsWith('..') ? [base] : [dirname(base), base]));
    return [
      ...new Set(
        ['', ...withParents, ...(this.extra?.roots ?? []), ...this.#helperFolders].map((root) =>
          resolve(this.cwd, root),
        ),
      ),
    ];
  }

  see({ patterns, ignores }: Interest, path: string, dir: boolean): Sight {
    let sight = UNMATCHED;
    for (const pattern of patterns.includes) {
      const captures = pattern.match(path);
      if (!captures) continue;
      const exclusion = exclusionOf(patterns, path);
      if (exclusion) return { kind: 'excluded', by: exclusion };
      const reason = this.#hides(pattern, ignores, path, dir);
      if (!reason) return { kind: 'seen', pattern, captures };
      sight = { kind: 'ignored', by: reason };
    }
    return sight;
  }

  wants(path: string, dir: boolean): boolean {
    return this.sees(path, dir) || (!dir && (this.extra?.wants(path) ?? false));
  }

  /** Whether a pattern does. */
  sees(path: string, dir: boolean): boolean {
    return this.interests.some((interest) => (!dir || interest.dirs) && this.see(interest, path, dir).kind === 'seen');
  }

  /** Whether a pattern can see anything below a folder. */
  reaches(folder: string, interests = this.interests): boolean {
    return interests.some(
      ({ patterns, ignores }) =>
        patterns.includes.some((pattern) => pattern.reaches(folder) && !this.#hides(pattern, ignores, folder, true)) &&
        !excludesFolder(patterns, folder),
    );
  }

  enters(folder: string): boolean {
    if (this.extra?.reaches(folder)) return true;
    if (folder === '' || this.#helperFolders.has(folder)) return true;
    // `git init` may come later.
    return (folder === '.git' && this.#ignorer !== undefined) || this.reaches(folder);
  }

  /** Whether a file has a say in what is ignored: an ignore file, or git's index or configuration. */
  isIgnoreFile(path: string): boolean {
    if (!this.#ignorer) return false;
    return (
      path === '.gitignore' || path.endsWith('/.gitignore') || path === '.git/config' || this.#helperFiles.has(path)
    );
  }

  /**
   * Call when such a file has changed. Undefined if that makes no difference; otherwise the time after which a file
   * that comes into view counts as changed.
   */
  reread(path: string, changedAt: number): number | undefined {
    return this.#ignorer?.reread(resolve(this.cwd, path), changedAt);
  }

  /** Reads git's index now. Left until a path needs it, it may have lost a file whose removal is news. */
  preload(): void {
    this.#ignorer?.preload();
  }

  /** Takes the word of git itself that it has tracked these paths, though they have left its index. */
  vouchFor(paths: string[]): void {
    this.#ignorer?.vouchFor(paths);
  }

  #addHelper(file: string): void {
    const [path, folder] = [toRelative(this.cwd, file), toRelative(this.cwd, dirname(file))];
    if (this.#helperFiles.has(path) || !existsSync(dirname(file))) return;
    // Such as /dev/null, the usual way to have no global ignore file.
    if (existsSync(file) && statPath(file)?.kind !== 'file') return;
    this.#helperFiles.add(path);
    if (this.#helperFolders.has(folder)) return;
    this.#helperFolders.add(folder);
    this.onRoot?.(dirname(file));
  }

  #hides(pattern: Pattern, ignores: IgnoreList, path: string, dir: boolean): string | undefined {
    if (path === '') return undefined;
    return ignores.reason(path, dir) ?? this.#ignorer?.reason(pattern, path, dir, ignores);
  }
}
