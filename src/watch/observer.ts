import { setImmediate as nextTurn } from 'node:timers/promises';
import { basename, dirname, toRelative, withSlash } from '../base/paths.js';
import type { Folder } from './folder.js';
import { Trails } from './links/trails.js';
import { nearest, type Observation } from './net-change.js';
import { RootGuard } from './root-guard.js';
import type { Scope } from './scope.js';
import type { SourceOptions } from './sources/open.js';
import type { Hint, Source, Wishes } from './sources/source.js';
import { Writers } from './sources/writers.js';
import { Tree } from './tree.js';
import { Watches } from './watches.js';

// A scan of a large tree gives way to events this often.
const SLICE_MS = 2;
// A tree of no more folders than this is swept before the start; a larger one after it.
const SMALL_TREE_FOLDERS = 100;
// Stands for any folder's name; no pattern or ignore file names it.
const ANY_NAME = '\u2423';

export interface ObserverHost {
  observe(observation: Observation): void;
  closed(path: string): void;
  overtaken(path: string): void;
  moved(from: string, to: string): void;
  skipped(path: string): void;
  warn(message: string): void;
  /** The working folder was deleted or moved. */
  gone(): void;
}

/** Keeps a tree in step with the disk. The source knows real paths only; its hints go to each name they concern. */
export class Observer {
  readonly tree: Tree;
  readonly root: RootGuard;
  /** Resolves when the saves made during the start are found. Batches do not wait for that. */
  swept: Promise<void> = Promise.resolve();
  readonly #watches: Watches;
  readonly #trails: Trails;
  readonly #writers: Writers;
  #scan: Promise<void> = Promise.resolve();
  #nextScan: Promise<void> | undefined;
  #closed = false;

  constructor(
    scope: Scope,
    options: SourceOptions,
    readonly host: ObserverHost,
  ) {
    const watches = new Watches(
      options,
      {
        entry: (folder, name, hint, isMovedIn) => this.#entry(folder, name, hint, isMovedIn),
        moved: (from, to) => this.#moved(from, to),
        folder: (folder) => this.#folder(folder),
        rescan: () => this.rescan(),
        failed: (error) => this.#watches.fail(error),
      },
      host.warn,
    );
    const trails = new Trails({
      cwd: scope.cwd,
      isMounted: (folder, name) => watches.mounts.isPoint(folder, name),
      watch: (folder, entry) => this.#watchFor(entry, folder, (wishes) => watches.watch(folder, wishes)),
      unwatch: (folder) => this.#unwatch(folder),
      watchFile: (file, entry) => this.#watchFor(entry, file, (wishes) => watches.source?.watchFile?.(file, wishes)),
      unwatchFile: (file) => watches.source?.unwatchFile?.(file),
    });
    this.#watches = watches;
    this.#trails = trails;
    this.#writers = new Writers(watches.mounts, host.closed);
    this.root = new RootGuard(scope.cwd, host.gone);
    this.tree = new Tree(scope, {
      ...host,
      get needsStamps() {
        return !watches.source?.seesWrites;
      },
      get trails() {
        return watches.source?.name === 'poll' ? undefined : trails;
      },
      watch: (folder) => this.#watch(folder),
      unwatch: (folder) => this.#unwatch(folder.real),
      writing: (write) => this.#writers.suspect(write),
      closed: (path) => {
        this.#writers.closed(path);
        host.closed(path);
      },
    });
  }

  get source(): Pick<Source, 'name' | 'seesWrites'> {
    return this.#watches.source ?? { name: 'poll', seesWrites: false };
  }

