import { createServer, IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { codeOf, messageOf } from '../base/errors.js';
import { printable } from '../base/text.js';
import { holderOf } from '../process/ports.js';
import { LOOPBACK, listenerAt } from '../serving/readiness.js';

const RECHECK_MS = 500;
// Every program on localhost adds its cookies. What is too much is for the server to say.
export const MOST_HEADER_BYTES = 256 * 1024;
// A client that reuses a connection just as it is closed loses its request.
const KEEP_ALIVE_MS = 600_000;
const NO_IPV6 = ['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'EPROTONOSUPPORT', 'EINVAL'];

/** Java's client, for one, offers HTTP/2 with each request. Node would take that for an upgrade too. */
class Request extends IncomingMessage {
  declare asksToUpgrade: boolean;

  get upgrade(): boolean {
    return this.asksToUpgrade && this.headers.upgrade?.toLowerCase() === 'websocket';
  }

  set upgrade(asks: boolean) {
    this.asksToUpgrade = asks;
  }
}

export interface ListenerHost {
  request(request: IncomingMessage, response: ServerResponse): void;
  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void;
  /** Hears once why it cannot listen, and `undefined` when it does. */
  changed(fault: string | undefined): void;
}

/** One port on both loopback addresses, or on neither: `localhost` must not lead to two programs. */
export class Listener {
  fault: string | undefined;
  readonly #sockets = new Set<Socket>();
  #servers: Server[] = [];
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    readonly port: number,
    readonly host: ListenerHost,
  ) {}

  /** Resolves after the first try, and goes on trying. */
  async open(): Promise<void> {
    const error = await this.#bind().catch((thrown: unknown) => thrown);
    if (error || this.#closed) this.#unbind();
    if (this.#closed) return;
    if (error) this.#timer = setTimeout(() => void this.open(), RECHECK_MS);
    if (error && this.fault) return;
    this.fault = error ? this.#describe(error) : undefined;
    this.host.changed(this.fault);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#unbind();
  }

  async #bind(): Promise<void> {
    // Some systems let a listener on loopback stand in front of one on all addresses.
    if (await listenerAt(this.port)) throw Object.assign(new Error('taken'), { code: 'EADDRINUSE' });
    for (const address of LOOPBACK) {
      const options = { maxHeaderSize: MOST_HEADER_BYTES, keepAliveTimeout: KEEP_ALIVE_MS, requestTimeout: 0 };
      const server = createServer({ ...options, IncomingMessage: Request }, this.host.request).on(
        'upgrade',
        this.host.upgrade,
      );
      server.maxHeadersCount = 0;
      server.on('connection', (socket) => {
        // Each request that a client sends without waiting for the last listens for the close.
        this.#sockets.add(socket.setMaxListeners(0).on('close', () => this.#sockets.delete(socket)));
      });
      this.#servers.push(server);
      await new Promise<void>((resolve, reject) => {
        server.on('error', (error) =>
          address === '::1' && NO_IPV6.includes(codeOf(error) ?? '') ? resolve() : reject(error),
        );
        server.listen({ port: this.port, host: address, backlog: 2048 }, resolve);
      });
    }
  }

  #unbind(): void {
    for (const server of this.#servers.splice(0)) server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #describe(error: unknown): string {
    const port = `the proxy's port ${this.port}`;
    if (codeOf(error) === 'EACCES') return `${port} needs privileges`;
    if (codeOf(error) !== 'EADDRINUSE') return `${port} cannot be used (${printable(messageOf(error))})`;
    const holder = holderOf(this.port);
    return `${port} is taken by ${holder ? `pid ${holder.pid} (${printable(holder.command.slice(0, 100))})` : 'another program'}`;
  }
}
