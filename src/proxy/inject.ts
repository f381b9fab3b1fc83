import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { pipeline, type Readable, Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import type { RawHeaders } from './headers.js';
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

export type TagMaker = (nonce: string) => string;

/** If an answer is a page, fits `headers` to it and returns its body with the tag that `tagOf` gives. */
export function inject(
  answer: IncomingMessage,
  request: IncomingMessage,
  headers: RawHeaders,
  tagOf: TagMaker,
): Readable | undefined {
  const { headers: given, statusCode } = answer;
  const encoding = given['content-encoding']?.trim().toLowerCase() || 'identity';
  const decoder = Object.hasOwn(DECODERS, encoding) ? DECODERS[encoding] : undefined;
  const isPage =
    /^text\/html\b(?!.*utf-16)/i.test(given['content-type'] ?? '') &&
    !/^attachment/i.test(given['content-disposition'] ?? '') &&
    statusCode !== 205 &&
    statusCode !== 206 &&
    (encoding === 'identity' || decoder);
  if (!isPage) return undefined;
  const nonce = randomBytes(16).toString('base64');
  headers.delete('content-length', 'content-encoding', 'etag', 'last-modified', 'expires');
  headers.set('Cache-Control', 'no-store');
  for (const name of ['content-security-policy', 'content-security-policy-report-only'])
    headers.edit(name, (policy) => admitting(policy, request.headers.host ?? '', nonce));
  const page = inserting(tagOf(nonce));
  pipeline([answer, ...(decoder ? [decoder()] : []), page], () => {});
  return page;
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