  /** Resolves once the watches are live. Files changed after `since` are reported. */
  async start(since: number): Promise<void> {
    await this.#watches.open(this.root.root);
    if (this.#closed) return this.close();
    this.tree.plant({ since });
    this.#warnOfAccessed();
    if (this.tree.folders.get(this.root.root)?.entries.size === 0) this.root.checkSoon();
    await this.#watches.source?.live();
    // A file saved before its folder had a watch sent no event, so every file's time is checked once.
    // The portable sources have done so on going live.
    if (this.source.seesWrites && this.tree.folders.size > SMALL_TREE_FOLDERS)
      this.swept = nextTurn().then(() => this.#sweep());
    else if (this.source.name !== 'chokidar') await this.rescan();
  }

  setScope(scope: Scope, since: number): void {
    const rewatch = scope.accessed !== this.tree.scope.accessed;
    this.tree.scope = scope;
    this.tree.refit('', since);
    if (!rewatch) return;
    this.#warnOfAccessed();
    void this.rescan();
  }

  /** Resolves when all that has happened so far is observed. */
  async drain(): Promise<void> {
    await this.#watches.source?.drain();
    await (this.#nextScan ?? this.#scan);
    this.#writers.ask();
  }

  /** Compares every folder with the disk. A scan under way may be past the change, so this waits for the next. */
  rescan(): Promise<void> {
    this.#nextScan ??= this.#scan.then(() => {
      this.#nextScan = undefined;
      this.#scan = this.#sweep();
      return this.#scan;
    });
    return this.#nextScan;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.root.close();
    this.#writers.close();
    await this.#watches.close();
  }

  async #sweep(): Promise<void> {
    let sliceEnd = performance.now() + SLICE_MS;
    for (const folder of this.tree.folders.values()) {
      if (this.#closed) return;
      this.#sync(folder);
      if (performance.now() < sliceEnd) continue;
      await nextTurn();
      sliceEnd = performance.now() + SLICE_MS;
    }
    this.#writers.ask();
  }

  #sync(folder: Folder): void {
    if (folder.path !== this.root.root || this.root.check()) this.tree.sync(folder);
  }

  #entry(real: string, name: string, hint: Hint, isMovedIn = false): void {
    if (this.#closed) return;
    // Asked first, since what the tree finds may end a trail.
    const concerned = this.#trails.concerned(real, name, hint);
    for (const folder of this.tree.at(real)) {
      const mayBeTransient = isMovedIn && !folder.entries.has(name);
      this.#inspect(folder, name, hint);
      if (mayBeTransient && !folder.entries.has(name)) this.tree.reportTransient(withSlash(folder.path) + name);
    }
    for (const entry of concerned) this.#inspect(entry.folder, entry.name, entry.hint);
    if (hint === 'entry' && real === this.root.root) this.root.checkSoon();
  }

  #folder(real: string): void {
    if (this.#closed) return;
    const concerned = this.#trails.through(real);
    for (const folder of this.tree.at(real)) if (this.tree.has(folder)) this.#sync(folder);
    for (const { folder, name } of concerned) this.#inspect(folder, name, 'unknown');
  }

  #inspect(folder: Folder, name: string, hint: Hint): void {
    if (this.tree.has(folder)) this.tree.inspect(folder, name, hint);
  }

  #moved(from: string, to: string): void {
    const namesOf = (real: string) =>
      this.tree.at(dirname(real)).map(({ path }) => this.#relative(withSlash(path) + basename(real)));
    const oldNames = namesOf(from);
    for (const name of oldNames.length > 0 ? namesOf(to) : []) this.host.moved(nearest(name, oldNames), name);
  }

  #watch({ path, real }: Folder): void {
    const { scope } = this.tree;
    this.#watches.checkMount(real, () => path === scope.cwd || scope.reaches(this.#relative(path)));
    const isDeep = () => path === scope.cwd || scope.reaches(withSlash(this.#relative(path)) + ANY_NAME);
    this.#watches.watch(real, { accessed: scope.accessed, isDeep });
  }

  #watchFor(entry: string, real: string, watch: (wishes: Wishes) => void): void {
    const { scope } = this.tree;
    this.#watches.checkMount(real, () => scope.wants(this.#relative(entry), false));
    try {
      watch({ accessed: scope.accessed, isDeep: () => false });
    } catch {
      // What is gone, or cannot be read, is heard of through the folder above it.
    }
  }

  #unwatch(real: string): void {
    if (this.tree.at(real).length === 0 && !this.#trails.holds(real)) this.#watches.source?.unwatch(real);
  }

  #relative(path: string): string {
    return toRelative(this.root.root, path);
  }

  #warnOfAccessed(): void {
    if (!this.tree.scope.accessed || this.source.name === 'inotify') return;
    this.host.warn(`"accessed" needs inotify, so it will not fire on ${this.source.name}`);
  }
}
