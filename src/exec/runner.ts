import { existsSync } from 'node:fs';
import { messageOf } from '../base/errors.js';
import { resolve } from '../base/paths.js';
import { printable } from '../base/text.js';
import { DEFAULT_GRACE_MS } from '../directives/rule-options.js';
import { type Command, renderCommand } from '../directives/templates/render.js';
import { type Emit, type Exit, inGroup, type Outcome, type RunInfo } from '../events.js';
import { Child, type ChildOptions, statusOf } from '../process/child.js';
import { Reaper } from '../process/reaper.js';
import { environmentOf, type Job, plumbingOf, type RunnerOptions } from './job.js';
import { isFailure, NO_EXIT, type Result } from './outcome.js';
import { Output } from './output.js';
import { Recent } from './recent.js';
import { type RunningCommand, RunningCommands } from './running-commands.js';

// Enough for a compiler's errors, and for some thousand lines of a group's log.
const FAILURE_BYTES = 64 * 1024;
// The status of a command that SIGINT has ended.
const INTERRUPTED = 130;
const LOG_BYTES = 256 * 1024;

export interface Run {
  job: Job;
  pid: number;
  result: Promise<Result>;
  /** Ends the command's tree. The first outcome given stands. */
  end(outcome: Exclude<Outcome, 'pass'>, signal?: NodeJS.Signals, delayMs?: number): void;
}

/** A command or a server that has been started. */
export interface Process {
  child: Child;
  exited: Promise<Exit>;
  /** The end of its output, if that passes through spotter. */
  recent(): string | undefined;
  /** Delivers the last output. Call it when done with the process. */
  release(): void;
}

/** Processes that were started ahead of their jobs. */
export interface SpareSource {
  /** Undefined unless the job's spare is still loading. */
  loading(job: Job): Promise<void> | undefined;
  /** The spare, now running the job, if there is one that is as good as a new process. */
  take(job: Job, options: ChildOptions): Child | undefined;
}

/** Learns what jobs load. */
export interface JobTracer {
  environment(job: Job, env: NodeJS.ProcessEnv): NodeJS.ProcessEnv;
  /** Returns what to call when the job has exited. */
  started(job: Job): ((code: number | null, wasEnded: boolean) => void) | undefined;
}

/** Starts commands and reports on them. */
export class Runner {
  readonly running = new Set<Run>();
  readonly commands = new RunningCommands();
  /** Set when spotter stops: from then on only `stop` commands are to start. */
  halted = false;
  /** Present once a rule wants a spare. */
  spares: SpareSource | undefined;
  /** Present once a rule with `warm` has run. */
  warm: { applyProject(project: Job['project']): void; close(): Promise<void> } | undefined;
  /** Gives one while a rule has `imports`. */
  tracer: () => JobTracer | undefined = () => undefined;
  readonly #reaper = new Reaper();
  readonly #children = new Set<Child>();
  readonly #logs = new Map<string, Recent>();
  #lastId = 0;

  constructor(
    readonly emit: Emit,
    readonly options: RunnerOptions,
  ) {}

