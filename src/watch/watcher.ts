import { Batcher } from './batcher.js';
import { GitActivity } from './git/activity.js';
import { IgnoreFiles } from './ignore-files.js';
import { withoutSpareNames } from './links/one-name.js';
import type { Observation, TimedChange } from './net-change.js';
import { Observer, type ObserverHost } from './observer.js';
import type { Scope } from './scope.js';
import type { SourceOptions } from './sources/open.js';
import type { Tree } from './tree.js';

const GIT_POLL_MS = 20;
const GIT_INTERNALS = /(^|\/)\.git\//;

export interface WatcherOptions extends SourceOptions {
  debounce?: number;
}

export interface WatcherHost extends Pick<ObserverHost, 'warn' | 'gone'> {
  batch(changes: TimedChange[]): void;
  /** Gets the files that came and went too quickly for a batch, at once. */
  transient?(changes: TimedChange[]): void;
  trace?(message: string): void;
}

/** Someone who waits for the changes to some paths. */
interface Flush {
  paths: string[];
  open: boolean;
  /** None of the paths is of concern by itself, as git's index is not, so the wait ends when git is at work. */
  skipsGit: boolean;
  done(): void;
}

/** From the disk to batches, which it pushes to its host as they become due. */
export class Watcher {
  debounce: number | undefined;
  readonly #observer: Observer;
  readonly #batcher: Batcher;
  readonly #git: GitActivity;
  readonly #ignoreFiles: IgnoreFiles;
  readonly #flushes = new Set<Flush>();
  /** Many groups may ask for the same list in a row. */
  #files: WeakRef<string[]> | undefined;
  /** When the scope last changed, by `performance.now()`. */
  #refittedAt = -Infinity;
  #timer: { at: number; cancel(): void } | undefined;
  #state: 'starting' | 'waiting' | 'checking' | 'closed' = 'starting';

