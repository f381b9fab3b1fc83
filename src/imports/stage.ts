import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Project } from '../project/project.js';
import type { TimedChange } from '../watch/net-change.js';
import type { Graph } from './graph.js';
import { describeOpen, Importers, type Shared, searchPathsFor } from './importers.js';
import { languageOf } from './language.js';
import { Histories } from './learned/history.js';
import { Tracer } from './learned/tracer.js';
import { ImportedFiles } from './watched.js';

// The reading gives way to events this often.
const SLICE_MS = 2;
// A saved file is read again only once its command has had the time to start.
const REREAD_AFTER_MS = 20;
// Each test of a Django project has a reason of its own.
const MOST_REASONS = 3;

export interface StageHost {
  /** The files that the rules see. */
  files(): string[];
  /** More is to be watched. What comes into view has changed if it is newer than `since`. */
  widen(since: number): void;
  deliver(changes: TimedChange[]): void;
  /** Hears of each change once, when its importers are known. */
  review(changes: TimedChange[]): void;
  warn(message: string): void;
}

/**
 * Stands between the watcher and the groups, and adds to each change the roots that import its file.
 * While the graph is being read, changes go on without them, and follow a second time, as `late`, when it is done.
 */
export class ImportStage {
  readonly tracer: Tracer;
  readonly #shared: Shared;
  /** Why entries are open is said once. */
  readonly #saidReasons = new Set<string>();
  #importers: Importers;
  #lent: Importers | undefined;
  #watched: ImportedFiles;
  #hasRoots = false;
  #watchedGraph: Graph | undefined;
  #late: TimedChange[] = [];
  /** By `Date.now()`: from when on the files that the graph has yet to find may have changed unseen. */
  #since: number | undefined;
  #state: 'new' | 'running' | 'blind' | 'closed' = 'new';
  #timer: NodeJS.Timeout | undefined;
  #reading: Promise<void> | undefined;

