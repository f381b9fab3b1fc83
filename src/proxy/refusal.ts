import { randomBytes } from 'node:crypto';
import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { cleanText } from '../base/terminal-text.js';
import { printable } from '../base/text.js';
import type { Rule } from '../directives/rules.js';
import type { Failure } from '../engine/control/control.js';
import { scriptTag, type Version } from './client.js';
import { errorLineOf } from './error-line.js';
import { hostNameOf, isForPage } from './requests.js';

/** An answer of the proxy's own. */
export interface Refusal {
  status: number;
  title: string;
  sections: { heading: string; note?: string; output?: string | undefined; isLog?: boolean }[];
}

// So many fit on the first screen.
const SHORT_LINES = 12;
const HEADERS = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' };
const STYLE = `
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  body { max-width: 64rem; margin: 3rem auto; padding: 0 1.5rem; }
  h1 { font-size: 1.5rem; color: light-dark(#b3261e, #ff8a80); }
  h2 { font: 600 1rem ui-monospace, monospace; margin: 2rem 0 0; overflow-wrap: anywhere; }
  h3 { font: 1rem/1.45 ui-monospace, monospace; margin: 1rem 0 0; overflow-wrap: anywhere; }
  p { margin: 0.25rem 0; opacity: 0.75; }
  pre { font: 0.875rem/1.45 ui-monospace, monospace; padding: 1rem; border-radius: 6px; background: #8882;
    white-space: pre-wrap; overflow-wrap: anywhere; }
  .end { display: flex; flex-direction: column-reverse; max-height: 50vh; overflow: auto; }
  footer { margin-top: 2rem; opacity: 0.75; }`;

export function refusalFor(failures: Failure[]): Refusal {
  const kinds = new Set(failures.map(({ directive }) => directive));
  const what = kinds.has('watch') ? 'The build' : kinds.has('serve') ? 'The server' : 'A command before the server';
  return {
    status: 503,
    title: `${what} has failed`,
    sections: failures.map(({ directive, command, group, rule, reason, output }) => ({
      heading: command,
      note: `${group ? `${group}, ` : ''}${rule}: ${reason}`,
      output: output === undefined ? "Its output is in spotter's terminal." : cleanText(output),
      isLog: directive === 'serve',
    })),
  };
}

export function foreignHost({ headers }: IncomingMessage, { origin }: Rule): Refusal {
  const name = printable(hostNameOf(headers.host ?? '').slice(0, 255)) || 'NAME';
  const heading = 'Use localhost, a name that ends in .localhost, 127.0.0.1 or [::1].';
  const note = `If the name is your own, add hosts=${name} to the options of "serve" at ${origin}.`;
  return { status: 403, title: 'This host name is refused', sections: [{ heading, note }] };
}

/** With a `reason`, something came, which cannot be passed on. */
export function noAnswer(port: number, reason?: string): Refusal {
  if (reason !== undefined) {
    const sections = [{ heading: `The answer from port ${port} cannot be read`, note: printable(reason) }];
    return { status: 502, title: "The server's answer is not valid HTTP", sections };
  }
  const note = 'The server closed the connection, or no longer listens. Its own output may say why.';
  const sections = [{ heading: `No answer came from port ${port}`, note }];
  return { status: 502, title: 'The server did not answer', sections };
}

/** With a `version`, a browser gets a page that reloads itself. */
export function refuse(request: IncomingMessage, response: ServerResponse, refusal: Refusal, version?: Version): void {
  request.unpipe().resume();
  response.statusMessage = STATUS_CODES[refusal.status] ?? '';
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
  response.end(pageOf(refusal, scriptTag(version, request.method, nonce), nonce, request.method === 'GET'));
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

function pageOf({ title, sections }: Refusal, script: string, nonce: string, reloads: boolean): string {
  const element = (name: string, text = '') =>
    text && `<${name}>${text.replace(/[&<>]/g, (mark) => ({ '&': '&amp;', '<': '&lt;' })[mark] ?? '&gt;')}</${name}>`;
  // A long output is headed by its error, and opens at its end if that is where the error is.
  const outputOf = (output = '', isLog = false) => {
    const lines = output.split('\n');
    if (lines.length <= SHORT_LINES && output.length <= SHORT_LINES * 100) return element('pre', output);
    const at = errorLineOf(lines, isLog);
    const opensAtEnd = at < 0 || at > SHORT_LINES;
    return `${element('h3', lines[at]?.slice(0, 500))}<div class="${opensAtEnd ? 'end' : ''}">${element('pre', output)}</div>`;
  };
  const footer = reloads
    ? 'spotter reloads this page when the server is ready.'
    : 'Reload this page to send the form again, when the server is ready.';
  return [
    `<!doctype html><html lang="en"><head><meta charset="utf-8">${script}`,
    '<meta name="viewport" content="width=device-width">',
    `${element('title', title)}<style nonce="${nonce}">${STYLE}</style></head><body>${element('h1', title)}`,
    ...sections.map(
      ({ heading, note, output, isLog }) => element('h2', heading) + element('p', note) + outputOf(output, isLog),
    ),
    `${element('footer', footer)}</body></html>\n`,
  ].join('\n');
}
