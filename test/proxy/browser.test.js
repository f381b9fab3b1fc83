import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll } from 'vitest';
import { expect, need, REPOSITORY, test, until } from '../support/rig.js';
import { freePorts, installPeers, proxied, version } from './support.js';

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`);

let launching;
afterAll(async () => (await launching)?.close());

async function openPage(p, skip) {
  need(skip, 'chromium');
  const executablePath = execFileSync('/bin/sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  launching ??= chromium.launch({
    executablePath,
    args: [...QUIET, '--host-resolver-rules=MAP shop.test 127.0.0.1', '--no-proxy-server'],
  });
  const page = await (await launching).newPage();
  page.setDefaultTimeout(60_000);
  p.defer(() => page.close());
  // A page that is reloading answers nothing.
  const becomes = (probe, expected) =>
    until(
      async () => (await page.evaluate(probe).catch(() => {})) === expected,
      () => `${probe} ${expected}`,
    );
  return { page, becomes };
}

const heading = () => document.querySelector('h1').textContent;
const colours = () => ['h1', 'p'].map((name) => getComputedStyle(document.querySelector(name)).color).join();

test('a page of an Express app reloads, swaps its stylesheets, shows a failed build and recovers', async ({
  project,
  skip,
}) => {
  const [port, proxy] = await freePorts(2);
  const p = project({
    '.spotter': `group: web
  watch: src/ -> node --check src/version.cjs
  serve[ready=${port}, proxy=${proxy}]: node src/main.cjs
  refresh: public/
`,
    'src/main.cjs': `const express = require('express');
const version = require('./version.cjs');
express()
  .use(require('compression')({ threshold: 0 }), express.static('public', { maxAge: '1h' }))
  .get('/', (_, response) => response
    .set('Content-Security-Policy', "default-src 'none'; style-src 'self'")
    .send('<!doctype html><link rel="stylesheet" href="a.css"><h1>' + version + '</h1><p>' + require('fs').readFileSync('public/note.txt')))
  .listen(${port});`,
    'src/version.cjs': version('one'),
    'public/a.css': '@import "b.css"; h1 { color: red }',
    'public/b.css': 'p { color: red }',
    'public/note.txt': 'old',
  });
  installPeers(p, skip);
  const { page, becomes } = await openPage(p, skip);
  await p.watch();
  await page.goto(`http://app.localhost:${proxy}/`);
  expect(await page.evaluate(() => [document.compatMode, document.scripts.length])).toEqual(['CSS1Compat', 0]);

  p.write('src/version.cjs', version('two'));
  await becomes(heading, 'two');

  await page.evaluate(() => Object.assign(window, { kept: true }).kept);
  p.write('public/a.css', '@import "b.css"; h1 { color: blue }');
  await becomes(colours, 'rgb(0, 0, 255),rgb(255, 0, 0)');
  p.write('public/b.css', 'p { color: lime }');
  await becomes(colours, 'rgb(0, 0, 255),rgb(0, 255, 0)');
  await becomes(() => document.querySelectorAll('link').length, 1);
  expect(await page.evaluate(() => window.kept)).toBe(true);

  p.write('public/note.txt', 'new');
  await becomes(() => document.querySelector('p').textContent, 'new');
  await becomes(colours, 'rgb(0, 0, 255),rgb(0, 255, 0)');

  p.write('src/version.cjs', '<img src=x onerror="document.title = 1"></pre><b>bold</b>');
  await becomes(heading, 'The build has failed');
  expect(await page.textContent('pre')).toContain('<img src=x onerror="document.title = 1"></pre><b>bold</b>');
  expect(await page.locator('img, b').count()).toBe(0);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });

  p.write('src/version.cjs', version('three'));
  await becomes(heading, 'three');
});