  constructor(
    project: Project,
    readonly host: StageHost,
  ) {
    const { warn } = host;
    this.#shared = { histories: new Histories(project.cwd), warn, doubted: (reasons) => this.#sayWhyOpen(reasons) };
    this.tracer = new Tracer(this.#shared.histories, {
      warn,
      learned: (entries, since) => this.#learn(entries, since),
    });
    this.#importers = new Importers(project, this.#shared);
    this.#watched = new ImportedFiles(this.#importers);
  }

  /** Whether `settled` has anything to wait for. */
  get isBusy(): boolean {
    return this.#state === 'running' && this.#since !== undefined;
  }

  /** All of the graph, read at once if need be: a request can wait for it. */
  get importers(): Importers {
    const importers = this.#state === 'blind' ? new Importers(this.#importers.project, this.#shared) : this.#importers;
    return importers.complete(this.#hasRoots ? [] : this.host.files());
  }

  /** All that a rule's file depends on. The calls of one turn share a graph, so it may be called for each test. */
  reachedBy(path: string): string[] {
    if (!this.#lent) queueMicrotask(() => (this.#lent = undefined));
    this.#lent ??= this.importers;
    return this.#lent.reachedBy(path);
  }

  /** Whether a file is one that a test might be expected to import. */
  isTestable(path: string): boolean {
    return this.#importers.testLanguages.has(languageOf(path)) && this.#watched.isSource(path);
  }

  /** Reads the graph, from the next turn of the event loop on. Without `since` nothing is watched, so each request reads it anew. */
  begin(since?: number): void {
    if (this.#state !== 'new') return;
    this.#state = since === undefined ? 'blind' : 'running';
    if (since === undefined) return;
    this.#since = Math.min(since, this.#since ?? Infinity);
    void this.#settle();
  }

  /** Call it before the project's scope is put in force. */
  applyProject(project: Project, since: number): void {
    if (isDeepStrictEqual(searchPathsFor(project), this.#importers.searchPaths)) {
      this.#importers.project = project;
      this.#importers.unwritten.applyProject(project);
    } else {
      this.#importers.unwritten.close();
      this.#importers = new Importers(project, this.#shared);
    }
    this.#watched = new ImportedFiles(this.#importers);
    this.#hasRoots = false;
    this.#since ??= since;
    void this.#settle();
  }

  /** Returns the changes that a rule may act on. */
  pass(changes: TimedChange[]): TimedChange[] {
    if (changes.length === 0) return changes;
    const { unwritten, project } = this.#importers;
    this.tracer.catchUp();
    const isKnown =
      this.#hasRoots && this.#late.length === 0 && !unwritten.isAsking && unwritten.work(performance.now() + SLICE_MS);
    const dated = changes.map((change) => this.#watched.dated(change));
    const passing = isKnown ? this.#importers.mark(dated) : dated;
    if (isKnown) this.host.review(passing);
    else this.#late = this.#late.concat(dated);
    this.#since ??= Date.now();
    this.#timer ??= setTimeout(() => void this.#settle(), REREAD_AFTER_MS);
    return passing.filter(
      ({ path, from = path, dir = false, importers }) =>
        importers || project.scope.sees(path, dir) || project.scope.sees(from, dir),
    );
  }

  /** Resolves when the graph is read, its files are watched, and the late changes have been delivered. */
  settled(): Promise<void> {
    this.tracer.catchUp();
    return this.#settle();
  }

  async #settle(): Promise<void> {
    while (this.isBusy) {
      this.#reading ??= this.#read().finally(() => (this.#reading = undefined));
      await this.#reading;
    }
  }

  close(): void {
    this.#state = 'closed';
    clearTimeout(this.#timer);
    this.#importers.unwritten.close();
    this.tracer.close();
  }

  #learn(entries: string[], since: number): void {
    this.#importers.unwritten.learned(entries);
    this.#since = Math.min(since, this.#since ?? Infinity);
    if (this.#state === 'running') this.#timer ??= setTimeout(() => void this.#settle(), REREAD_AFTER_MS);
  }

  #sayWhyOpen(reasons: Map<string, string>): void {
    const news = new Map([...reasons].filter(([, reason]) => !this.#saidReasons.has(reason)));
    for (const reason of news.values()) this.#saidReasons.add(reason);
    for (const message of describeOpen(news, MOST_REASONS)) this.host.warn(message);
  }

  async #read(): Promise<void> {
    if (!this.#hasRoots) await nextTurn();
    // The runners' aliases decide where imports lead, so their answers come first.
    if (this.#importers.unwritten.isAsking && this.isBusy) await this.#importers.unwritten.ask();
    let deadline = performance.now() + SLICE_MS;
    for (const _ of this.#steps()) {
      if (performance.now() < deadline) continue;
      await nextTurn();
      if (this.#state === 'closed') return;
      deadline = performance.now() + SLICE_MS;
    }
  }

  *#steps(): Generator<void, void> {
    while (this.#since !== undefined && this.#state === 'running' && !this.#importers.unwritten.isAsking) {
      const watched = this.#watched;
      for (const path of this.#hasRoots ? [] : this.host.files()) yield this.#importers.offer(path);
      while (!this.#importers.unwritten.work(0)) yield;
      // A reload has come between.
      if (watched !== this.#watched || this.#importers.unwritten.isAsking) continue;
      const since = this.#since;
      const isFirst = this.#watchedGraph !== this.#importers.graph;
      const known = this.#importers.mark([...this.#late.splice(0), ...(isFirst ? watched.lostSince(since) : [])]);
      this.#hasRoots = true;
      this.#watchedGraph = this.#importers.graph;
      clearTimeout(this.#timer);
      this.#timer = undefined;
      if (this.#importers.unwritten.isComplete) this.#since = undefined;
      if (watched.hasGrown()) this.host.widen(since);
      const late = known.filter(({ importers }) => importers);
      if (late.length > 0) this.host.deliver(late.map((change) => ({ ...change, late: true })));
      this.host.review(known);
    }
  }
}
