import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { SpotterError } from '../base/errors.js';
import type { Emit } from '../events.js';
import { checkPrivate, dial, SOCKET_FOLDER, socketsOf } from './address.js';
import { readLines } from './lines.js';
import { type Answer, type Message, OPENING, VERSION } from './messages.js';

// The system accepts connections for a suspended spotter too.
const OPENING_MS = 10_000;

/** Undefined if no spotter runs in that folder, which is given by its real path. */
export async function reach(project: string): Promise<Socket | undefined> {
  return (await reachAll(project, 1))[0];
}

/** Every spotter that runs in that folder, up to `most`. */
export async function reachAll(project: string, most = Infinity): Promise<Socket[]> {
  const sockets: Socket[] = [];
  for (const path of checkPrivate(SOCKET_FOLDER) ? socketsOf(project) : []) {
    const socket = sockets.length < most && existsSync(path) && (await dial(path));
    if (socket) sockets.push(socket);
  }
  return sockets;
}

/** The client's side of messages.ts. */
export class Client {
  /** Resolves when the connection has ended, from either side. */
  readonly closed: Promise<void>;
  readonly #waiting = new Map<number, { resolve(answer: Answer): void; reject(error: Error): void }>();
  #asked = 0;

  constructor(
    readonly socket: Socket,
    readonly emit?: Emit,
  ) {
    this.closed = this.#read();
  }

  /** Comes before any command. */
  async open(patienceMs = OPENING_MS): Promise<Answer> {
    const silent = () => this.close('the spotter in this folder does not answer; if it is suspended, resume it');
    const timer = setTimeout(silent, patienceMs);
    try {
      return await this.ask([OPENING, VERSION, this.emit !== undefined]);
    } catch (error) {
      this.close();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Resolves when the command has been carried out. */
  async ask(command: unknown[]): Promise<Answer> {
    if (!this.socket.writable) throw new SpotterError('the connection to spotter is closed; connect again');
    this.socket.write(`${JSON.stringify(command)}\n`);
    return new Promise((resolve, reject) => this.#waiting.set(this.#asked++, { resolve, reject }));
  }

  close(reason = 'the connection to spotter ended before the answer came'): void {
    this.socket.destroy();
    for (const { reject } of this.#waiting.values()) reject(new SpotterError(reason));
    this.#waiting.clear();
  }

  async #read(): Promise<void> {
    for await (const line of readLines(this.socket)) {
      const message = messageIn(line);
      if (!message) continue;
      if (message.type !== 'reply') {
        // Apart from this loop, so that a listener's exception surfaces as usual.
        queueMicrotask(() => this.emit?.(message));
        continue;
      }
      const asker = this.#waiting.get(message.to);
      this.#waiting.delete(message.to);
      if ('error' in message) asker?.reject(new SpotterError(message.error));
      else asker?.resolve(message);
      // The caller adds its listeners before the next event.
      if (this.emit) await nextTurn();
    }
    this.close();
  }
}

/** Undefined for a broadcast from before the opening, and for a last line that was cut off. */
function messageIn(line: string | null): Message | undefined {
  try {
    return line?.startsWith('{') ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}