  describe(job: Pick<Job, 'group' | 'owner' | 'paths'> & { command: Pick<Command, 'text'> }): RunInfo {
    const { directive, origin, name } = job.owner;
    const what = { directive, rule: origin, ...(name && { name }), ...inGroup(job.group) };
    return { id: ++this.#lastId, ...what, command: job.command.text, paths: job.paths };
  }

  /** `attach` gives the job its process, which by default is a new one. */
  start(job: Job, attach = (info: RunInfo, output: Output) => this.spawn(job, info, output)): Run {
    const { project, owner, test } = job;
    const { quiet, jobs = 1 } = project.settings;
    const info = this.describe(job);
    const live = !quiet && !(test && jobs > 1);
    const output = new Output(info, this.emit, { live, keep: !live || test !== undefined });
    this.emit({ type: 'run', ...info });
    const startedAt = performance.now();
    const { child, exited, recent, release } = attach(info, output);

    let imposed: Outcome | undefined;
    const endings: Promise<void>[] = [];
    const end: Run['end'] = (outcome, signal, delayMs) => {
      imposed ??= outcome;
      // Only a command that shares the terminal has had the Ctrl-C that the delay is for.
      endings.push(child.end(signal, child.options.input === 'terminal' ? delayMs : 0));
    };
    const timer = owner.timeoutMs && setTimeout(() => end('timeout'), owner.timeoutMs);
    const finish = async (): Promise<Result> => {
      const exit = await exited;
      clearTimeout(timer);
      // A Ctrl-C may end the command before spotter has handled its own, and background jobs ignore that signal.
      if (!imposed && child.options.input === 'terminal' && statusOf(exit) === INTERRUPTED) endings.push(child.end());
      // The list may grow meanwhile.
      for (const ending of endings) await ending;
      this.running.delete(run);
      release();
      const ruling = imposed ? undefined : test?.judge(exit, recent);
      const outcome = imposed ?? ruling?.outcome ?? (exit.code === 0 ? 'pass' : 'fail');
      const durationMs = Math.round(performance.now() - startedAt);
      if (!quiet || isFailure(outcome)) output.show();
      if (outcome !== 'cancelled') test?.keep(output);
      output.close();
      this.emit({ type: 'result', ...info, ...ruling, outcome, ...exit, durationMs });
      return { outcome, ...exit, ...(isFailure(outcome) && { output: recent() }) };
    };
    const run: Run = { job, pid: child.pid, result: finish(), end };
    this.running.add(run);
    return run;
  }

  /** `overhear` gets the output too, even where that would otherwise not pass through spotter. */
  spawn(job: Job, info: RunInfo, output: Output, overhear?: (bytes: Buffer) => void): Process {
    const { group } = job;
    const command: RunningCommand = { info, ...plumbingOf(job, this.options) };
    const recent = new Recent(FAILURE_BYTES);
    const onOutput = (bytes: Buffer) => {
      recent.write(bytes);
      this.#logOf(group).write(bytes, info.id);
      if (command.captured) output.write(bytes);
      else process.stdout.write(Buffer.from(bytes));
      overhear?.(bytes);
    };
    output.isFromTerminal = command.ownTerminal;
    this.commands.add(command);
    const options = this.optionsOf(job, onOutput);
    const traced = this.tracer()?.started(job);
    const child = job.test?.start?.(options) ?? this.spares?.take(job, options) ?? this.launch(options);
    command.child = child;
    this.#children.add(child);
    const exited = child.exited.catch((error) => {
      this.#fault(job, `the command could not be started: ${messageOf(error)}`);
      return NO_EXIT;
    });
    void exited.then(() => this.commands.delete(command));
    if (traced) void exited.then(({ code }) => traced(code, child.wasEnded));
    return {
      child,
      exited,
      recent: () => (command.captured ? recent.text() : undefined),
      release: () => this.#children.delete(child) && child.release(),
    };
  }

  /** How a job is started. `onOutput` is left out unless its output passes through spotter. */
  optionsOf(job: Job, onOutput: (bytes: Buffer) => void): ChildOptions {
    const { project, group, owner } = job;
    const plumbing = plumbingOf(job, this.options);
    const isOverheard = owner.directive === 'serve' && (owner.ready?.kind === 'text' || owner.startsWatcher);
    const env = environmentOf(job, plumbing);
    return {
      shell: project.shell,
      ...this.#placeOf(job),
      env: this.tracer()?.environment(job, env) ?? env,
      input: plumbing.input,
      onOutput: plumbing.captured || isOverheard ? onOutput : undefined,
      terminal: plumbing.ownTerminal ? this.options.terminal?.(group) : undefined,
      signal: owner.directive === 'serve' ? owner.signal : 'SIGTERM',
      graceMs: owner.directive === 'serve' ? owner.graceMs : DEFAULT_GRACE_MS,
    };
  }

  /** Starts a process that nobody is told of. It ends if spotter is killed. */
  launch(options: ChildOptions): Child {
    return new Child(options, this.#reaper);
  }

  /** Adds whole lines that no command has printed to a group's output, under the id 0. */
  print(group: string, text: string): void {
    this.#logOf(group).write(Buffer.from(text));
    this.emit({ type: 'output', id: 0, ...inGroup(group), text });
  }

  /** A group's recent output. */
  logs(group: string): string {
    return this.#logOf(group).text();
  }

  /** Cancels what runs. Those on the terminal are left `delayMs` to act on a Ctrl-C that has reached them too. */
  halt(delayMs: number): void {
    this.halted = true;
    for (const run of this.running) run.end('cancelled', undefined, delayMs);
  }

  /** Kills every command and server before it returns. */
  kill(): void {
    this.halted = true;
    for (const child of this.#children) child.kill();
  }

  /** Stops those that a Ctrl-Z on the terminal does not reach. Returns the function that continues them. */
  suspend(): () => void {
    const apart = [...this.#children].filter(({ options }) => options.input !== 'terminal');
    for (const child of apart) child.suspend();
    return () => {
      for (const child of apart) child.resume();
    };
  }

  async close(): Promise<void> {
    await this.warm?.close();
    await this.#reaper.close();
  }

  /** A command fails rather than run without its folder or its variables. Only `stop` has to run all the same. */
  #placeOf(job: Job): { cwd: string; command: Command } {
    const { dir, directive } = job.owner;
    const cwd = resolve(job.project.cwd, dir);
    const envError = job.project.envErrorOf(job.owner.group);
    const isGone = dir !== '' && !existsSync(cwd);
    if (directive === 'stop' || !(isGone || envError)) return { cwd, command: job.command };
    if (envError) this.#fault(job, printable(`${envError.message}; ${envError.remedy}`));
    else this.#fault(job, `the folder ${printable(dir)} is gone; bring it back, or change "in="`);
    return { cwd, command: renderCommand(['exit 1'], () => '') };
  }

  #fault({ owner, group }: Job, message: string): void {
    this.emit({ type: 'error', ...inGroup(group), message: `${owner.origin}: ${message}` });
  }

  #logOf(group: string): Recent {
    const log = this.#logs.get(group) ?? new Recent(LOG_BYTES);
    this.#logs.set(group, log);
    return log;
  }
}
