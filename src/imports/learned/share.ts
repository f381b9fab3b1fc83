import type { Graph } from '../graph.js';
import type { TracedRun } from './history.js';
import type { Use } from './trace.js';

/** What some files import in writing, and the kinds of doubt that all of that has. */
interface Written {
  files: Set<string>;
  doubts: Set<string>;
}

/**
 * Shares out what a run has used among its entries. A process loads a module once for all its entries, so each entry
 * that may load modules by name gets all of them. The others get what no written import accounts for, unless a module
 * that they do not import has asked for it.
 */
export class Shares {
  readonly #written = new WeakMap<string[], Written>();

  /** `setUp` gives the files that the runner loads for an entry. */
  constructor(
    readonly graph: Graph,
    readonly setUp: (entry: string) => string[],
  ) {}

  of(entry: string, run: TracedRun): { files: string[]; folders: string[] } {
    const own = this.#writtenBy([entry]);
    const mayStart = ({ doubts }: Written) => doubts.has('loads') || doubts.has('starts');
    const isSought = (path: string) => path.split(/\/|\.py$/).some((name) => own.doubts.has(`seeks:${name}`));
    const [files, folders] = [new Set<string>(), new Set<string>()];
    for (const process of run.processes) {
      const isOwn = process.entries.includes(entry);
      if (!isOwn && process.entries.length > 0) continue;
      // A process without an entry is the runner, or a program that some entry has started.
      const all = this.#writtenBy(isOwn ? process.entries : run.owners);
      const takesAll = isOwn ? own.doubts.has('loads') : mayStart(own);
      const isAlone = isOwn && process.entries.length === 1;
      const isOwnCall = (caller: string) =>
        isAlone || own.files.has(caller) || files.has(caller) || (takesAll && !this.graph.isTest(caller));
      const isOwnData = ([path, caller]: Use) => (caller ? isOwnCall(caller) : takesAll || !all.files.has(path));
      for (const [path, caller] of process.code) {
        const isUnclaimed = !all.files.has(path) && (caller ? isOwnCall(caller) : isOwn || !mayStart(all));
        if (takesAll || isUnclaimed || isSought(path)) files.add(path);
      }
      for (const [path] of process.data.filter(isOwnData)) files.add(path);
      for (const [path] of process.folders.filter(isOwnData)) folders.add(path);
    }
    return { files: [...files].filter((path) => !this.graph.isTest(path)), folders: [...folders] };
  }

  #writtenBy(entries: string[]): Written {
    let written = this.#written.get(entries);
    if (!written) {
      const modules = [...this.graph.reach([...entries, ...entries.flatMap(this.setUp)], 'written')];
      const doubts = modules.flatMap((module) => this.graph.doubts.get(module) ?? []);
      written = { files: new Set(modules.map(({ path }) => path)), doubts: new Set(doubts.map(({ kind }) => kind)) };
      this.#written.set(entries, written);
    }
    return written;
  }
}
