import { asModified, type Change } from '../change.js';
import type { Rule } from '../directives/rules.js';
import { messageOf } from '../errors.js';
import type { Emit, Events } from '../events.js';
import type { Project } from '../project/project.js';
import { listSome } from '../text.js';
import type { TimedChange } from '../watch/net-change.js';
import { Contents } from './content.js';
import { type Batch, Execution, type Parts } from './execution.js';
import { LoopGuard } from './loops.js';
import { joinChanges } from './plan.js';
import { isFailure } from './runner.js';
import { Scheduler } from './scheduler.js';

/** Where changes wait. It calls `Dispatcher.due` when they make a batch. */
export interface Feed {
  peek(): TimedChange[];
  take(): TimedChange[];
  wake(): void;
  drain(): Promise<void>;
}

export interface DispatcherHost extends Events {
  readonly emit: Emit;
  readonly project: Project;
  files(): string[];
}

/** Decides what runs next, one batch at a time: the feed's changes, or what was asked for. */
export class Dispatcher {
  feed: Feed | undefined;
  paused = false;
  readonly #scheduler: Scheduler;
  readonly #loops: LoopGuard;
  readonly #lastRun: Contents;
  #execution: Execution | undefined;
  #hold: NodeJS.Timeout | undefined;
  #changesWait = false;
  #owesIdleHook = false;
  #asked: Set<string> | 'everything' | undefined;
  #tally = { passed: 0, failed: 0 };

  constructor(
    readonly host: DispatcherHost,
    readonly parts: Parts,
  ) {
    this.#loops = new LoopGuard(new Contents(host.project.cwd));
    this.#lastRun = new Contents(host.project.cwd);
    this.#scheduler = new Scheduler({
      between: () => this.#between(),
      idle: () => this.feed?.wake(),
      failed: (error) => host.emit({ type: 'error', message: messageOf(error) }),
    });
    host.on('run', ({ rule }) => this.#loops.running(rule, performance.now()));
    host.on('result', ({ directive, outcome }) => {
      if (directive === 'on') return;
      this.#tally.passed += Number(outcome === 'pass');
      this.#tally.failed += Number(isFailure(outcome));
    });
  }

  get othersWait(): boolean {
    return this.#changesWait || this.#scheduler.waiting > 0;
  }

  /** The feed has a batch. */
  due(): void {
    const { feed } = this;
    if (!feed || this.paused || this.parts.runner.halted) return;
    if (this.#scheduler.busy) {
      this.#changesWait = true;
      this.#execution?.offer(() => feed.peek().filter((change) => !this.#isNothingNew(change)));
      return;
    }
    clearTimeout(this.#hold);
    const holdMs = this.#loops.holdUntil(() => feed.peek()) - performance.now();
    if (holdMs <= 0) return void this.#scheduler.add(() => this.#runChanges());
    this.#trace(`waiting ${Math.round(holdMs)} ms to see whether these changes go on without a command running`);
    this.#hold = setTimeout(() => feed.wake(), holdMs + 1);
  }

  /** Queues work that no change has caused. */
  add(work: () => Promise<void>): Promise<boolean> {
    return this.#scheduler.add(() => {
      this.#loops.restart();
      return work();
    });
  }

  /** Runs the rules for some files, or all. Requests that wait together make one batch. */
  request(paths?: string[]): void {
    const earlier = this.#asked;
    this.#asked = !paths || earlier === 'everything' ? 'everything' : new Set([...(earlier ?? []), ...paths]);
    if (earlier) return;
    void this.add(async () => {
      const everything = this.#asked === 'everything';
      const files = everything ? this.host.files() : [...(this.#asked ?? [])].sort();
      this.#asked = undefined;
      await this.execute({ cause: 'request', changes: files.map(asModified), everything });
    });
  }

  /** Only for work that has its turn. */
  async execute(batch: Batch): Promise<void> {
    const { project } = this.host;
    const execution = new Execution(project, batch, this.parts);
    const { changes } = execution;
    if (!changes)
      return this.#trace(`nothing to run for ${listSome(batch.changes.map(({ path }) => path)) || 'this batch'}`);
    if (project.settings.skipUnchanged) this.#lastRun.remember(changes);
    this.#execution = execution;
    await this.announce(batch.cause, changes, () => execution.run());
    this.#execution = undefined;
    if (execution.unfinished.size > 0) void this.#scheduler.add(() => this.#runChanges(execution.unfinished));
  }

  /** Does work that has its turn between a `batch` and a `done` event. */
  async announce(cause: Batch['cause'], changes: Change[], work: () => Promise<void>): Promise<void> {
    const startedAt = performance.now();
    this.#tally = { passed: 0, failed: 0 };
    this.host.emit({ type: 'batch', cause, changes });
    await work();
    const tests = await this.parts.suite?.finish(this.host.project);
    const durationMs = Math.round(performance.now() - startedAt);
    this.host.emit({ type: 'done', ...this.#tally, durationMs, ...(tests && { tests }) });
    this.#owesIdleHook = true;
  }

  idle(): Promise<void> {
    return this.#scheduler.idle();
  }

  close(): Promise<void> {
    clearTimeout(this.#hold);
    return this.#scheduler.close();
  }

  async #runChanges(unfinished = new Map<Rule, Change[]>()): Promise<void> {
    this.#changesWait = false;
    const taken = this.paused ? [] : (this.feed?.take() ?? []);
    const { changes: admitted, loop } = this.#loops.admit(taken);
    if (loop) this.host.emit({ type: 'warning', message: loop });
    let changes: Change[] = admitted.filter((change) => !this.#isNothingNew(change));
    if (changes.length < taken.length && !loop) {
      const kept = new Set(changes);
      const skipped = taken.filter((change) => !kept.has(change)).map(({ path }) => path);
      this.#trace(`skipping ${listSome(skipped)}: the same content as at the last run`);
    }
    const resumed = new Map(loop ? [] : unfinished);
    for (const [rule, older] of resumed) {
      // A reload has replaced the rule.
      if (!this.host.project.rules.includes(rule) && resumed.delete(rule)) changes = joinChanges(older, changes);
    }
    if (changes.length + resumed.size > 0) await this.execute({ cause: 'change', changes, resumed });
  }

  #isNothingNew(change: TimedChange): boolean {
    return (
      this.#loops.isEcho(change) ||
      Boolean(this.host.project.settings.skipUnchanged && this.#lastRun.isUnchanged(change))
    );
  }

  /** Whatever the commands wrote must be observed before their time counts as over. */
  async #between(): Promise<void> {
    if (this.#loops.isRunning) await this.feed?.drain();
    const { project } = this.host;
    const hookIsDue = this.#owesIdleHook && this.#scheduler.waiting === 0 && project.tasks('idle').length > 0;
    if (hookIsDue && (this.paused || !this.feed?.peek().length)) {
      this.#owesIdleHook = false;
      await this.parts.tasks.run(project, 'idle');
      await this.feed?.drain();
    }
    this.#loops.ran(performance.now());
  }

  #trace(message: string): void {
    if (this.host.project.settings.debug) this.host.emit({ type: 'debug', message });
  }
}
