import { once } from 'node:events';
import { get } from 'node:http';
import { networkInterfaces } from 'node:os';
import WebSocket from 'ws';
import { admitting } from '../../src/proxy/policy.ts';
import { expect, need, REPOSITORY, test } from '../support/rig.js';
import { AS_PAGE, app, ask, freePorts, proxied } from './support.js';

const TAG = /<script src="\/\.spotter\/reload\.js"[^>]*><\/script>/;
const HAS_IPV6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');

test('a request and its answer pass unchanged, also a large body and a missing page', async ({ project }) => {
  const routes = `{
    '/a%20b//c?d=//e': (request, response) => response.writeHead(404, { 'Set-Cookie': ['a=1', 'b=2'] }).end(request.headers.host),
    '/echo': (request, response) => request.pipe(response),
  }`;
  const { proxy, text } = await proxied(project, { routes });
  for (const headers of [{}, AS_PAGE]) {
    expect(await ask(proxy, '/a%20b//c?d=//e', { headers })).toMatchObject({
      status: 404,
      headers: { 'set-cookie': ['a=1', 'b=2'] },
      text: `127.0.0.1:${proxy}`,
    });
  }
  const offer = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' };
  expect(await text('/', { headers: offer })).toBe('0');
  const body = 'é'.repeat(3_000_000);
  expect((await text('/echo', { method: 'PUT', body, headers: { expect: '100-continue' } })) === body).toBe(true);
});

test("an answer's headers may be as large as a browser takes", async ({ project }) => {
  const routes = `{ '/large': (_, response) => response.writeHead(200, { large: 'x'.repeat(100_000) }).end() }`;
  const { proxy } = await proxied(project, { routes });
  const [answer] = await once(get({ port: proxy, path: '/large', maxHeaderSize: 200_000 }), 'response');
  expect(answer.resume().headers.large).toHaveLength(100_000);
});

test('it listens on both loopback addresses, and finds a server on either', async ({ project, skip }) => {
  if (!HAS_IPV6) skip('needs IPv6');
  const { text } = await proxied(project, { host: '::1' });
  expect([await text('/', { host: '::1' }), await text()]).toEqual(['0', '0']);
});

test('a stream comes piece by piece, and a page that is still coming has its script', async ({ project }) => {
  const routes = `{
    '/events': (_, response) => response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders(),
    '/page': async (_, response) => {
      response.writeHead(200, { 'content-type': 'text/html' });
      for (const piece of ['<!-- a > b --><!DOC', 'TYPE html><ht', 'ml><head>', '<title>é</title>']) {
        response.write(piece);
        await new Promise((resolve) => setTimeout(resolve, 5));
      }
    },
  }`;
  const { p, proxy, text } = await proxied(project, {
    routes,
    rules: (options) => `serve[${options}, grace=1s]: src/ -> node src/main.cjs`,
  });
  const open = async (path, headers) =>
    (await once(get({ port: proxy, path, headers }), 'response'))[0].on('error', () => {});
  expect((await open('/events')).statusCode).toBe(200);
  const [piece] = await once(await open('/page', AS_PAGE), 'data');
  expect(String(piece).replace(TAG, '@')).toBe('<!-- a > b --><!DOCTYPE html><html><head>@<title>é</title>');
  p.write('src/version.cjs', 'module.exports = 1');
  expect(await text()).toBe('1');
});

test('the script gets into compressed and cached pages, and into nothing else', async ({ project }) => {
  const routes = `new Proxy({}, { get: (_, url) => (request, response) => {
    const zlib = require('node:zlib');
    const [, encoding, type = 'text/html'] = url.split('/');
    if (request.headers['if-none-match']) return response.writeHead(304).end();
    const body = { gzip: zlib.gzipSync, br: zlib.brotliCompressSync, deflate: zlib.deflateSync, identity: Buffer.from }[encoding]('<!doctype html><header>é');
    const headers = { 'content-type': type, 'content-encoding': encoding, 'content-length': body.length };
    response.writeHead(200, { ...headers, etag: '"1"', 'cache-control': 'max-age=999' }).end(body);
  } })`;
  const { proxy, text } = await proxied(project, { routes });
  for (const encoding of ['gzip', 'br', 'deflate', 'identity']) {
    const page = await ask(proxy, `/${encoding}`, { headers: { ...AS_PAGE, 'if-none-match': '"1"' } });
    expect(page.text.replace(TAG, '@')).toBe('<!doctype html>@<header>é');
    expect(page.headers['cache-control']).toBe('no-store');
    expect(Object.keys(page.headers).filter((name) => /etag|content-(length|encoding)/.test(name))).toEqual([]);
  }
  expect(await text('/identity/json', { headers: AS_PAGE })).not.toMatch(TAG);
  expect(await text('/identity', { headers: { ...AS_PAGE, 'sec-fetch-dest': 'empty' } })).not.toMatch(TAG);
  expect((await ask(proxy, '/gzip')).headers).toMatchObject({ 'content-encoding': 'gzip', etag: '"1"' });
});

