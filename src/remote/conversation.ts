import type { Readable } from 'node:stream';
import { messageOf, SpotterError } from '../base/errors.js';
import { printable } from '../base/text.js';
import type { SpotterEvent } from '../events.js';
import { type Host, take } from './commands.js';
import { readLines } from './lines.js';
import { type Message, OPENING, type Reply, VERSION } from './messages.js';
import { broadcastsOf, type Dialect, translateCommand } from './tork.js';
import { readCommand } from './words.js';

const LONGEST_LINE_BYTES = 1024 * 1024;

/** One client's commands, and all that is said to it: in tork's format, unless it opens as in messages.ts. */
export class Conversation {
  #format: 'tork' | 'replies' | 'replies and events' = 'tork';
  readonly #runs = new Set<Promise<unknown>>();
  #askedForRuns = false;

  constructor(
    readonly host: Host,
    readonly dialect: Dialect,
    readonly write: (text: string, isOutput?: boolean) => void,
  ) {
    host.control.on('event', this.#onEvent);
  }

  /** Takes the commands in order. Resolves when the input has ended, and so has what it asked for. */
  async readCommands(input: Readable): Promise<void> {
    let number = 0;
    for await (const line of readLines(input, LONGEST_LINE_BYTES)) {
      const to = number++;
      const refuse = (error: unknown) => this.#reply(to, { error: messageOf(error) });
      await this.#runLine(to, line, refuse).catch(refuse);
    }
    await Promise.all(this.#runs);
    // The batch may go on to other failing tests, and ends with `done`.
    if (this.#askedForRuns) await this.host.control.idle();
  }

  close(): void {
    this.host.control.off('event', this.#onEvent);
  }

  async #runLine(to: number, line: string | null, refuse: (error: unknown) => void): Promise<void> {
    if (line === null) throw new SpotterError('that line is over 1 MiB; send fewer files at a time');
    if (line.trim() === '') return;
    const command = translateCommand(readCommand(line), this.dialect);
    if (to === 0 && command[0] === OPENING && typeof command[1] === 'number') return this.#open(command);
    const host = this.#format === 'tork' ? { ...this.host, own: undefined } : this.host;
    const { verdicts, later = verdicts?.then((verdicts) => ({ verdicts })), ...now } = await take(host, command);
    if (!later) return this.#reply(to, now);
    const run = later.then((answer) => this.#reply(to, answer), refuse);
    this.#runs.add(run);
    void run.then(() => this.#runs.delete(run));
    this.#askedForRuns ||= verdicts !== undefined;
  }

  #open([, version, wantsEvents]: unknown[]): void {
    this.#format = wantsEvents ? 'replies and events' : 'replies';
    if (version !== VERSION) throw new SpotterError('the running spotter is of another version; restart it');
    this.#reply(0, { pid: process.pid });
  }

  #reply(to: number, reply: Reply): void {
    if (this.#format !== 'tork') this.#send({ type: 'reply', to, ...reply });
    else if ('error' in reply) this.write(`${reply.error.replace(/^/gm, 'spotter: ')}\n`);
    else if (reply.failures?.length === 0) this.write('ok\n');
    else if (reply.lines) this.write(reply.lines.map((line) => `${line}\n`).join(''));
    else if (reply.paths?.length) this.write(reply.paths.map((path) => `${printable(path)}\n`).join(''));
  }

  readonly #onEvent = (event: SpotterEvent): void => {
    if (this.#format === 'replies and events') this.#send(event);
    if (this.#format === 'tork') for (const broadcast of broadcastsOf(event, this.dialect)) this.#send(broadcast);
  };

  #send(message: Message | unknown[]): void {
    this.write(`${JSON.stringify(message)}\n`, 'type' in message && message.type === 'output');
  }
}
