import { dirname, isOutside, resolve } from '../base/paths.js';
import type { Observation } from './net-change.js';
import type { Scope } from './scope.js';
import { changedAt } from './stamp.js';
import type { Tree } from './tree.js';

// The clock that dates files may lag this far.
const CLOCK_TICK_MS = 20;

/** Keeps a tree in step with the files that say what is ignored: ignore files, and git's index and configuration. */
export class IgnoreFiles {
  /** Those that have changed and are not applied yet, and when they changed. */
  readonly #changed = new Map<string, number>();
  #closed = false;

  constructor(
    readonly tree: Pick<Tree, 'scope' | 'refit'>,
    readonly trace: (message: string) => void,
  ) {}

  get areChanged(): boolean {
    return this.#changed.size > 0;
  }

  /** Call before the tree scans with a scope. */
  setScope(scope: Scope): void {
    // A submodule is found in the middle of a scan, which has to end first.
    scope.onRoot = (root) => {
      const foundAt = Date.now() - CLOCK_TICK_MS;
      this.#soon(() => this.tree.refit(root, foundAt));
    };
  }

  /** Call after that scan, which need not wait for the index. */
  preload(): void {
    this.#soon(() => this.tree.scope.preload());
  }

  /** Whether the path is such a file. */
  note({ kind, path }: Observation): boolean {
    const { scope } = this.tree;
    if (!scope.isIgnoreFile(path)) return false;
    if (kind !== 'accessed' && !this.#changed.has(path)) this.#changed.set(path, changedAt(resolve(scope.cwd, path)));
    return true;
  }

  /** Applies those among the paths, which are written in full by now. Returns whether that made a difference. */
  apply(paths: string[]): boolean {
    const { scope } = this.tree;
    let applied = false;
    for (const path of paths) {
      const at = this.#changed.get(path);
      this.#changed.delete(path);
      const since = at === undefined ? undefined : scope.reread(path, at);
      if (since === undefined) continue;
      this.trace(`${path} changed: applying it`);
      const nested = path.endsWith('/.gitignore') && !isOutside(path);
      this.tree.refit(nested ? resolve(scope.cwd, dirname(path)) : '', since);
      applied = true;
    }
    return applied;
  }

  close(): void {
    this.#closed = true;
  }

  #soon(act: () => void): void {
    setImmediate(() => this.#closed || act());
  }
}
