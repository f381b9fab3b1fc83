import { Agent, type IncomingMessage, type ServerResponse } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import { listenerAt } from '../serving/readiness.js';
import type { Server } from '../serving/server.js';
import { type Delivery, Exchange } from './exchange.js';
import { fieldsOf } from './headers.js';
import type { TagMaker } from './inject.js';
import { Pacer } from './pacer.js';
import { hostNameOf } from './requests.js';

// Shorter than any server's own limit, so that none closes a connection just as it is used again.
const IDLE_MS = 1000;

/** The way to one process of a server. */
export class Upstream {
  readonly process: Server['process'];
  readonly #url: URL | undefined;
  readonly #agent: Agent;
  readonly #pacer = new Pacer();
  readonly #open = new Set<Exchange>();
  /** All requests share one search for the address on which the server listens. */
  #address: Promise<string | undefined> | undefined;

  constructor(readonly server: Server) {
    const { ready } = server.rule;
    this.process = server.process;
    this.#url = ready?.kind === 'url' ? new URL(ready.url) : undefined;
    this.#agent = new (this.#isSecure ? SecureAgent : Agent)({ keepAlive: true, timeout: IDLE_MS });
    server.beforeStop = () => this.#drain();
  }

  /** The server's own port. */
  get port(): number {
    return this.server.port ?? 0;
  }

  /** It is no longer the server's running process. */
  get isGone(): boolean {
    return this.server.process !== this.process || this.server.failure !== undefined;
  }

  async send(response: ServerResponse, hosts: string[], tagOf: TagMaker | undefined): Promise<Delivery> {
    const address = this.#findAddress();
    const host = await address;
    const turn = Object.keys(this.#agent.freeSockets).length > 0 ? undefined : await this.#pacer.take();
    let delivery: Delivery = { kind: 'unsent' };
    if (host && !this.isGone && !response.req.socket.destroyed) {
      const target = { ...this.#target(host, response.req), agent: this.#agent, protocol: this.#url?.protocol };
      const site = { port: this.port, isSecure: this.#isSecure, hosts };
      const exchange = new Exchange(response, target, { site, tagOf, turn });
      this.#open.add(exchange);
      delivery = await exchange.over;
      this.#open.delete(exchange);
    }
    turn?.end();
    // A server that restarts by itself may come back on the other address.
    if (delivery.kind === 'unsent' && this.#address === address) this.#address = undefined;
    return delivery;
  }

  /** Joins a client that asks for a WebSocket to the server, which is given the request as it came. */
  async tunnel(request: IncomingMessage, client: Socket, head: Buffer): Promise<void> {
    const host = await this.#findAddress();
    if (!host) this.#address = undefined;
    if (!host || client.destroyed) return void client.destroy();
    const target = this.#target(host, request);
    const server = (this.#isSecure ? connectSecurely(target) : connect(target)).setNoDelay();
    const lines = fieldsOf(request.rawHeaders).map(([name, value]) => `${name}: ${value}\r\n`);
    server.write(`${request.method} ${request.url} HTTP/${request.httpVersion}\r\n${lines.join('')}\r\n`, 'latin1');
    server.write(head);
    server.on('error', () => client.destroy()).on('close', () => client.destroySoon());
    client.on('close', () => server.destroy());
    client.pipe(server).pipe(client);
    // After a refusal the connection is plain HTTP again, and further requests must not pass unchecked.
    server.once('data', (bytes: Buffer) => {
      if (/^HTTP\/1\.\d [2-9]/.test(bytes.toString('latin1', 0, 10))) client.unpipe().resume() && server.end();
    });
  }

  close(): void {
    this.#agent.destroy();
  }

  get #isSecure(): boolean {
    return this.#url?.protocol === 'https:';
  }

  #findAddress(): Promise<string | undefined> {
    const named = this.#url?.hostname;
    this.#address ??= named?.startsWith('127.') ? Promise.resolve(named) : listenerAt(this.port);
    return this.#address;
  }

  /** A development server signs its own certificate, and may choose that by the name. */
  #target(host: string, request: IncomingMessage) {
    const name = hostNameOf(request.headers.host ?? '');
    const servername = isIP(name) || name.startsWith('[') ? '' : name;
    return { host, port: this.port, servername, rejectUnauthorized: false };
  }

  /** Lets the server finish what cannot be sent again. An exchange older than its grace period may never end. */
  async #drain(): Promise<void> {
    // A server that shuts down gracefully may wait for idle connections.
    this.#agent.maxFreeSockets = 0;
    for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
    for (;;) {
      const leftMs = ({ startedAt }: Exchange) => startedAt + this.server.rule.graceMs - performance.now();
      const exchange = [...this.#open].find((one) => one.isAtRisk && leftMs(one) > 0);
      if (!exchange) return;
      let timer: NodeJS.Timeout | undefined;
      await Promise.race([exchange.over, new Promise((resolve) => (timer = setTimeout(resolve, leftMs(exchange))))]);
      clearTimeout(timer);
      exchange.isAtRisk = false;
    }
  }
}
