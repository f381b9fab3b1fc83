import { connect } from 'node:net';
import { StringDecoder } from 'node:string_decoder';
import { setTimeout as sleep } from 'node:timers/promises';
import { withoutEscapes } from '../base/terminal-text.js';
import { portOf, type Readiness } from '../directives/values.js';
import type { Child } from '../process/child.js';

// A restart is felt to the millisecond, but a server that takes a minute needs no close watch.
const PROBE_MS = { least: 4, most: 250, shareOfWait: 0.02 };
// A health check may ask a database first.
const ANSWER_MS = 10_000;
const CONNECT_MS = 1000;
// Room for the colour codes between the letters of a text.
const KEPT_CHARACTERS = 4096;

// Node's inspector, debugpy and the JVM's debugger listen before the program has loaded.
const DEBUGGER_PORTS = [9229, 5678, 5005];

export const LOOPBACK = ['127.0.0.1', '::1'];

export function describeReadiness(ready: Readiness): string {
  if (ready.kind === 'any port') return 'it listens on no port';
  if (ready.kind === 'port') return `nothing accepts on port ${ready.port}`;
  return ready.kind === 'url'
    ? 'its URL does not answer with a status below 400'
    : `it has not printed "${ready.text}"`;
}

/** The ports that a server's processes listen on, the one that is likeliest to be its own first. */
export function portsOf(child: Child): number[] {
  const ports = (child.listeningPorts() ?? []).filter((port) => !DEBUGGER_PORTS.includes(port));
  const own = Number(child.options.env.PORT);
  return ports.includes(own) ? [own, ...ports.filter((port) => port !== own)] : ports;
}

/** The loopback address on which something listens at the port. */
export function listenerAt(port: number): Promise<string | undefined> {
  return Promise.any(LOOPBACK.map((host) => knock(host, port))).catch(() => undefined);
}

/** Finds out when one start of a server is ready. */
export class Probe {
  /** Never rejects, and never resolves once it is closed. */
  readonly ready: Promise<void>;
  /** To be called with the server's output, if that is what tells. */
  readonly overhear: ((bytes: Buffer) => void) | undefined;
  readonly #closing = new AbortController();

  /** `listens` says whether the server has opened any port. */
  constructor(
    readiness: Readiness,
    readonly listens: () => boolean,
  ) {
    let succeed = () => {};
    this.ready = new Promise((resolve) => (succeed = () => this.#closing.signal.aborted || resolve()));
    if (readiness.kind === 'text') this.overhear = searchFor(readiness.text, succeed);
    else void this.#poll(readiness).then(succeed, () => {});
  }

  close(): void {
    this.#closing.abort();
  }

  async #poll(readiness: Exclude<Readiness, { kind: 'text' }>): Promise<void> {
    const { signal } = this.#closing;
    const { least, most, shareOfWait } = PROBE_MS;
    const startedAt = performance.now();
    const isReady = () => {
      if (readiness.kind === 'any port') return this.listens();
      return readiness.kind === 'port' ? listenerAt(readiness.port) : answers(readiness, signal);
    };
    do {
      await sleep(Math.min(Math.max(least, shareOfWait * (performance.now() - startedAt)), most), 0, { signal });
    } while (!(await isReady()));
  }
}

function knock(host: string, port: number): Promise<string> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host, port, timeout: CONNECT_MS }, () => {
      // Where nothing listens, the system may give the socket that very port and connect it to itself.
      if (socket.localPort === port) return void socket.resetAndDestroy();
      resolve(host);
      // A reset, as for a greeting that is left unread, would crash a server that handles no errors.
      socket.unref().resume().end();
    });
    socket.on('error', reject).on('close', reject);
    socket.on('timeout', () => socket.destroy());
  });
}

/** Whether the URL answers with a status below 400. */
export async function answers(ready: Readiness & { kind: 'url' }, signal?: AbortSignal): Promise<boolean> {
  const url = new URL(ready.url);
  const port = portOf(ready);
  const { get } = await (url.protocol === 'https:' ? import('node:https') : import('node:http'));
  // `localhost` may stand for either address, and the server listen on the other.
  const address = port && url.hostname.endsWith('localhost') ? await listenerAt(port) : url.hostname;
  if (!address) return false;
  const options = {
    hostname: address.replace(/[[\]]/g, ''),
    headers: { host: url.host },
    agent: false,
    signal,
    timeout: ANSWER_MS,
    // A development server signs its own certificate.
    rejectUnauthorized: port === undefined,
  };
  return new Promise((resolve) => {
    const request = get(url, options, (response) => {
      resolve((response.statusCode ?? 500) < 400);
      // A server may log a reader that leaves early as an error.
      response.on('error', () => {}).resume();
    });
    request.on('error', () => resolve(false)).on('timeout', () => request.destroy());
  });
}

/** The text may come in pieces, and in colour. */
function searchFor(text: string, found: () => void): (bytes: Buffer) => void {
  const decoder = new StringDecoder();
  let seen: string | undefined = '';
  return (bytes) => {
    if (seen === undefined) return;
    seen = seen.slice(-KEPT_CHARACTERS - text.length) + decoder.write(bytes);
    if (!withoutEscapes(seen).includes(text)) return;
    seen = undefined;
    found();
  };
}
