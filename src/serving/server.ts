import { setTimeout as sleep } from 'node:timers/promises';
import { resolve } from '../base/paths.js';
import { printable } from '../base/text.js';
import type { CommandRule } from '../directives/rules.js';
import { portOf, type Readiness } from '../directives/values.js';
import { type EventNamed, type Exit, inGroup, type RunInfo } from '../events.js';
import type { Job } from '../exec/job.js';
import { describeExit, NO_EXIT } from '../exec/outcome.js';
import { Output } from '../exec/output.js';
import type { Process, Runner } from '../exec/runner.js';
import { holderOf } from '../process/ports.js';
import { ONE_LINER } from '../project/read.js';
import type { Rounds } from '../rounds/rounds.js';
import { statPath } from '../watch/stamp.js';
import { Health } from './health.js';
import { InstallWatch } from './installs.js';
import { describeReadiness, listenerAt, Probe } from './readiness.js';
import { protocolOf } from './services.js';
import { roundsOf } from './tool.js';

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
  rounds: Rounds;
  health: Health;
  /** Set once the command has exited and left a process running. Resolves when that has shown whether it stays. */
  background?: Promise<void>;
  staysInBackground?: true;
  /** The last round that was announced. */
  lastRound?: string;
}

const FIRST_BACKOFF_MS = 250;
const LONGEST_BACKOFF_MS = 30_000;
// A server that stayed up this long is not crashing at its start.
const STABLE_MS = 10_000;
export const READY_WITHIN_MS = 60_000;
// A file that changes right after every crash is written by a hook, or is a copy of spotter's output.
const PROMPT_SAVE = { withinMs: 1000, mostInARow: 8 };
const PORT_RECHECK_MS = 500;
// What a command leaves behind may only be slow to end.
const BACKGROUND_MS = 500;
// When the ports of a server that has not named one are looked for, after its start. Then spotter sleeps.
const PORT_SEARCHES_MS = [500, 1500, 4000, 10_000];

export type ServerJob = Job & { owner: CommandRule };

export interface ServerHost {
  runner: Runner;
  /** The servers of all groups. */
  servers(): Server[];
  changed(): void;
  crashed(job: ServerJob, exit: Exit): void;
  /** It is time to try again, if its group allows. */
  revive(server: Server): Promise<void>;
  /** The server has started, or its tool has begun a round or come to rest. `hasBuilt` if a new round has passed. */
  roundChanged(server: Server, hasBuilt: boolean): void;
}

/** One `serve` rule's process. */
export class Server {
  /** By `performance.now()`. */
  startedAt = -Infinity;
  /** When it got its present state, by the calendar's clock. */
  since = Date.now();
  /** The server is stopped only in order to start again at once. */
  isComingBack = false;
  /** Its process is asked to end only when this has resolved. */
  beforeStop: (() => Promise<void>) | undefined;
  #state: State = { kind: 'stopped' };
  /** Belongs to the present state. */
  #timer: NodeJS.Timeout | undefined;
  /** Present while the server is crashed. */
  #installs: InstallWatch | undefined;
  #hadEarlyInstall = false;
  #backoffMs = FIRST_BACKOFF_MS;
  #reviving = false;
  #promptRetries = 0;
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

  /** Why the server fails although its process runs. Unlike `failure`, that holds no other rule or group. */
  get fault(): { reason: string; output: string | undefined } | undefined {
    const { rounds, health, process } = this;
    if (rounds?.state.kind === 'failed') return rounds.state;
    return health?.fault && !this.failure ? { reason: health.fault, output: process?.recent() } : undefined;
  }

  /** The process, which may have exited. */
  get process(): Process | undefined {
    return this.#instance;
  }

  /** Undefined unless the process runs. */
  get rounds(): Rounds | undefined {
    return this.state === 'ended' || this.state === 'crashed' ? undefined : this.#instance?.rounds;
  }

  get health(): Health | undefined {
    return this.#instance?.health;
  }

  /** The port that `ready` names, or else the one that the server was found to listen on. */
  get port(): number | undefined {
    return portOf(this.rule.ready) ?? this.health?.ports[0];
  }

