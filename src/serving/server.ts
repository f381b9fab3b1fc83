import { printable } from '../base/text.js';
import type { CommandRule } from '../directives/rules.js';
import { portOf } from '../directives/values.js';
import { type EventNamed, type Exit, inGroup, type RunInfo } from '../events.js';
import type { Job } from '../exec/job.js';
import { describeExit, NO_EXIT } from '../exec/outcome.js';
import { Output } from '../exec/output.js';
import type { Process, Runner } from '../exec/runner.js';
import { holderOf } from '../process/ports.js';
import { describeReadiness, listenerAt, Probe } from './readiness.js';

/*
 *   stopped --> checking --> starting --> ready --> ended     it has exited with 0
 *      ^           |            |          ^   '--> crashed   also from starting and late
 *      |           v            '--> late -'
 *      |------- blocked     its port is taken
 *      '------- stopping    from every state that has an instance
 *
 * One that has exited keeps its instance, because what it left running must end before the next one starts.
 */
type State =
  | { kind: 'stopped' }
  | { kind: 'checking' }
  | { kind: 'blocked'; failure: string }
  | { kind: 'starting' | 'ready' | 'ended'; instance: Instance }
  | { kind: 'late' | 'crashed'; instance: Instance; failure: string }
  | { kind: 'stopping'; done: Promise<void> };

interface Instance extends Process {
  info: RunInfo;
  output: Output;
  probe: Probe | undefined;
}

const FIRST_BACKOFF_MS = 250;
const LONGEST_BACKOFF_MS = 30_000;
// A server that stayed up this long is not crashing at its start.
const STABLE_MS = 10_000;
export const READY_WITHIN_MS = 60_000;
const PORT_RECHECK_MS = 500;

export type ServerJob = Job & { owner: CommandRule };

export interface ServerHost {
  runner: Runner;
  /** The servers of all groups. */
  servers(): Server[];
  changed(): void;
  crashed(job: ServerJob, exit: Exit): void;
  /** It is time to try again, if its group allows. */
  revive(server: Server): void;
}

/** One `serve` rule's process. */
export class Server {
  /** By `performance.now()`. */
  startedAt = -Infinity;
  /** When it got its present state, by the calendar's clock. */
  since = Date.now();
  /** Its process is asked to end only when this has resolved. */
  beforeStop: (() => Promise<void>) | undefined;
  #state: State = { kind: 'stopped' };
  /** Belongs to the present state. */
  #timer: NodeJS.Timeout | undefined;
  #waiting: (() => void)[] = [];
  #backoffMs = FIRST_BACKOFF_MS;
  #reviving = false;
  #retired = false;

  constructor(
    public job: ServerJob,
    readonly host: ServerHost,
  ) {}

  get rule(): CommandRule {
    return this.job.owner;
  }

  get state(): State['kind'] {
    return this.#state.kind;
  }

  get isStarting(): boolean {
    return this.state === 'checking' || this.state === 'starting';
  }

  get isUp(): boolean {
    return this.isStarting || this.state === 'ready';
  }

  get isRetired(): boolean {
    return this.#retired;
  }

  /** Why it counts as failing, if it does. */
  get failure(): string | undefined {
    return 'failure' in this.#state ? this.#state.failure : undefined;
  }

  /** Its process, which may have exited. */
  get process(): Process | undefined {
    return 'instance' in this.#state ? this.#state.instance : undefined;
  }

