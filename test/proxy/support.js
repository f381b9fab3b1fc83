import { symlinkSync } from 'node:fs';
import { request } from 'node:http';
import { connect, createServer } from 'node:net';
import { dirname } from 'node:path';
import { peers } from '../init/support.js';
import { freePort } from '../support/ports.js';

export async function freePorts(count) {
  const ports = [];
  while (ports.length < count) ports.push(await freePort());
  return ports;
}

/** Gives the project Express, and the other packages that the benchmark has. */
export function installPeers(p, skip) {
  symlinkSync(dirname(peers(skip)), p.path('node_modules'));
}

export const AS_PAGE = { accept: 'text/html' };

/** Resolves with the whole answer. */
export function ask(port, path = '/', { body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const asking = request({ host: '127.0.0.1', port, path, agent: false, ...options }, (answer) => {
      const { statusCode: status, headers } = answer;
      answer.toArray().then((pieces) => resolve({ status, headers, text: Buffer.concat(pieces).toString() }), reject);
    });
    asking.on('error', reject).end(body);
  });
}

/** A server that answers with what `version.cjs` held at its start, unless `routes` has the path. */
export function app(port, routes = '{}', host = '127.0.0.1') {
  return `const fs = require('node:fs');
const version = require('./version.cjs');
const log = (text) => fs.appendFileSync(process.env.LOG, text + '\\n');
const routes = ${routes};
const server = require('node:http').createServer((request, response) =>
  (routes[request.url] ?? (() => response.end(String(version))))(request, response));
server.listen(${port}, '${host}');
`;
}

export const version = (value) => `module.exports = ${JSON.stringify(value)};\n`;

/** A project with `app` behind a proxy, and spotter watching it. `rules` gets the server's options. */
export async function proxied(project, { rules, routes, host, files, flags = [] } = {}) {
  const [port, proxy] = await freePorts(2);
  const options = `ready=${port}, proxy=${proxy}`;
  const p = project({
    '.spotter': rules?.(options) ?? `serve[${options}]: src/ -> node src/main.cjs\n`,
    'src/main.cjs': app(port, routes, host),
    'src/version.cjs': version(0),
    ...files,
  });
  const spotter = await p.watch(flags);
  return { p, spotter, port, proxy, options, text: async (...args) => (await ask(proxy, ...args)).text };
}

/**
 * A proxy in front of a server in this process, which sends what `answerTo` gives for a request's text, as it is:
 * `{ pieces, end }`, where `end` names the socket's method that follows them. A character stands for a byte.
 */
export async function rawProxied(project, answerTo, moreOptions = '') {
  const [port, proxy] = await freePorts(2);
  const p = project({ '.spotter': `serve[ready=${port}, proxy=${proxy}${moreOptions}]: sleep 1000\n` });
  const spotter = await p.watch();
  await spotter.prints('sleep 1000');
  const server = createServer({ noDelay: true }, (socket) => {
    let request = '';
    socket.setEncoding('latin1').on('error', () => {});
    socket.on('data', async (text) => {
      request += text;
      if (!isWhole(request)) return;
      const { pieces, end } = answerTo(request);
      request = '';
      for (const piece of pieces) await new Promise((next) => socket.write(piece, 'latin1', () => setImmediate(next)));
      if (end && !socket.destroyed) socket[end]();
    });
  });
  await new Promise((resolve) => server.listen(port, '127.0.0.1', resolve));
  p.defer(() => server.close());
  await spotter.prints('ready:');
  return { p, spotter, port, proxy };
}

function isWhole(text) {
  if (!text.includes('\r\n\r\n')) return false;
  const { fields, body, isCut } = parse(text);
  const length = fields.find(([name]) => /^content-length$/i.test(name))?.[1] ?? 0;
  return !isCut && body.length >= Number(length);
}

/** Sends text as it is, and resolves with all that comes until the connection closes. */
export function askRaw(port, text, { hangUp = false } = {}) {
  return new Promise((resolve) => {
    let answer = '';
    const socket = connect(port, '127.0.0.1', () => socket[hangUp ? 'end' : 'write'](text, 'latin1'));
    socket.setEncoding('latin1').on('data', (piece) => (answer += piece));
    socket.on('error', () => {}).on('close', () => resolve(answer));
  });
}

/** A message's first line, headers, body and trailers. It `isCut` if its chunks do not come to their end. */
export function parse(text) {
  const split = (lines) => lines.filter(Boolean).map((line) => /^(.*?): ?(.*)$/s.exec(line)?.slice(1) ?? [line, '']);
  const end = text.indexOf('\r\n\r\n');
  const [first, ...lines] = text.slice(0, end).split('\r\n');
  const message = { first, fields: split(lines), body: text.slice(end + 4), trailers: [] };
  if (!lines.some((line) => /^transfer-encoding:.*chunked/i.test(line))) return message;
  let [rest, body] = [message.body, ''];
  for (;;) {
    const size = /^([\da-f]+)\r\n/i.exec(rest);
    if (!size) return { ...message, body, isCut: true };
    const [start, length] = [size[0].length, Number.parseInt(size[1], 16)];
    if (length === 0 && rest.endsWith('\r\n\r\n'))
      return { ...message, body, trailers: split(rest.slice(start).split('\r\n')) };
    body += rest.slice(start, start + length);
    rest = rest.slice(start + length + 2);
  }
}