  constructor(
    scope: Scope,
    options: WatcherOptions,
    readonly host: WatcherHost,
  ) {
    this.debounce = options.debounce;
    const trace = (message: string) => host.trace?.(message);
    this.#git = new GitActivity(scope.cwd, {
      trace,
      warn: (message) => host.warn(message),
      isOpen: (path) => this.isOpen(path),
    });
    this.#batcher = new Batcher(
      () => ({ debounce: this.debounce, seesWrites: this.#observer.source.seesWrites }),
      () => performance.now(),
    );
    this.#observer = new Observer(scope, options, {
      observe: (observation) => this.#observe(observation),
      closed: (path) => {
        this.#batcher.closed(path);
        this.#wake();
      },
      overtaken: (path) => this.#batcher.repeat(path),
      moved: (from, to) => this.#batcher.moved(from, to),
      skipped: (path) => {
        if (!GIT_INTERNALS.test(path)) trace(`${path} changed, but no rule sees it; "spotter explain" says why`);
      },
      warn: (message) => host.warn(message),
      gone: () => host.gone(),
    });
    this.#ignoreFiles = new IgnoreFiles(this.#observer.tree, trace);
    this.#ignoreFiles.setScope(scope);
  }

  get backend(): string {
    return this.#observer.source.name;
  }

  /** Whether the source reports every write, and not only that a file differs. */
  get seesWrites(): boolean {
    return this.#observer.source.seesWrites;
  }

  get tree(): Tree {
    return this.#observer.tree;
  }

  get folders(): number {
    return this.#observer.tree.folders.size;
  }

  async start(since: number): Promise<void> {
    await this.#observer.start(since);
    this.#ignoreFiles.preload();
    if (this.#state === 'starting') this.#state = 'waiting';
    this.#wake();
  }

  files(): string[] {
    const files = this.#files?.deref() ?? this.#observer.tree.files();
    this.#files = new WeakRef(files);
    return files;
  }

  setScope(scope: Scope, since: number): void {
    if (this.#state === 'closed') return;
    this.#files = undefined;
    this.#ignoreFiles.setScope(scope);
    this.#observer.setScope(scope, since);
    this.#refittedAt = performance.now();
    this.#ignoreFiles.preload();
  }

  rescan(): Promise<void> {
    return this.#observer.rescan();
  }

  /** Resolves when all that has happened so far is observed. */
  async drain(): Promise<void> {
    await this.#observer.drain();
    this.#pushTransients();
  }

  /**
   * Resolves when git is not at work, and what has happened so far to the paths of concern has been pushed.
   * Files that are still being written are waited for only with `open`. Without `git`, git matters only if it
   * holds back one of those paths.
   */
  async flush(concerns: (path: string) => boolean = () => true, open = false, git = true): Promise<void> {
    if (open) await this.#observer.swept;
    await this.drain();
    // A changed ignore file may bring a save into view.
    const { scope } = this.#observer.tree;
    const paths = this.#batcher.waiting(open).filter((path) => concerns(path) || scope.isIgnoreFile(path));
    if (this.#state === 'closed' || (paths.length === 0 && !(git && this.#git.isBusy()))) return;
    await new Promise<void>((done) => {
      this.#flushes.add({
        paths,
        open,
        skipsGit: !git && !paths.some((path) => concerns(path) && !scope.isIgnoreFile(path)),
        done,
      });
      this.#wake();
    });
  }

  /** Whether a writer has the file open. It will be in a later batch. */
  isOpen(path: string): boolean {
    return this.#batcher.isOpen(path);
  }

  /** Pushes what there is without waiting for quiet, even removals that may yet turn out to be saves. */
  pushNow(): void {
    this.#push(true);
  }

  async close(): Promise<void> {
    this.#state = 'closed';
    this.#ignoreFiles.close();
    this.#timer?.cancel();
    for (const { done } of this.#flushes) done();
    await this.#observer.close();
  }

  #wake(): void {
    this.#checkAt(0);
  }

  #observe(observation: Observation): void {
    const { kind, path, open } = observation;
    this.#files = undefined;
    this.host.trace?.(`${path}: ${kind}${open ? ', still open' : ''}`);
    if (!this.#ignoreFiles.note(observation)) this.#git.note(path);
    this.#batcher.add(observation);
    this.#wake();
  }

  /** The scope may have narrowed since a change was seen, and ignore files are watched for their own sake. */
  #wanted(changes: TimedChange[]): TimedChange[] {
    const { scope, linked } = this.#observer.tree;
    const wanted = changes.filter(
      ({ path, from, dir = false, at }) =>
        (at > this.#refittedAt && !scope.isIgnoreFile(path)) ||
        scope.wants(path, dir) ||
        (from && scope.wants(from, dir)),
    );
    return linked.isEmpty ? wanted : withoutSpareNames(scope, wanted);
  }

  #checkAt(at: number): void {
    if (this.#state !== 'waiting' || at >= (this.#timer?.at ?? Infinity)) return;
    this.#timer?.cancel();
    const check = () => void this.#check();
    const delayMs = at - performance.now();
    // A timer takes a whole millisecond at least, which is half the wait after a lone save.
    if (delayMs >= 1) {
      const timeout = setTimeout(check, delayMs);
      this.#timer = { at, cancel: () => clearTimeout(timeout) };
    } else {
      const immediate = setImmediate(check);
      this.#timer = { at: 0, cancel: () => clearImmediate(immediate) };
    }
  }

  async #check(): Promise<void> {
    this.#timer = undefined;
    this.#pushTransients();
    const due = this.#isDue();
    if (!due && this.#flushes.size === 0) return;
    if (this.#git.isBusy()) {
      for (const flush of this.#flushes) if (flush.skipsGit && this.#flushes.delete(flush)) flush.done();
      return this.#checkAt(performance.now() + GIT_POLL_MS);
    }
    if (!due) return this.#endFlushes([]);
    // Events still on their way may belong to this batch, or show that a file is being written again.
    this.#state = 'checking';
    await this.#observer.drain();
    if (this.#state !== 'checking') return;
    this.#state = 'waiting';
    if (!this.#isDue()) return this.#endFlushes([]);
    if (this.#git.isBusy()) return this.#wake();
    if (!this.#observer.root.check()) return;
    // Files that have just come into view belong to this batch, once it is known that nobody is writing them.
    if (this.#applyIgnoreFiles()) this.#wake();
    else this.#push(false);
  }

  #push(impatient: boolean): void {
    this.#pushTransients();
    const changes = this.#batcher.take(impatient);
    this.#git.forget();
    this.#wake();
    this.host.batch(this.#wanted(changes));
    this.#endFlushes(changes);
  }

  #pushTransients(): void {
    const transients = this.#batcher.takeTransients();
    if (transients.length > 0) this.host.transient?.(transients);
  }

  #endFlushes(pushed: TimedChange[]): void {
    for (const flush of this.#flushes) {
      const waiting = new Set(this.#batcher.waiting(flush.open));
      for (const { path } of pushed) waiting.delete(path);
      flush.paths = flush.paths.filter((path) => waiting.has(path));
      if (flush.paths.length === 0 && this.#flushes.delete(flush)) flush.done();
    }
  }

  /** Also sets the timer for the next thing to wait for. */
  #isDue(): boolean {
    const { dueAt, releaseAt } = this.#batcher.schedule();
    const due = dueAt <= performance.now();
    this.#checkAt(due ? releaseAt : Math.min(dueAt, releaseAt));
    return due;
  }

  #applyIgnoreFiles(): boolean {
    if (!this.#ignoreFiles.areChanged) return false;
    this.#files = undefined;
    const isApplied = this.#ignoreFiles.apply(this.#batcher.peek().flatMap(({ path, from }) => [path, from ?? '']));
    this.#refittedAt = performance.now();
    return isApplied;
  }
}