  /** Where the server listens, the main address first. */
  get urls(): string[] {
    const { ready } = this.rule;
    const protocol = ready?.kind === 'url' ? new URL(ready.url).protocol : protocolOf(this.job.command.text);
    const ports = this.state === 'ready' && this.port ? [this.port, ...(this.health?.ports ?? [])] : [];
    return [...new Set(ports)].map((port) => `${protocol}//localhost:${port}`);
  }

  /** Finds out how the server is doing. With `waits`, a server that is loading or in a round is waited for. */
  async check(waits = true): Promise<void> {
    const instance = this.#instance;
    if (waits && this.#installs?.hasChanged) return this.host.revive(this);
    // A pipeline such as `node app.js | pino-pretty` exits with 0 when the server crashes, so only its port tells.
    if (!instance || !(this.state === 'ready' || (this.state === 'ended' && this.rule.ready))) return;
    await (waits ? instance.health.check() : instance.health.glance());
    if (waits) await instance.background;
    if (this.#isRunning(instance) && instance.staysInBackground && !instance.child.hasSurvivors())
      this.#crash(instance, 'it has ended in the background', { code: 1, signal: null });
  }

  /** A tool that watches by itself cannot see the save that mends its crash. Writes before the crash do not count. */
  noteSave(path: string): void {
    if (this.state !== 'crashed' || !this.#instance?.rounds.isExpected) return;
    const delayMs = (statPath(resolve(this.job.project.cwd, path))?.stats.ctimeMs ?? 0) - this.since;
    if (delayMs < 0) return;
    this.#promptRetries = delayMs < PROMPT_SAVE.withinMs ? this.#promptRetries + 1 : 0;
    if (this.#promptRetries <= PROMPT_SAVE.mostInARow) void this.host.revive(this);
    if (this.#promptRetries !== PROMPT_SAVE.mostInARow + 1) return;
    const loop = `stopped a loop: ${printable(path)} changes right after each crash of ${this.rule.origin}`;
    this.host.runner.emit({
      type: 'warning',
      ...inGroup(this.job.group),
      message: `${loop}. A later save tries again.`,
    });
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

  get #instance(): Instance | undefined {
    return 'instance' in this.#state ? this.#state.instance : undefined;
  }

  #isRunning(instance: Instance): boolean {
    return this.#instance === instance && this.rounds !== undefined;
  }

  #spawn(paths: string[]): void {
    const { job } = this;
    const { runner } = this.host;
    const { ready } = job.owner;
    const info = runner.describe({ ...job, paths });
    const output = new Output(info, runner.emit, { live: true });
    const probe = ready && new Probe(ready, () => health.findPorts().length > 0);
    this.startedAt = performance.now();
    const process = runner.spawn(job, info, output, (bytes) => {
      probe?.overhear?.(bytes);
      rounds.write(bytes);
    });
    const rounds = roundsOf(job, process.child, () => this.#roundChanged(instance));
    const health: Health = new Health(job.owner, process.child, rounds, () => this.#isRunning(instance));
    const instance: Instance = { ...process, info, output, probe, rounds, health };
    this.#report('started', instance);
    if (ready) this.#awaitReady(instance, ready);
    else this.#enter({ kind: 'ready', instance });
    this.host.roundChanged(this, false);
    void instance.exited.then((exit) => this.#exited(instance, exit));
    if (portOf(ready) === undefined) void this.#searchPorts(instance);
    void probe?.ready.then(() => {
      this.#report('ready', instance);
      this.#enter({ kind: 'ready', instance });
    });
  }

  #awaitReady(instance: Instance, ready: Readiness): void {
    const { timeoutMs = READY_WITHIN_MS } = this.rule;
    const starting = this.#enter({ kind: 'starting', instance });
    if (this.#state !== starting) return;
    this.#timer = setTimeout(() => {
      const failure = `not ready after ${timeoutMs / 1000} s: ${printable(describeReadiness(ready))}`;
      this.#complain(instance.info, `the server is ${failure}`, 'Check "ready=", or give it longer with "timeout="');
      this.#enter({ kind: 'late', instance, failure });
    }, timeoutMs);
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
      else void this.host.revive(this);
    };
    this.#timer = setTimeout(recheck, PORT_RECHECK_MS);
  }

  async #searchPorts(instance: Instance): Promise<void> {
    for (const delayMs of PORT_SEARCHES_MS) {
      await sleep(delayMs, undefined, { ref: false });
      if (!this.#isRunning(instance)) return;
      if (instance.health.findPorts().length > 0 && this.urls.length > 0)
        return this.host.runner.emit({ type: 'listening', ...instance.info, urls: this.urls });
    }
  }

  #roundChanged(instance: Instance): void {
    const { state } = instance.rounds;
    if (state.kind === 'unknown') return;
    const round = `${state.kind} ${state.beganAt}`;
    const isNew = round !== instance.lastRound;
    instance.lastRound = round;
    if (state.kind === 'passed') this.#promptRetries = 0;
    const reason = 'reason' in state && state.reason;
    if (isNew) this.host.runner.emit({ type: 'round', ...instance.info, state: state.kind, ...(reason && { reason }) });
    // A restarter outlives its program, so a crash before the server is ready shows only as a failed round.
    const { ready } = this.rule;
    if (ready && instance.rounds.restarts && this.#instance === instance) {
      if (this.state === 'starting' && state.kind === 'failed')
        this.#enter({ kind: 'late', instance, failure: state.reason });
      else if (this.state === 'late' && state.kind === 'busy') this.#awaitReady(instance, ready);
    }
    this.host.roundChanged(this, isNew && state.kind === 'passed');
  }

  #exited(instance: Instance, exit: Exit): void {
    if (this.process !== instance) return;
    // A one-liner is as often a test run, and what that leaves behind is no server.
    const isOneLiner = this.rule.origin.startsWith(`${ONE_LINER}:`);
    const isInBackground = exit.code === 0 && !isOneLiner && instance.child.hasSurvivors();
    if (!isInBackground) {
      this.#ended(instance, exit);
      return;
    }
    instance.background = sleep(BACKGROUND_MS).then(() => {
      instance.staysInBackground = true;
      if (this.#isRunning(instance) && !instance.child.hasSurvivors() && !instance.health.ports[0])
        this.#ended(instance, exit);
    });
  }

  #ended(instance: Instance, exit: Exit): void {
    const wasReady = this.state === 'ready';
    instance.probe?.close();
    instance.rounds.close();
    if (exit.code !== 0) {
      this.#crash(instance, describeExit(exit), exit);
      return;
    }
    this.#report('exited', instance, exit);
    const failure = 'it ended before it was ready';
    if (!wasReady)
      this.#complain(instance.info, failure, 'Unless it has crashed, keep it in the foreground or use "start:"');
    this.#enter(wasReady ? { kind: 'ended', instance } : { kind: 'crashed', instance, failure });
  }

  #crash(instance: Instance, failure: string, exit: Exit): void {
    instance.rounds.close();
    this.#report('exited', instance, exit);
    this.#enter({ kind: 'crashed', instance, failure });
    this.host.crashed(this.job, exit);
    if (performance.now() - this.startedAt > STABLE_MS) this.#backoffMs = FIRST_BACKOFF_MS;
    if (!this.rule.respawn) return;
    this.#timer = setTimeout(() => {
      this.#reviving = true;
      void this.host.revive(this);
    }, this.#backoffMs);
  }

  /** The server may have crashed for want of a package. */
  #watchInstalls(): InstallWatch {
    const { project, owner } = this.job;
    const env = project.environmentOf(owner.group);
    const folder = resolve(project.cwd, owner.dir);
    // An install may end while the server is loading. That counts once in a row, since the command itself may install.
    const since = this.#hadEarlyInstall ? Infinity : Date.now() + 1 - (performance.now() - this.startedAt);
    const installs = new InstallWatch(folder, project.cwd, env, since, () => this.host.revive(this));
    this.#hadEarlyInstall = installs.wasEarly;
    return installs;
  }

  #end(instance: Instance, report: boolean): Promise<void> {
    instance.probe?.close();
    instance.rounds.close();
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
    this.#installs?.close();
    this.#installs = state.kind === 'crashed' ? this.#watchInstalls() : undefined;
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
