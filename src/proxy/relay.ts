import type { IncomingMessage, OutgoingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { fieldsOf, RawHeaders } from './headers.js';
import { inject, type TagMaker } from './inject.js';
import { type Site, throughProxy } from './redirects.js';
import { isForAsset } from './requests.js';

// Node's parser lets these into a reason phrase, and its writer throws at them.
const UNWRITABLE = /[^\t\x20-\x7e\x80-\xff]/g;

export interface RelayOptions {
  site: Site;
  /** Present if a browser will show the answer. */
  tagOf: TagMaker | undefined;
}

/** Passes a server's answer on as it comes. If this throws, the client has been sent nothing. */
export function relay(answer: IncomingMessage, response: ServerResponse, { site, tagOf }: RelayOptions): void {
  const { req: request } = response;
  const { statusCode = 0, statusMessage = '' } = answer;
  if (statusCode < 200) throw new Error(`the status ${statusCode} does not answer this request`);
  const headers = new RawHeaders(answer);
  // These are about the connection to the server. The client's own outlasts a restart.
  headers.delete('connection', 'keep-alive', 'upgrade', 'transfer-encoding');
  for (const name of ['location', 'refresh', 'hx-redirect'])
    headers.edit(name, (value) => throughProxy(value, request, site));
  if (mayGoStale(answer, request)) headers.set('Cache-Control', 'no-cache');

  const hasBody = request.method !== 'HEAD' && statusCode !== 204 && statusCode !== 304;
  const codings = answer.headers['transfer-encoding']?.match(/\b(?!chunked|identity)\w[\w-]*/gi) ?? [];
  const page = hasBody && codings.length === 0 && tagOf ? inject(answer, request, headers, tagOf) : undefined;
  const isChunked = hasBody && request.httpVersion === '1.1' && (page || !answer.headers['content-length']);
  // Node throws at a `Trailer` where there are no chunks for trailers to follow.
  if (isChunked) headers.set('Transfer-Encoding', [...codings, 'chunked'].join(', '));
  else headers.delete('trailer');

  response.sendDate = false;
  response.writeHead(statusCode, statusMessage.replace(UNWRITABLE, ' '), headers.toArray());
  // The first piece of a stream may be long in coming. `flushHeaders` would write the head as UTF-8.
  response.write('', 'latin1');
  pipeBody(answer, response, page);
}

/** Sends a message's body, or what `body` has made of it, and then its trailers. A cut body cuts the connection. */
export function pipeBody(from: IncomingMessage, to: OutgoingMessage, body: Readable = from): void {
  body.on('error', () => to.destroy()).pipe(to, { end: false });
  body.on('end', () => {
    try {
      to.addTrailers(fieldsOf(from.rawTrailers));
    } catch {
      // The body is worth more than a trailer that Node will not write.
    }
    to.end();
  });
}

/** A browser keeps a file as long as it is told to, or else guesses, and would reload a page with its old scripts. */
function mayGoStale({ headers }: IncomingMessage, request: IncomingMessage): boolean {
  const caching = headers['cache-control'];
  const isGuessed = Boolean(headers['last-modified']) && !headers.expires && !caching;
  return isGuessed || (isForAsset(request) && !/immutable|no-store/i.test(caching ?? ''));
}
