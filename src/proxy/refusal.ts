import { randomBytes } from 'node:crypto';
import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { cleanText } from '../base/terminal-text.js';
import type { Failure } from '../engine/control/control.js';
import { scriptTag, type Version } from './client.js';
import { isForPage } from './requests.js';

/** An answer of the proxy's own. */
export interface Refusal {
  status: number;
  title: string;
  sections: { heading: string; note?: string; output?: string | undefined }[];
}

const HEADERS = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' };
const STYLE = `
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  body { max-width: 64rem; margin: 3rem auto; padding: 0 1.5rem; }
  h1 { font-size: 1.5rem; color: light-dark(#b3261e, #ff8a80); }
  h2 { font: 600 1rem ui-monospace, monospace; margin: 2rem 0 0; overflow-wrap: anywhere; }
  p { margin: 0.25rem 0; opacity: 0.75; }
  pre { font: 0.875rem/1.45 ui-monospace, monospace; padding: 1rem; border-radius: 6px; background: #8882;
    white-space: pre-wrap; overflow-wrap: anywhere; }
  footer { margin-top: 2rem; opacity: 0.75; }`;

export function refusalFor(failures: Failure[]): Refusal {
  const kinds = new Set(failures.map(({ directive }) => directive));
  const what = kinds.has('watch') ? 'The build' : kinds.has('serve') ? 'The server' : 'A command before the server';
  return {
    status: 503,
    title: `${what} has failed`,
    sections: failures.map(({ command, group, rule, reason, output }) => ({
      heading: command,
      note: `${group ? `${group}, ` : ''}${rule}: ${reason}`,
      output: output === undefined ? "Its output is in spotter's terminal." : cleanText(output),
    })),
  };
}

/** With a `version`, a browser gets a page that reloads itself. */
export function refuse(request: IncomingMessage, response: ServerResponse, refusal: Refusal, version?: Version): void {
  request.unpipe().resume();
  if (!version || !isForPage(request)) {
    response
      .writeHead(refusal.status, { ...HEADERS, 'Content-Type': 'text/plain; charset=utf-8' })
      .end(textOf(refusal));
    return;
  }
  const nonce = randomBytes(16).toString('base64');
  const policy = `default-src 'none'; script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}'; connect-src 'self' ws:`;
  response.writeHead(refusal.status, {
    ...HEADERS,
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': policy,
  });
  response.end(pageOf(refusal, scriptTag(version, request.method, nonce), nonce));
}

export function refuseUpgrade(socket: Socket, refusal: Refusal): void {
  const body = textOf(refusal);
  const head = `Connection: close\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Length: ${Buffer.byteLength(body)}`;
  socket.resume().end(`HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}\r\n${head}\r\n\r\n${body}`);
}

function textOf({ title, sections }: Refusal): string {
  const parts = sections.map(({ heading, note, output }) =>
    [heading, note, output].filter(Boolean).join('\n').trimEnd(),
  );
  return `${[`spotter: ${title}`, ...parts].join('\n\n')}\n`;
}

function pageOf({ title, sections }: Refusal, script: string, nonce: string): string {
  const element = (name: string, text = '') =>
    text && `<${name}>${text.replace(/[&<>]/g, (mark) => ({ '&': '&amp;', '<': '&lt;' })[mark] ?? '&gt;')}</${name}>`;
  return [
    `<!doctype html><html lang="en"><head><meta charset="utf-8">${script}`,
    '<meta name="viewport" content="width=device-width">',
    `${element('title', title)}<style nonce="${nonce}">${STYLE}</style></head><body>${element('h1', title)}`,
    ...sections.map(
      ({ heading, note, output }) => element('h2', heading) + element('p', note) + element('pre', output),
    ),
    '<footer>spotter reloads this page when the server is ready.</footer></body></html>\n',
  ].join('\n');
}