  /** Resolves when it is no longer starting. */
  async settled(): Promise<void> {
    while (this.isStarting) await new Promise<void>((wake) => this.#waiting.push(wake));
  }

  /** Resolves once the process is there, or is known not to come. Stop the old one first. */
  async start(paths: string[] = []): Promise<void> {
    const port = portOf(this.rule.ready);
    if (this.#isDone || this.state !== 'stopped') return;
    this.#backoffMs = this.#reviving ? Math.min(2 * this.#backoffMs, LONGEST_BACKOFF_MS) : FIRST_BACKOFF_MS;
    this.#reviving = false;
    const spare = this.host.runner.spares?.loading(this.job);
    if (port !== undefined || spare) {
      const checking = this.#enter({ kind: 'checking' });
      await spare;
      const isTaken = port !== undefined && ((await listenerAt(port)) || this.#rivalFor(port));
      if (this.#state !== checking) return;
      if (this.#isDone) return void this.#enter({ kind: 'stopped' });
      if (isTaken) return this.#block(port);
    }
    this.#spawn(paths);
  }

  /** Resolves when all of it has ended, with whether there was anything to end. */
  async stop(): Promise<boolean> {
    const state = this.#state;
    if ('instance' in state) await this.#end(state.instance, state.kind !== 'ended' && state.kind !== 'crashed');
    else if (state.kind === 'stopping') await state.done;
    else if (state.kind !== 'stopped') this.#enter({ kind: 'stopped' });
    return 'instance' in state || state.kind === 'stopping';
  }

  /** Stops it for good. */
  async retire(): Promise<void> {
    this.#retired = true;
    await this.stop();
  }

  get #isDone(): boolean {
    return this.#retired || this.host.runner.halted;
  }

  #spawn(paths: string[]): void {
    const { job } = this;
    const { runner } = this.host;
    const { ready, timeoutMs = READY_WITHIN_MS } = job.owner;
    const info = runner.describe({ ...job, paths });
    const output = new Output(info, runner.emit, { live: true });
    const probe = ready && new Probe(ready);
    this.startedAt = performance.now();
    const instance = {
      ...runner.spawn(job, info, output, probe?.overhear),
      info,
      output,
      probe,
    };
    this.#report('started', instance);
    this.#enter({ kind: ready ? 'starting' : 'ready', instance });
    void instance.exited.then((exit) => this.#exited(instance, exit));
    if (!ready) return;
    this.#timer = setTimeout(() => {
      const failure = `not ready after ${timeoutMs / 1000} s: ${printable(describeReadiness(ready))}`;
      this.#complain(info, `the server is ${failure}`, 'Check "ready=", or give it longer with "timeout="');
      this.#enter({ kind: 'late', instance, failure });
    }, timeoutMs);
    void probe?.ready.then(() => {
      this.#report('ready', instance);
      this.#enter({ kind: 'ready', instance });
    });
  }

  /** One that has started but does not listen yet would make this one look ready. */
  #rivalFor(port: number): Server | undefined {
    return this.host.servers().find((other) => other.isUp && other.process && portOf(other.rule.ready) === port);
  }

  #block(port: number): void {
    const rival = this.#rivalFor(port);
    const holder = holderOf(port);
    const stranger = holder ? `pid ${holder.pid} (${printable(holder.command.slice(0, 100))})` : 'another program';
    const who = rival ? `the server at ${rival.rule.origin}` : stranger;
    const failure = `port ${port} is taken by ${who}`;
    const remedy = 'End that program and the server starts, or choose another port';
    this.#complain(this.host.runner.describe(this.job), failure, remedy);
    const blocked = this.#enter({ kind: 'blocked', failure });
    const recheck = async () => {
      const isTaken = (await listenerAt(port)) || this.#rivalFor(port);
      if (this.#state !== blocked) return;
      if (isTaken) this.#timer = setTimeout(recheck, PORT_RECHECK_MS);
      else this.host.revive(this);
    };
    this.#timer = setTimeout(recheck, PORT_RECHECK_MS);
  }

  #exited(instance: Instance, exit: Exit): void {
    if (this.process !== instance) return;
    const wasReady = this.state === 'ready';
    this.#report('exited', instance, exit);
    // It has put itself in the background, and may yet become ready.
    if (exit.code === 0 && !wasReady && instance.child.hasSurvivors()) return;
    instance.probe?.close();
    if (exit.code === 0 && wasReady) {
      this.#enter({ kind: 'ended', instance });
      return;
    }
    const failure = exit.code === 0 ? 'it ended before it was ready' : describeExit(exit);
    if (exit.code === 0) this.#complain(instance.info, failure, 'Keep it in the foreground, or run it with "start:"');
    this.#enter({ kind: 'crashed', instance, failure });
    if (exit.code === 0) return;
    this.host.crashed(this.job, exit);
    if (performance.now() - this.startedAt > STABLE_MS) this.#backoffMs = FIRST_BACKOFF_MS;
    if (!this.rule.respawn) return;
    this.#timer = setTimeout(() => {
      this.#reviving = true;
      this.host.revive(this);
    }, this.#backoffMs);
  }

  #end(instance: Instance, report: boolean): Promise<void> {
    instance.probe?.close();
    const ending = this.beforeStop?.().then(() => instance.child.end()) ?? instance.child.end();
    this.beforeStop = undefined;
    const done = ending.then(async () => {
      const exit = await instance.exited;
      instance.release();
      instance.output.close();
      if (report) this.#report('stopped', instance, exit);
      this.#enter({ kind: 'stopped' });
    });
    this.#enter({ kind: 'stopping', done });
    return done;
  }

  #enter(state: State): State {
    clearTimeout(this.#timer);
    this.#state = state;
    this.since = Date.now();
    for (const wake of this.#waiting.splice(0)) wake();
    this.host.changed();
    return state;
  }

  #complain(info: RunInfo, fault: string, remedy: string): void {
    const { emit } = this.host.runner;
    emit({ type: 'error', ...inGroup(this.job.group), message: `${info.rule}: ${fault}. ${remedy}.` });
    emit({ type: 'server', state: 'unready', pid: this.process?.child.pid ?? 0, ...info, ...NO_EXIT });
  }

  #report(state: EventNamed<'server'>['state'], { child, info }: Instance, exit = NO_EXIT): void {
    this.host.runner.emit({ type: 'server', state, pid: child.pid, ...info, ...exit });
  }
}
