import { resolve, toRelative } from '../base/paths.js';
import { statPath } from '../watch/stamp.js';
import { keyOf, keysFor } from './doubt.js';
import type { Module } from './graph.js';
import type { Unwritten } from './unwritten.js';

/** The roots that have a doubt which no run has settled, at one moment. Paths are relative to `cwd`. */
export class OpenEntries {
  readonly #byKey = new Map<string, Map<string, string>>();
  readonly #times = new Map<string, number>();

  constructor(
    readonly cwd: string,
    readonly unwritten: Unwritten,
  ) {}

  /** Those to which some files could matter, each with the reason. */
  for(paths: string[]): Map<string, string> {
    const { graph } = this.unwritten;
    const found = new Map<string, string>();
    // Files of one kind matter to the same roots.
    const done = new Set<string>();
    for (const path of paths) {
      const file = resolve(this.cwd, path);
      const { asModule, asData } = keysFor(this.cwd, path);
      for (const key of graph.isTest(file) ? [] : [...asModule, ...asData]) {
        const kind = `${key} ${asModule.includes(key)}`;
        const roots = done.has(kind) ? [] : [...this.#openBy(key)];
        const takers = roots.filter(([root]) => asModule.includes(key) || graph.isTest(root));
        const others = takers.filter(([root]) => !this.unwritten.writes(root, file));
        for (const [root, reason] of others) if (!found.has(root)) found.set(root, reason);
        if (others.length === takers.length) done.add(kind);
      }
    }
    return new Map([...found].map(([root, reason]) => [toRelative(this.cwd, root), reason]));
  }

  #openBy(key: string): Map<string, string> {
    const { graph } = this.unwritten;
    const reasonOf = (module: Module) => {
      const doubt = graph.doubts.get(module)?.find((one) => keyOf(one, module.language) === key);
      return `${toRelative(this.cwd, module.path)} ${doubt?.why}`;
    };
    const open =
      this.#byKey.get(key) ??
      new Map(
        [...graph.doubtedBy(key)]
          .filter(([root]) => !this.unwritten.isClosed(root, this.#changedAt))
          .map(([root, module]) => [root, reasonOf(module)]),
      );
    this.#byKey.set(key, open);
    return open;
  }

  /** The roots share most of their files. */
  readonly #changedAt = (path: string): number => {
    const time = this.#times.get(path) ?? statPath(path)?.stats.ctimeMs ?? 0;
    this.#times.set(path, time);
    return time;
  };
}
