import { setTimeout as sleep } from 'node:timers/promises';
import type { Exit } from '../../events.js';
import type { Activity, ChildOptions, Started } from '../contract.js';
import { INTERRUPTED, runChain } from './chain.js';
import type { Interrupter } from './interrupter.js';
import { Job, TERMINATED } from './job.js';
import { launch } from './launch.js';
import { portsOf } from './ports.js';
import type { Invocation } from './program.js';
import { wayToRun } from './shell.js';
import type { Stdio } from './streams.js';
import { Variables } from './variables.js';
import { Wiring } from './wiring.js';

// Most processes end within a few milliseconds; the slow ones need no close watch.
const FIRST_POLL_MS = 2;
const LONGEST_POLL_MS = 25;
// What follows the program in a pipeline has this long to pass on its last words and end by itself.
const PIPELINE_MS = 500;
// A process that is stuck in a driver survives even being terminated.
const GIVE_UP_MS = 5000;

/** A command with its job, its input and its output. */
export class WindowsCommand implements Started {
  /** Of the program that it started last. */
  pid: number | undefined;
  readonly exited: Promise<Exit>;
  readonly #job = new Job();
  readonly #wiring: Wiring;
  readonly #stop = new AbortController();
  /** The programs that it has started and that still run, in the order of their pipeline. */
  readonly #programs = new Map<number, Invocation>();
  /** What to report of a program that spotter terminates. */
  #signal: NodeJS.Signals | undefined;
  #ending: Promise<void> | undefined;
  #over = false;

  constructor(
    readonly options: ChildOptions,
    readonly interrupter: Interrupter,
  ) {
    this.#wiring = new Wiring(options);
    this.exited = this.#run();
    if (options.input === 'open') interrupter.prepare();
  }

  async end(signal: NodeJS.Signals, delayMs: number): Promise<void> {
    this.#stop.abort();
    if (signal === 'SIGKILL') this.kill();
    this.#ending ??= this.#end(signal, delayMs);
    await this.#ending;
  }

  kill(signal: NodeJS.Signals = 'SIGKILL'): void {
    this.#signal ??= signal;
    this.#stop.abort();
    this.#job.terminate();
  }

  hasSurvivors(): boolean {
    return !this.#over || this.#job.members().length > 0;
  }

  // Windows has no Ctrl-Z, and a pipe has no size.
  suspend(): void {}
  resume(): void {}
  resize(): void {}

  write(bytes: Uint8Array, onTaken?: () => void): void {
    this.#wiring.write(bytes, onTaken);
  }

  /** Windows does not tell cheaply who waits for a processor. */
  activity(): Activity | undefined {
    const cpuMs = this.#job.cpuMs();
    return cpuMs ? { cpuMs, busyMs: cpuMs, isRunnable: false } : undefined;
  }

  listeningPorts(): number[] | undefined {
    return portsOf(this.#job.members());
  }

  release(): void {
    this.#wiring.finish();
    this.#job.release();
  }

  async #run(): Promise<Exit> {
    const { command, cwd, shell } = this.options;
    const { stdio, env: base } = this.#wiring;
    // By this `spotter remote` knows that it is one of this spotter's commands.
    const env = { ...base, SPOTTER_TREE: `${base.SPOTTER_TREE ?? ''}:${process.pid}.0:` };
    try {
      const way = wayToRun(command, { shell, cwd, env });
      if ('obstacle' in way) throw new Error(way.obstacle);
      if ('invocation' in way) return this.#exitOf(await this.#start(way.invocation, cwd, stdio));
      const host = { cwd, stdio, unsafeValues: way.unsafeValues, env: new Variables(env), stopped: this.#stop.signal };
      return this.#exitOf(await runChain(way.chain, { ...host, start: (...how) => this.#start(...how) }));
    } finally {
      this.#wiring.closeTheirEnds();
      await this.#wiring.drain();
      this.#over = true;
    }
  }

  #start(invocation: Invocation, cwd: string, stdio: Stdio): Promise<number> {
    const { pid, exited } = launch(invocation, { cwd, stdio, job: this.#job, ownConsole: !this.#wiring.sharesConsole });
    this.pid = pid;
    this.#programs.set(pid, invocation);
    return exited.finally(() => this.#programs.delete(pid));
  }

  #exitOf(code: number): Exit {
    if (code === INTERRUPTED) return { code: null, signal: 'SIGINT' };
    return code === TERMINATED ? { code: null, signal: this.#signal ?? 'SIGKILL' } : { code, signal: null };
  }

  /** Every signal but SIGKILL means Ctrl-C, the only request that console programs know. */
  async #end(signal: NodeJS.Signals, delayMs: number): Promise<void> {
    await until(() => !this.hasSurvivors(), delayMs);
    // On spotter's own console a Ctrl-C would reach everything, the user's shell included.
    const inTime = this.#wiring.sharesConsole || (await this.#ask(performance.now() + this.options.graceMs));
    const isGone = () => {
      this.kill(inTime ? signal : 'SIGKILL');
      return !this.hasSurvivors();
    };
    await until(isGone, GIVE_UP_MS);
    await this.#wiring.drain();
  }

  /** The program is asked first, and may wind down its own helpers. False if the grace period runs out. */
  async #ask(deadline: number): Promise<boolean> {
    const left = () => deadline - performance.now();
    const press = async (pids: number[], done?: number[]) => {
      let reached: number[] | undefined;
      void this.interrupter.press(pids, done).then((answer) => (reached = answer));
      await until(() => reached !== undefined, left());
      return reached ?? [];
    };
    const [leader = 0, ...followers] = this.#programs.keys();
    const first = await press(leader ? [leader] : []);
    // cmd.exe asks whether to terminate the batch job, and takes the end of its input for an answer.
    if (this.#programs.get(leader)?.cmd) this.#wiring.endInput();
    if (!(await until(() => !first.includes(leader) || !this.#programs.has(leader), left()))) return false;
    if (followers.length > 0) await until(() => this.#programs.size === 0, Math.min(PIPELINE_MS, left()));
    const others = this.#job.members().filter((pid) => !first.includes(pid));
    // What has no console cannot be asked, so nothing waits for it.
    const asked = [...first, ...(await press(others, first))];
    return until(() => !this.#job.members().some((pid) => asked.includes(pid)), left());
  }
}

async function until(holds: () => boolean, timeMs: number): Promise<boolean> {
  const deadline = performance.now() + timeMs;
  for (let pollMs = FIRST_POLL_MS; !holds(); pollMs = Math.min(pollMs * 1.5, LONGEST_POLL_MS)) {
    if (performance.now() >= deadline) return false;
    await sleep(pollMs);
  }
  return true;
}