test('a browser is not left to guess how long a file stays fresh', async ({ project }) => {
  const dated = `'Last-Modified': 'Mon, 01 Jan 2001 00:00:00 GMT'`;
  const routes = `{
    '/a.js': (_, response) => response.writeHead(200, { ${dated} }).end(),
    '/hashed.js': (_, response) => response.writeHead(200, { ${dated}, 'Cache-Control': 'immutable' }).end(),
  }`;
  const { proxy } = await proxied(project, { routes });
  expect((await ask(proxy, '/a.js')).headers['cache-control']).toBe('no-cache');
  expect((await ask(proxy, '/hashed.js')).headers['cache-control']).toBe('immutable');
});

test('a security policy is widened by no more than the script and its socket', () => {
  const [script, socket] = ['http://localhost:1/.spotter/', 'ws://localhost:1/.spotter/'];
  for (const [policy, expected] of [
    ['img-src a', 'img-src a'],
    ["default-src 'none'", `default-src 'none'; script-src ${script}; connect-src ${socket}`],
    ["script-src 'unsafe-inline';", `script-src 'unsafe-inline' ${script}`],
    [
      "script-src 'nonce-a' 'strict-dynamic', connect-src a",
      `script-src 'nonce-a' 'strict-dynamic' 'nonce-N', connect-src a ${socket}`,
    ],
    ['script-src a; script-src-elem b', `script-src a; script-src-elem b ${script}`],
  ]) {
    expect(admitting(policy, 'localhost:1', 'N')).toBe(expected);
  }
});

test('WebSockets pass, and foreign host names are refused for them too', async ({ project }) => {
  const { p, port, proxy } = await proxied(project);
  const echo = `new (require('${REPOSITORY}/node_modules/ws').WebSocketServer)({ server })
    .on('connection', (client) => client.on('message', (data) => client.send(data + '!')));`;
  p.write('src/main.cjs', app(port) + echo);
  const talk = async (path, options) => {
    const socket = new WebSocket(`ws://127.0.0.1:${proxy}${path}`, options);
    socket.on('open', () => socket.send('hi'));
    const answer = await once(socket, 'message').then(
      ([data]) => String(data),
      (error) => error.message,
    );
    socket.terminate();
    return answer;
  };
  for (const host of ['localhost', `LOCALHOST:${proxy}`, `my-app.localhost:${proxy}`, `[::1]:${proxy}`]) {
    expect((await ask(proxy, '/', { headers: { host } })).status).toBe(200);
    expect(await talk('/', { headers: { host } })).toBe('hi!');
  }
  for (const host of [
    'example.com',
    'localhost.example.com',
    'notlocalhost',
    '127.0.0.1.example.com',
    'localhost:1@example.com',
  ]) {
    expect((await ask(proxy, '/', { headers: { host } })).status).toBe(403);
    expect(await talk('/', { headers: { host } })).toContain('403');
  }
  expect(await talk('/.spotter/socket', { origin: 'http://example.com' })).toContain('403');
});

test('a server that speaks HTTPS is told its name, and its redirects and WebSockets work', async ({
  project,
  skip,
}) => {
  need(skip, 'openssl');
  const [port, proxy] = await freePorts(2);
  const p = project({
    '.spotter': `serve[ready=https://localhost:${port}/, proxy=${proxy}]: node main.cjs`,
    'main.cjs': `const pem = require('node:fs').readFileSync('both.pem');
const server = require('node:https').createServer({ key: pem, cert: pem }, ({ headers, socket }, response) =>
  response.writeHead(302, { location: 'https://' + headers.host + '/in' }).end(String(socket.servername)));
new (require('${REPOSITORY}/node_modules/ws').WebSocketServer)({ server }).on('connection', (client) => client.send('hi'));
server.listen(${port}, '127.0.0.1');`,
  });
  await p.sh(
    'openssl req -x509 -newkey ed25519 -nodes -subj /CN=localhost -keyout key -out cert; cat key cert > both.pem',
  );
  await p.watch();
  expect(await ask(proxy, '/', { headers: { host: 'shop.localhost:1' } })).toMatchObject({
    headers: { location: 'http://shop.localhost:1/in' },
    text: 'shop.localhost',
  });
  const socket = new WebSocket(`ws://127.0.0.1:${proxy}/`);
  expect(String(await once(socket, 'message').then(([data]) => data))).toBe('hi');
  socket.terminate();
});
