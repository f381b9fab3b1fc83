import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { Exit } from '../../events.js';
import type { Child, ChildOptions } from '../../process/child.js';
import { endMarkOf, type Order, type Reply, VARIABLE } from './protocol.js';

// A process that runs tests says so each second.
const HANGS_AFTER_MS = 10_000;
// The time for vitest to remove its temporary files.
const CLOSES_WITHIN_MS = 1000;

export type Ending = Exclude<Reply, { kind: 'declined' }> | { kind: 'exited'; exit: Exit };

/** One vitest that stays running, with whatever has launched it. */
export class WarmProcess {
  readonly token = crypto.randomUUID();
  readonly child: Child;
  /** Why the command has run by itself, without taking orders. */
  declined: string | undefined;
  hasExited = false;
  readonly #exited: Promise<Ending>;
  readonly #mark = Buffer.from(endMarkOf(this.token));
  #socket: Socket | undefined;
  #held = Buffer.alloc(0);
  #run: { order: Order; onOutput(bytes: Buffer): void; settle(ending: Ending): void } | undefined;
  #reply: Ending | undefined;
  #isOutputWhole = false;
  #isRetired = false;

  constructor(options: ChildOptions, port: number, launch: (options: ChildOptions) => Child) {
    const gate = `--require ${JSON.stringify(fileURLToPath(new URL('warm.cjs', import.meta.url)))}`;
    const NODE_OPTIONS = [gate, options.env.NODE_OPTIONS ?? []].flat().join(' ');
    const env = { ...options.env, NODE_OPTIONS, [VARIABLE]: JSON.stringify([port, this.token, gate]) };
    this.child = launch({ ...options, env, onOutput: (bytes) => this.#onOutput(bytes) });
    const ended = (exit: Exit): Ending => {
      // The workers of a vitest that has crashed would stay.
      if (this.#socket && !this.declined) this.child.kill();
      this.child.release();
      this.hasExited = true;
      this.#run?.onOutput(this.#held);
      this.#run?.settle({ kind: 'exited', exit });
      return { kind: 'exited', exit };
    };
    this.#exited = this.child.exited.then(ended, () => ended({ code: 127, signal: null }));
  }

  get hasConnected(): boolean {
    return this.#socket !== undefined;
  }

  /** Resolves when the run's output has been delivered. */
  run(order: Order, onOutput: (bytes: Buffer) => void): Promise<Ending> {
    if (this.hasExited) return this.#exited;
    [this.#reply, this.#isOutputWhole] = [undefined, false];
    // A first run has the patience of a cold one.
    this.#socket?.setTimeout(HANGS_AFTER_MS).write(`${JSON.stringify(order)}\n`);
    return new Promise<Ending>((settle) => (this.#run = { order, onOutput, settle })).finally(() => {
      this.#run = undefined;
      this.#socket?.setTimeout(0);
      if (this.#isRetired) void this.close();
    });
  }

  /** Takes the connection that has sent this process's token. */
  attach(socket: Socket): void {
    this.#socket = socket.on('timeout', () => this.child.kill());
    socket.write(`${JSON.stringify(this.#run?.order)}\n`);
    const lines = createInterface({ input: socket }).on('error', () => {});
    lines.on('line', (line) => {
      const reply: Reply | undefined = line === '' ? undefined : JSON.parse(line);
      if (reply?.kind === 'declined') this.declined = reply.reason;
      else this.#reply ??= reply;
      this.#settle();
    });
  }

  /** Lets it end once it has finished the run that is under way. */
  retire(): void {
    this.#isRetired = true;
    if (!this.#run) void this.close();
  }

  async close(): Promise<void> {
    this.#socket?.end();
    if (!this.hasExited) await this.child.end('SIGKILL', CLOSES_WITHIN_MS);
    await this.#exited;
  }

  /** Passes on all but the end mark, which may come in pieces. Output between runs is dropped. */
  #onOutput(bytes: Buffer): void {
    const all = Buffer.concat([this.#held, bytes]);
    const mark = this.#mark;
    let at = all.indexOf(mark);
    const isEnd = at >= 0;
    if (!isEnd) {
      at = all.lastIndexOf(mark[0] ?? 0);
      if (at < 0 || !all.subarray(at).equals(mark.subarray(0, all.length - at))) at = all.length;
    }
    this.#held = Buffer.from(isEnd ? [] : all.subarray(at));
    if (at > 0 && !this.#isOutputWhole) this.#run?.onOutput(all.subarray(0, at));
    this.#isOutputWhole ||= isEnd;
    this.#settle();
  }

  #settle(): void {
    if (this.#reply && this.#isOutputWhole) this.#run?.settle(this.#reply);
  }
}
