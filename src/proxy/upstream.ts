import { Agent, type ClientRequest, type IncomingMessage, type ServerResponse } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import type { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import type { ProxyServer } from 'httpxy';
import { listenerAt } from '../serving/readiness.js';
import type { Server } from '../serving/server.js';
import { MOST_HEADER_BYTES } from './listener.js';
import { isForAsset, isRepeatable } from './requests.js';

// Shorter than any server's own limit, so that none closes a connection just as it is used again.
const IDLE_MS = 1000;

/** `unsent` if the server has had none of the request, and `dropped` if it has given no answer. */
export type Delivery = 'done' | 'unsent' | 'dropped';

/** Takes over the answer's way to the client. */
export type Relay = (answer: IncomingMessage) => void;

interface Exchange {
  startedAt: number;
  /** It would be lost with the server. */
  isAtRisk: boolean;
  buffer: PassThrough | undefined;
  isSent: boolean;
  relay: Relay | undefined;
  over: Promise<unknown>;
}

const exchanges = new WeakMap<IncomingMessage, Exchange>();

/** The library that forwards, set up for `Upstream`. */
export async function createForwarder(): Promise<ProxyServer> {
  const { createProxyServer } = await import('httpxy');
  return createProxyServer({ secure: false, preserveHeaderKeyCase: true })
    .on('proxyReq', (outgoing, request) => onConnect(outgoing, request as IncomingMessage))
    .on('proxyRes', (answer, request, response) =>
      onAnswer(answer, request as IncomingMessage, response as ServerResponse),
    );
}

/** The way to one process of a server. */
export class Upstream {
  readonly process: Server['process'];
  readonly #agent: Agent;
  readonly #protocol: string;
  readonly #open = new Set<Exchange>();
  #address: string | undefined;

  constructor(
    readonly server: Server,
    readonly forwarder: ProxyServer,
  ) {
    const { ready } = server.rule;
    const url = ready?.kind === 'url' ? new URL(ready.url) : undefined;
    this.process = server.process;
    this.#protocol = url?.protocol ?? 'http:';
    this.#address = url?.hostname.startsWith('127.') ? url.hostname : undefined;
    this.#agent = createAgent(this.#protocol);
    server.beforeStop = () => this.#drain();
  }

  /** It is no longer the server's running process. */
  get isGone(): boolean {
    return this.server.process !== this.process || this.server.failure !== undefined;
  }

  async send(request: IncomingMessage, response: ServerResponse, relay?: Relay): Promise<Delivery> {
    const isAtRisk = !isRepeatable(request);
    const buffer = isAtRisk ? new PassThrough() : undefined;
    const forward = async () => {
      const target = this.#address ? this.#target() : await this.#find();
      if (!target) throw new Error('nothing listens');
      await this.forwarder.web(request, response, {
        target,
        agent: this.#agent,
        buffer,
        selfHandleResponse: Boolean(relay),
      });
    };
    const over = forward().then(
      () => true,
      () => response.headersSent,
    );
    const exchange = { startedAt: performance.now(), isAtRisk, buffer, isSent: false, relay, over };
    exchanges.set(request, exchange);
    this.#open.add(exchange);
    const isDone = await over;
    this.#open.delete(exchange);
    return isDone ? 'done' : exchange.isSent ? 'dropped' : 'unsent';
  }

  async tunnel(request: IncomingMessage, socket: Socket, head: Buffer): Promise<void> {
    const target = this.#address ? this.#target() : await this.#find();
    if (!target) throw new Error('nothing listens');
    await this.forwarder.ws(request, socket, { target, agent: false }, head);
  }

  close(): void {
    this.#agent.destroy();
  }

  async #find() {
    this.#address = await listenerAt(this.server.port ?? 0);
    return this.#address && this.#target();
  }

  #target() {
    return {
      protocol: this.#protocol,
      host: this.#address,
      hostname: this.#address,
      port: this.server.port,
    };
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

function createAgent(protocol: string): Agent {
  const agent = new (protocol === 'https:' ? SecureAgent : Agent)({ keepAlive: true, timeout: IDLE_MS });
  // The library has no option for the size of an answer's headers, and shows a request only once that is fixed.
  const add: (...args: unknown[]) => void = Reflect.get(agent, 'addRequest');
  return Object.assign(agent, {
    addRequest: (request: ClientRequest, ...rest: unknown[]) =>
      add.call(agent, Object.assign(request, { maxHeaderSize: MOST_HEADER_BYTES }), ...rest),
  });
}

/** The body stays unread until there is a connection, so that a request that finds none can be sent again. */
function onConnect({ socket }: ClientRequest, request: IncomingMessage): void {
  const exchange = exchanges.get(request);
  if (!exchange) return;
  const begin = () => {
    exchange.isSent = true;
    if (exchange.buffer) request.pipe(exchange.buffer);
  };
  if (socket?.connecting) socket.once('connect', begin);
  else begin();
}

function onAnswer(answer: IncomingMessage, request: IncomingMessage, response: ServerResponse): void {
  const exchange = exchanges.get(request);
  if (!exchange) return;
  const { headers } = answer;
  // A browser opens a stream of events again by itself.
  exchange.isAtRisk = !headers['content-type']?.startsWith('text/event-stream');
  // These are about the connection to the server. The client's own outlasts a restart.
  delete headers['keep-alive'];
  headers.connection = response.shouldKeepAlive ? 'keep-alive' : 'close';
  // A browser keeps a file as long as it is told to, or else guesses, and would reload a page with its old scripts.
  const caching = headers['cache-control'];
  const isGuessed = headers['last-modified'] && !headers.expires && !caching;
  if (isGuessed || (isForAsset(request) && !/immutable|no-store/i.test(caching ?? '')))
    headers['cache-control'] = 'no-cache';
  exchange.relay?.(answer);
  // The first piece of a stream may be long in coming.
  if (headers['content-length'] === undefined) setImmediate(() => response.headersSent || response.flushHeaders());
}