test("Vite's hot reload works through the proxy", async ({ project, skip }) => {
  const [port, proxy] = await freePorts(2);
  const main = (word) => `document.querySelector('h1').textContent = '${word}';\nimport.meta.hot.accept();\n`;
  const p = project({
    '.spotter': `serve[ready=${port}, proxy=${proxy}]: node vite/bin/vite.js site --port ${port} --strictPort\n`,
    'site/index.html': '<!doctype html><h1></h1><script type="module" src="/main.js"></script>',
    'site/main.js': main('one'),
  });
  symlinkSync(join(REPOSITORY, 'node_modules/vite'), p.path('vite'));
  const { page, becomes } = await openPage(p, skip);
  await p.watch();
  const sockets = [];
  page.on('websocket', (socket) => sockets.push(new URL(socket.url()).port));
  const connected = page.waitForEvent('console', (message) => message.text().includes('[vite] connected'));
  await page.goto(`http://localhost:${proxy}/`);
  await connected;
  await becomes(heading, 'one');
  await page.evaluate(() => Object.assign(window, { kept: true }).kept);
  p.write('site/main.js', main('two'));
  await becomes(heading, 'two');
  expect(await page.evaluate(() => window.kept)).toBe(true);
  expect(sockets).toEqual([String(proxy), String(proxy)]);
});

