import { setTimeout as sleep } from 'node:timers/promises';
import type { CommandRule } from '../directives/rules.js';
import { portOf } from '../directives/values.js';
import { IdleMeter } from '../process/activity.js';
import type { Child } from '../process/child.js';
import type { Rounds } from '../rounds/rounds.js';
import { answers, listenerAt, portsOf } from './readiness.js';

const POLL_MS = 20;
// A new server has loaded once it has been idle this long. One that never rests gets this much processor time.
const SETTLING = { idleMs: 100, cpuMs: 3000 };
// A server that restarts by itself may wait this long, as for its database, before it listens again.
const REOPENING = { idleMs: 2000, cpuMs: 10_000 };
// For a machine so busy that the server hardly gets the processor.
const LONGEST_WAIT_MS = 30_000;

/** How one process of a server is doing, beyond having started. It is found out only when someone asks. */
export class Health {
  /** The ports that the process was last seen to listen on, the main one first. */
  ports: number[] = [];
  #isClosed = false;
  #urlFails = false;
  /** The port is closed, and the server is at work, as when it restarts by itself. */
  isReopening = false;
  /** The server was still loading when the wait for it was given up. */
  isLoading = false;
  #settled: Promise<void> | undefined;
  readonly #startedAt = performance.now();

  /** `isRunning` turns false when the process has ended or is being replaced. */
  constructor(
    readonly rule: CommandRule,
    readonly child: Child,
    readonly rounds: Rounds,
    readonly isRunning: () => boolean,
  ) {}

  /** Why the server does not count as ready any more. */
  get fault(): string | undefined {
    if (this.isReopening) return undefined;
    if (this.#isClosed) return `it no longer listens on port ${portOf(this.rule.ready) ?? this.ports[0]}`;
    return this.#urlFails ? 'its URL no longer answers with a status below 400' : undefined;
  }

  findPorts(): number[] {
    const ports = portsOf(this.child);
    if (ports.length > 0) this.ports = ports;
    return ports;
  }

  /** Resolves when the server has loaded, its tool has come to rest, and `fault` is up to date. */
  async check(): Promise<void> {
    this.#settled ??= this.#settle();
    await this.#settled;
    await this.rounds.settled();
    this.rounds.noteReported();
    await this.glance();
    if (this.#isClosed && this.rounds.state.kind !== 'failed') await this.#whileAtWork(REOPENING, () => this.#isOpen());
    if (this.#isClosed) await this.glance(false);
    const { ready } = this.rule;
    if (ready?.kind === 'url' && !this.#isClosed) this.#urlFails = !(await answers(ready));
  }

  /** Looks at the port, and waits for nothing. */
  async glance(mayReopen = true): Promise<void> {
    this.#isClosed = !(await this.#isOpen());
    const isAtWork = () => !this.rounds.isSettled || this.child.activity()?.isRunnable === true;
    this.isReopening = this.#isClosed && mayReopen && isAtWork();
  }

  async #settle(): Promise<void> {
    if (this.rule.ready || performance.now() - this.#startedAt > LONGEST_WAIT_MS) return;
    this.isLoading = !(await this.#whileAtWork(SETTLING, () => this.findPorts().length > 0));
  }

  async #isOpen(): Promise<boolean> {
    const port = portOf(this.rule.ready);
    const [hadPorts, ports] = [this.ports.length > 0, this.findPorts()];
    // A container's port belongs to no process of the server's.
    if (port !== undefined) return ports.includes(port) || (await listenerAt(port)) !== undefined;
    // Any other program may open a port for a while, as tests do.
    return ports.length > 0 || !hadPorts || !(this.rule.ready || this.rounds.restarts);
  }

  /** Waits until `isDone`, or until the process has been idle or at work for long enough. False if time runs out first. */
  async #whileAtWork(enough: { idleMs: number; cpuMs: number }, isDone: () => boolean | Promise<boolean>) {
    const meter = new IdleMeter(this.child);
    for (const end = performance.now() + LONGEST_WAIT_MS; performance.now() < end; ) {
      if (!this.isRunning() || meter.idleMs >= enough.idleMs || meter.cpuMs >= enough.cpuMs || (await isDone()))
        return true;
      await sleep(POLL_MS);
      if (meter.read() === 0) meter.idleMs = 0;
    }
    return false;
  }
}
