import { dirname, parentOf, resolve, toRelative } from '../base/paths.js';
import type { TimedChange } from '../watch/net-change.js';
import type { Extra } from '../watch/scope.js';
import { statPath } from '../watch/stamp.js';
import { mayBeInput } from './doubt.js';
import type { Importers } from './importers.js';
import { languageOf } from './language.js';

// The file system's clock may lag behind the process's by this much.
const CLOCK_TICK_MS = 10;

/** Adds to a project's scope all that its graph depends on, ignored or not. */
export class ImportedFiles implements Extra {
  #places = -1;
  /** Files that nothing imports can matter: to an open entry, or to one that lists their folder. */
  #isWide = false;

  constructor(readonly importers: Importers) {
    importers.project.scope.extra = this;
  }

  get roots(): string[] {
    return [...this.importers.graph.places.outerFolders];
  }

  wants(path: string): boolean {
    const { project, graph } = this.importers;
    // Any source may be about to be imported, or be worth the remark that no test covers it.
    if (graph.places.has(resolve(project.cwd, path)) || this.isSource(path)) return true;
    return this.#isWide && mayBeInput(path) && this.importers.sees(path);
  }

  reaches(folder: string): boolean {
    const { project, graph } = this.importers;
    return graph.places.isBelow(resolve(project.cwd, folder)) || (this.#isWide && this.importers.sees(folder, true));
  }

  isSource(path: string): boolean {
    return languageOf(path) !== undefined && this.importers.sees(path);
  }

  /** Whether there is more to watch than at the last call. */
  hasGrown(): boolean {
    const { graph, unwritten } = this.importers;
    const before = this.#places;
    this.#isWide ||= graph.doubts.size + unwritten.listings.size > 0;
    this.#places = graph.places.size + Number(this.#isWide);
    return this.#places !== before;
  }

  /** A file that comes into view late is observed late. A server that has started since need not restart for it. */
  dated(change: TimedChange): TimedChange {
    const { project } = this.importers;
    const isSeen = project.scope.sees(change.path, false);
    const changedAt =
      isSeen || change.kind !== 'modified' ? undefined : statPath(resolve(project.cwd, change.path))?.stats.ctimeMs;
    const ageMs = Date.now() - (changedAt ?? Infinity) - CLOCK_TICK_MS;
    return ageMs > 0 ? { ...change, at: Math.min(change.at, performance.now() - ageMs) } : change;
  }

  /** The imported files that may have been removed before their folder was watched. */
  lostSince(since: number): TimedChange[] {
    const { project, graph } = this.importers;
    const wasWatched = (path: string) =>
      (parentOf(path) === '' || project.scope.reaches(parentOf(path))) && this.importers.sees(path);
    // No event tells of it, and only the time of its folder is left to go by.
    const hasFolderChanged = (file: string) => (statPath(dirname(file))?.stats.ctimeMs ?? 0) >= since;
    return [...new Set([...graph.missing.values()].flat())]
      .filter((file) => !wasWatched(toRelative(project.cwd, file)) && hasFolderChanged(file))
      .map((file) => ({ kind: 'removed', path: toRelative(project.cwd, file), at: performance.now() }));
  }
}