test("a page's uncaught errors are printed and logged as plain text, at a bounded rate", async ({ project, skip }) => {
  const html = String.raw`<!doctype html>
<script>function early() { throw new TypeError('red \x1b[31m\x1b]0;title\x07 \x9b2J\r\u202e\nsecond line'); } early()</script>
<script>Promise.reject({ code: 7 })</script>
<script>not valid</script>
<img src="/missing.png">`;
  const { p, spotter, proxy } = await proxied(project, {
    rules: (options) => `group: web\nserve[${options}]: src/ -> node src/main.cjs\n`,
    routes: `{ '/cart': (_, r) => r.setHeader('content-type', 'text/html').end(${JSON.stringify(html)}) }`,
  });
  const { page } = await openPage(p, skip);
  await page.goto(`http://localhost:${proxy}/cart`);
  const lines = [
    String.raw`browser: uncaught exception on /cart: TypeError: red \x1b[31m\x1b]0;title\x07 \x9b2J\r\u202e`,
    'browser: second line',
    `browser:     at early (http://localhost:${proxy}/cart:2:`,
    'browser: unhandled rejection on /cart: {"code":7}',
    'browser: uncaught exception on /cart: SyntaxError: ',
    `browser:     at http://localhost:${proxy}/cart:4:`,
  ];
  for (const line of lines) await spotter.prints(line);
  expect(spotter.stdout).toMatch(/^web.*browser: second line$/m);
  const { stdout: logs } = await p.run(['logs', 'web']);
  for (const line of lines) expect(logs).toContain(line);

  await page.evaluate(() => {
    for (let count = 0; count < 200; count++) reportError(new Error(`flood ${count} ${'x'.repeat(9000)}`));
  });
  await spotter.prints('more errors are left out');
  p.write('src/version.cjs', version(1));
  await spotter.prints('second line', 2);
  expect(spotter.stdout.match(/flood/g).length).toBeLessThanOrEqual(10);
  expect(spotter.stdout).not.toMatch(/x{301}/);
  expect(spotter.output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
});

const HTML = `(response, text) => response.setHeader('content-type', 'text/html').end('<!doctype html>' + text)`;

test('a page that a service worker has cached is reloaded once for each version', async ({ project, skip }) => {
  const worker = `oninstall = () => skipWaiting(); onactivate = () => clients.claim();
addEventListener('fetch', (event) => event.request.mode === 'navigate' && event.respondWith(caches.open('a').then(async (cache) => {
  if (!(await cache.match('/'))) await cache.put('/', await fetch(event.request));
  return cache.match('/');
})));`;
  const routes = `{
    '/': (_, r) => (${HTML})(r, '<script>localStorage.loads = Number(localStorage.loads ?? 0) + 1</script>'),
    '/worker.js': (_, r) => r.setHeader('content-type', 'text/javascript').end(${JSON.stringify(worker)}),
  }`;
  const { p, proxy } = await proxied(project, { routes });
  const { page, becomes } = await openPage(p, skip);
  await page.goto(`http://localhost:${proxy}/`);
  await page.evaluate(() => void navigator.serviceWorker.register('/worker.js'));
  await becomes(() => Boolean(navigator.serviceWorker.controller), true);
  await page.reload();
  for (const save of [1, 2]) {
    const givenUp = page.waitForEvent('console', (message) => message.text().includes('still old'));
    p.write('src/version.cjs', version(save));
    await givenUp;
    expect(await page.evaluate(() => Number(localStorage.loads))).toBe(2 + save);
  }
});

test('a page that answered a form is kept, and the form is not sent again', async ({ project, skip }) => {
  const routes = `{
    '/': (_, r) => (${HTML})(r, '<form method=post action=/order><button></button></form>'),
    '/order': ({ method }, r) => (log(method), (${HTML})(r, '<h1>' + method + '</h1>')),
  }`;
  const { p, proxy } = await proxied(project, { routes });
  const { page, becomes } = await openPage(p, skip);
  await page.goto(`http://localhost:${proxy}/`);
  await page.click('button');
  await becomes(heading, 'POST');
  const kept = page.waitForEvent('console', (message) => message.text().includes('not reloaded'));
  p.write('src/version.cjs', version(1));
  await kept;
  expect([await page.evaluate(heading), p.log()]).toEqual(['POST', ['POST']]);
});

test('a stylesheet that the server inlines reloads the page, beside others that are swapped', async ({
  project,
  skip,
}) => {
  const css = (name) => `fs.readFileSync('css/${name}.css')`;
  const routes = `new Proxy({}, { get: (_, url) => (_, r) => url.startsWith('/bundle.css')
    ? r.setHeader('content-type', 'text/css').end(${css('linked')})
    : (${HTML})(r, '<link rel=stylesheet href=/bundle.css><style>' + ${css('inlined')} + '</style><h1>a</h1><p>b') })`;
  const { p, proxy } = await proxied(project, {
    routes,
    rules: (options) => `serve[${options}, hosts=shop.test]: node src/main.cjs\nrefresh: css/\n`,
    files: { 'css/inlined.css': 'h1 { color: red }', 'css/linked.css': 'p { color: red }' },
  });
  const { page, becomes } = await openPage(p, skip);
  await page.goto(`http://shop.test:${proxy}/`);
  await page.evaluate(() => Object.assign(window, { kept: true }).kept);
  p.write('css/linked.css', 'p { color: blue }');
  await becomes(colours, 'rgb(255, 0, 0),rgb(0, 0, 255)');
  await becomes(() => document.querySelectorAll('link').length, 1);
  expect(await page.evaluate(() => window.kept)).toBe(true);
  p.write('css/inlined.css', 'h1 { color: lime }');
  await becomes(colours, 'rgb(0, 255, 0),rgb(0, 0, 255)');
});

test('the error at the end of a long traceback is on the first screen', async ({ project, skip }) => {
  need(skip, 'python3');
  const calls = Array.from({ length: 60 }, (_, depth) => `def f${depth}(): f${depth + 1}()\n`).join('');
  const { p, proxy } = await proxied(project, {
    rules: (options) => `serve[${options}]: python3 app.py\n`,
    files: { 'app.py': `class Unset(Exception): pass\n${calls}def f60(): raise Unset('no ' + 'key')\nf0()\n` },
  });
  const { page } = await openPage(p, skip);
  await page.goto(`http://localhost:${proxy}/`);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  expect(await page.textContent('h3')).toMatch(/Unset: no key$/);
  const bottoms = await page
    .locator('h3, pre')
    .evaluateAll((all) => all.map((one) => one.getBoundingClientRect().bottom));
  expect(Math.max(...bottoms)).toBeLessThan(page.viewportSize().height);
});
