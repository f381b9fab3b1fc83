import type { Change, MarkedChange } from './base/change.js';
import type { Feed } from './engine/group/feed.js';
import type { Emit } from './events.js';
import type { Importers } from './imports/importers.js';
import type { ImportStage } from './imports/stage.js';
import type { Project } from './project/project.js';
import type { Reloader } from './project/reloader.js';
import { underEveryName } from './watch/links/names.js';
import { listFiles, walk } from './watch/list.js';
import type { TimedChange } from './watch/net-change.js';
import { Watcher } from './watch/watcher.js';

/** Where changes and new rules go. */
export interface Outlet {
  /** Loads what a project's rules need, before they are in force. */
  prepare(project: Project): Promise<void>;
  applyProject(project: Project, restartServers: boolean): void;
  /** `fresh` unless the changes have had to wait, in which time more may have happened. */
  deliver(changes: TimedChange[], fresh: boolean): void;
  /** Hears of each change once, when it is known what imports it. */
  review(changes: MarkedChange[], imports: ImportStage | undefined): void;
}

/** The way from the disk to the groups. A saved directive file is applied before the changes that came with it. */
export class Intake implements Feed {
  #watcher: Watcher | undefined;
  /** The reload under way, and the batches behind it. */
  #backlog: Promise<void> | undefined;
  /** Present while a rule has `imports`. */
  #imports: ImportStage | undefined;
  #Imports: typeof ImportStage | undefined;
  /** From when on changes count, and whether spotter has said that it is ready. */
  #since = Infinity;
  #isReady = false;

  constructor(
    readonly reloader: Reloader,
    readonly emit: Emit,
    readonly outlet: Outlet,
  ) {}

  get watching(): { backend: string; folders: number } {
    const { backend = 'none', folders = 0 } = this.#watcher ?? {};
    return { backend, folders };
  }

  get seesWrites(): boolean {
    return this.#watcher?.seesWrites ?? false;
  }

  /** The whole graph of imports, for a request. Undefined if no rule follows them. */
  get importers(): Importers | undefined {
    return this.#imports?.importers;
  }

  reachedBy(path: string): string[] {
    return this.#imports?.reachedBy(path) ?? [];
  }

  get tracer(): ImportStage['tracer'] | undefined {
    return this.#imports?.tracer;
  }

  /** Loads what a project's rules need. */
  async prepare(project: Project): Promise<void> {
    if (project.rules.some((rule) => rule.imports)) this.#Imports ??= (await import('./imports/stage.js')).ImportStage;
    if (project === this.reloader.project) this.#followImports(project, Infinity);
  }

  /** Begins the work that must not delay the start. */
  ready(): void {
    this.#isReady = true;
    this.#imports?.begin(this.#watcher && this.#since);
  }

  /** Resolves once the watches are live. With `reloads`, a saved directive file is applied. */
  watch(since: number, reloads: boolean, gone: () => void): Promise<void> {
    const { scope, settings } = this.reloader.project;
    this.#since = since;
    this.#watcher = new Watcher(scope, settings, {
      batch: (changes) => (reloads ? this.#onBatch(changes) : this.#deliver(changes, true)),
      transient: (changes) => this.outlet.deliver(changes, false),
      warn: this.#warn,
      gone,
      trace: (message) => this.reloader.project.settings.debug && this.emit({ type: 'debug', message }),
    });
    return this.#watcher.start(since);
  }

  reload(restartServers: boolean): Promise<void> {
    return this.#inTurn(() => this.#reload(true, restartServers));
  }

  /** Puts directive files in force that only waited for a folder or a program, if that is there now. */
  async retryReload(): Promise<void> {
    if (this.reloader.waitsForDisk) await this.#inTurn(() => this.#reload(false, false));
  }

  async drain(): Promise<void> {
    await this.#watcher?.drain();
  }

  async flush(
    concerns: (path: string) => boolean = () => true,
    open = false,
    imports = true,
    git = true,
  ): Promise<void> {
    do {
      await this.#backlog;
      if (imports) await this.#imports?.settled();
      await this.#watcher?.flush((path) => concerns(path) || this.reloader.project.isMadeFrom(path), open, git);
      // A reload may bring changed files into view, and so may a new import.
    } while (this.#backlog || (imports && this.#imports?.isBusy));
  }

  watchAllFor(group: string, since: number): void {
    const { project } = this.reloader;
    if (project.watchAllFor(group)) this.#watcher?.setScope(project.scope, since);
  }

  isOpen(path: string): boolean {
    return this.#watcher?.isOpen(path) ?? false;
  }

  files(): string[] {
    return this.#watcher?.files() ?? listFiles(this.reloader.project.scope, this.#warn);
  }

  /** Also the names that links give to the changed files. With `entries`, a changed link is not followed. */
  underEveryName(changes: Change[], entries = false): Change[] {
    if (changes.length === 0) return changes;
    return underEveryName(this.#watcher?.tree ?? walk(this.reloader.project.scope, () => {}), changes, { entries });
  }

  async close(): Promise<void> {
    this.reloader.close();
    this.#imports?.close();
    await this.#watcher?.close();
  }

  #onBatch(changes: TimedChange[]): void {
    const { reloader } = this;
    if (!this.#backlog && !reloader.isConcerned(changes)) {
      this.#deliver(changes, true);
      return;
    }
    void this.#inTurn(async () => {
      if (reloader.isConcerned(changes)) await this.#reload(reloader.changesOptions(changes), false);
      this.#deliver(changes, false);
    });
  }

  #deliver(changes: TimedChange[], fresh: boolean): void {
    this.outlet.deliver(this.#imports?.pass(changes) ?? changes, fresh);
    if (!this.#imports) this.outlet.review(changes, undefined);
  }

  #followImports(project: Project, since: number): void {
    if (!project.rules.some((rule) => rule.imports)) {
      this.#imports?.close();
      this.#imports = undefined;
    } else if (this.#imports) {
      this.#imports.applyProject(project, since);
    } else if (this.#Imports) {
      this.#imports = new this.#Imports(project, {
        files: () => this.files(),
        warn: this.#warn,
        widen: (from) => this.#watcher?.setScope(this.reloader.project.scope, from),
        deliver: (changes) => this.outlet.deliver(changes, false),
        review: (changes) => this.outlet.review(changes, this.#imports),
      });
      if (this.#isReady) this.#imports.begin(this.#watcher && since);
    }
  }

  async #reload(always: boolean, restartServers: boolean): Promise<void> {
    const { widened } = this.reloader.project;
    const reload = await this.reloader.reload(always, (project) => this.outlet.prepare(project));
    if (!reload) return;
    const { project, since } = reload;
    for (const group of widened) if (project.groups.has(group)) project.watchAllFor(group);
    if (this.#watcher) this.#watcher.debounce = project.settings.debounce;
    this.#followImports(project, since);
    this.#watcher?.setScope(project.scope, since);
    this.emit({ type: 'reload', rules: project.rules.length });
    this.outlet.applyProject(project, restartServers);
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const turn: Promise<void> = Promise.resolve(this.#backlog)
      .then(work)
      .finally(() => {
        if (this.#backlog === turn) this.#backlog = undefined;
      });
    this.#backlog = turn;
    return turn;
  }

  readonly #warn = (message: string): void => this.emit({ type: 'warning', message });
}
