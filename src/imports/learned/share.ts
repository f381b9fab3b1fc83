import type { Graph } from '../graph.js';
import type { TracedRun } from './history.js';
import type { Use } from './trace.js';

/** What some files import in writing, and the kinds of doubt that all of that has. */
interface Written {
  files: Set<string>;
  doubts: Set<string>;
}

/**
 * Shares out what a run has used among its entries. An entry gets what its modules have asked for, and what nothing
 * accounts for. A process loads a module only once, so an entry whose requests cannot all be seen gets every module.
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
    const known = new Set(own.files);
    const [files, folders]: [string[], string[]] = [[], []];
    const take = (path: string) => {
      if (known.has(path) || this.graph.isTest(path)) return;
      files.push(path);
      known.add(path);
      for (const module of this.graph.reach([path], 'written')) known.add(module.path);
    };
    const mayStart = ({ doubts }: Written) => doubts.has('loads') || doubts.has('starts');
    const isSought = (path: string) => path.split(/\/|\.py$/).some((name) => own.doubts.has(`seeks:${name}`));
    for (const { entries, code, data, folders: listed, hasAllRequests } of run.processes) {
      const isOwn = entries.includes(entry);
      if (!isOwn && entries.length > 0) continue;
      // A process without an entry is the runner, or a program that some entry has started.
      const all = this.#writtenBy(isOwn ? entries : run.owners);
      const isBlind = own.doubts.has('loads') || (own.doubts.has('requires') && !hasAllRequests);
      const takesAll = isOwn ? entries.length === 1 || isBlind : mayStart(own);
      const isUnclaimed = (path: string) => !all.files.has(path) && (isOwn || !mayStart(all));
      const isOwnCode = ([path, caller]: Use) =>
        takesAll || (caller ? known.has(caller) : isUnclaimed(path)) || isSought(path);
      const isOwnData = ([path, caller]: Use) =>
        caller ? known.has(caller) || (isOwn && entries.length === 1) : takesAll || !all.files.has(path);
      // A module that is taken may have asked for an earlier one.
      for (let before = -1; before < files.length; ) {
        before = files.length;
        for (const use of code) if (!known.has(use[0]) && isOwnCode(use)) take(use[0]);
      }
      for (const [path] of data.filter(isOwnData)) take(path);
      for (const [path] of listed.filter(isOwnData)) folders.push(path);
    }
    return { files, folders };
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
