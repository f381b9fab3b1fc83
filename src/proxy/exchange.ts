import type { ServerResponse } from 'node:http';
import { type ClientRequest, type IncomingMessage, type RequestOptions, request as send } from 'node:http';
import { codeOf, messageOf } from '../base/errors.js';
import { RawHeaders } from './headers.js';
import { MOST_HEADER_BYTES } from './listener.js';
import type { Turn } from './pacer.js';
import { pipeBody, type RelayOptions, relay } from './relay.js';
import { isRepeatable } from './requests.js';

/** `unsent` if the server has had none of the request, and `dropped` if it has given no answer. */
export type Delivery = { kind: 'done' | 'unsent' | 'dropped' } | { kind: 'invalid'; reason: string };

/** One try at getting a request's answer from a server. Nothing that either side sends makes it throw. */
export class Exchange {
  readonly startedAt = performance.now();
  /** It would be lost with the server. */
  isAtRisk: boolean;
  /** Resolves when the client has the whole answer or has gone, or when there is no answer to give it. */
  readonly over: Promise<Delivery>;
  #isSent = false;
  #fault: unknown;

  constructor(
    readonly response: ServerResponse,
    target: RequestOptions,
    readonly options: RelayOptions & { turn: Turn | undefined },
  ) {
    this.isAtRisk = !isRepeatable(response.req);
    this.over = this.#run(target).catch((error) => ({ kind: 'invalid', reason: messageOf(error) }));
  }

  async #run(target: RequestOptions): Promise<Delivery> {
    const { response, options } = this;
    const { req: request } = response;
    let outgoing: ClientRequest | undefined;
    let leave = () => {};
    const left = new Promise<undefined>((resolve) => (leave = () => resolve(undefined)));
    // A response that is queued behind another on its connection never hears of the close.
    for (const side of [response, request.socket]) side.once('close', leave);
    try {
      outgoing = this.#open(target);
      const answer = await Promise.race([this.#answerTo(outgoing), left]);
      options.turn?.end();
      // What follows a whole answer, as when its length is too small, is no reason to withhold it.
      if (codeOf(this.#fault)?.startsWith('HPE_') && !answer?.complete) throw this.#fault;
      if (!answer) return { kind: this.#isSent ? 'dropped' : 'unsent' };
      // A browser opens a stream of events again by itself.
      this.isAtRisk = !answer.headers['content-type']?.startsWith('text/event-stream');
      if (answer.destroyed) return { kind: 'dropped' };
      relay(answer, response, options);
      await left;
      return { kind: 'done' };
    } finally {
      options.turn?.end();
      for (const side of [response, request.socket]) side.off('close', leave);
      // A server may answer before it has read the whole body.
      if (this.#isSent) request.unpipe().resume();
      // A connection that is fit for another request has been taken from it by now.
      outgoing?.destroy();
    }
  }

  #open(target: RequestOptions): ClientRequest {
    const { req: request } = this.response;
    const { method, url: path } = request;
    const headers = headersFor(request, this.options.tagOf !== undefined);
    const outgoing = send({ ...target, method, path, headers, maxHeaderSize: MOST_HEADER_BYTES });
    outgoing.maxHeadersCount = 0;
    // The body stays unread until there is a connection, so that a request that finds none can be sent again.
    const begin = () => {
      this.#isSent = true;
      this.options.turn?.connected();
      if (isRepeatable(request)) outgoing.end();
      else pipeBody(request, outgoing);
    };
    return outgoing.on('socket', (socket) => (socket.connecting ? socket.once('connect', begin) : begin()));
  }

  #answerTo(outgoing: ClientRequest): Promise<IncomingMessage | undefined> {
    return new Promise((resolve) => {
      outgoing.on('response', resolve).on('close', resolve);
      outgoing.on('error', (error) => (this.#fault ??= error));
      outgoing.on('upgrade', (answer, socket) => socket.destroy() && resolve(answer));
    });
  }
}

function headersFor(request: IncomingMessage, isPage: boolean): string[] {
  const { method = '', headers: given } = request;
  const headers = new RawHeaders(request);
  // These are about the client's own connection, and Node has told the client to go on.
  headers.delete('connection', 'keep-alive', 'upgrade', 'expect');
  if (isPage) {
    // A cached page would lack the script, or have an old one.
    headers.delete('if-none-match', 'if-modified-since');
    headers.set('Accept-Encoding', 'identity');
  }
  const isChunked = given['transfer-encoding'] !== undefined;
  if (!isChunked) headers.delete('trailer');
  // Without a length, Node would send chunks.
  if (!isChunked && !given['content-length'] && !/^(GET|HEAD|DELETE|OPTIONS|TRACE)$/.test(method))
    headers.set('Content-Length', '0');
  // A simple server gets these two wrong, and what it leaves on the connection would spoil the next exchange.
  if (isChunked || method === 'HEAD') headers.set('Connection', 'close');
  return headers.toArray();
}
