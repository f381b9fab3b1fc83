import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline, Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { admitting } from './policy.js';

// What must stay ahead of the script: a doctype, or the page is in quirks mode, and the name of its encoding.
const PREAMBLE =
  /^(?:\xef\xbb\xbf|\s|<!--.*?-->|<(?:[?]xml|!doctype|html|head|meta\s+charset)(?=[\s>=])(?:"[^"]*"|'[^']*'|[^>"'])*>)*/is;
const UNFINISHED = /^(\xef\xbb?|<!--.*|<[^>]*|<(?:html|head)\s.*)?$/is;
const UTF_16 = /^(\xff\xfe|\xfe\xff)/;
const LONGEST_PREAMBLE_BYTES = 64 * 1024;

const DECODERS: Record<string, (() => Transform) | undefined> = {
  gzip: zlib.createUnzip,
  'x-gzip': zlib.createUnzip,
  deflate: zlib.createUnzip,
  br: zlib.createBrotliDecompress,
  // From Node 22.15 on.
  zstd: Reflect.get(zlib, 'createZstdDecompress'),
};

/** Asks for a whole page in plain text. A cached one would lack the script, or have an old one. */
export function askForWholePage({ headers }: IncomingMessage): void {
  headers['accept-encoding'] = 'identity';
  delete headers['if-none-match'];
  delete headers['if-modified-since'];
}

/** Passes an answer on as it comes, with the tag that `tagOf` gives if it is a page. */
export function relayPage(answer: IncomingMessage, response: ServerResponse, tagOf: (nonce: string) => string): void {
  const { headers, statusCode = 200, rawHeaders } = answer;
  const encoding = headers['content-encoding']?.trim().toLowerCase() || 'identity';
  const decoder = Object.hasOwn(DECODERS, encoding) ? DECODERS[encoding] : undefined;
  const isPage =
    /^text\/html\b(?!.*utf-16)/i.test(headers['content-type'] ?? '') &&
    !/^attachment/i.test(headers['content-disposition'] ?? '') &&
    ![204, 205, 206, 304].includes(statusCode) &&
    response.req.method !== 'HEAD' &&
    (encoding === 'identity' || decoder);
  const stages: Transform[] = [];
  delete headers['transfer-encoding'];
  if (isPage) {
    const nonce = randomBytes(16).toString('base64');
    for (const name of ['content-length', 'content-encoding', 'etag', 'last-modified', 'expires']) delete headers[name];
    headers['cache-control'] = 'no-store';
    for (const name of ['content-security-policy', 'content-security-policy-report-only']) {
      if (headers[name]) headers[name] = admitting(String(headers[name]), response.req.headers.host ?? '', nonce);
    }
    stages.push(...(decoder ? [decoder()] : []), inserting(tagOf(nonce)));
  }
  const spelled = (name: string) => rawHeaders.find((raw, index) => index % 2 === 0 && raw.toLowerCase() === name);
  for (const [name, value] of Object.entries(headers)) response.setHeader(spelled(name) ?? name, value ?? '');
  response.statusCode = statusCode;
  response.statusMessage = answer.statusMessage ?? '';
  pipeline([answer, ...stages, response], () => {});
}

/** At the top, so that a page that takes long, or never ends, has it too. */
function inserting(tag: string): Transform {
  let held: Buffer | undefined = Buffer.alloc(0);
  const release = (bytes: Buffer, isLast: boolean) => {
    const text = bytes.toString('latin1', 0, LONGEST_PREAMBLE_BYTES);
    const at = PREAMBLE.exec(text)?.[0].length ?? 0;
    const waits = !isLast && bytes.length < LONGEST_PREAMBLE_BYTES && UNFINISHED.test(text.slice(at));
    held = waits ? bytes : undefined;
    if (waits) return undefined;
    return UTF_16.test(text) ? bytes : Buffer.concat([bytes.subarray(0, at), Buffer.from(tag), bytes.subarray(at)]);
  };
  return new Transform({
    transform: (chunk, _encoding, done) => done(null, held ? release(Buffer.concat([held, chunk]), false) : chunk),
    flush: (done) => done(null, held && release(held, true)),
  });
}
