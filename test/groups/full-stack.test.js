import fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { linkPackages } from '../support/package.js';
import { freePort, listenOn } from '../support/ports.js';
import { expect, HOLD, isAlive, need, REPOSITORY, test, until } from '../support/rig.js';
import { openTerminal } from '../support/terminal.js';

const EXAMPLE = join(REPOSITORY, 'examples/full-stack');

test('the full-stack example, from a fresh clone to Ctrl-C', { timeout: 240_000 }, async ({ project, skip }) => {
  need(skip, 'redis-server', 'git');
  const p = project();
  const [redis, api, web] = [await freePort(), await freePort(), await freePort()];
  const edit = (path, from, to) => p.write(path, p.read(path).replaceAll(from, to));
  fs.cpSync(EXAMPLE, p.dir, { recursive: true, filter: (path) => !/\/(dist|node_modules)$/.test(path) });
  for (const path of ['.spotter', 'apps/api/.env', 'apps/web/vite.config.js']) {
    edit(path, /\b(6390|3000|5173)\b/g, (port) => ({ 6390: redis, 3000: api, 5173: web })[port]);
  }
  await p.sh('git init -q && git add . && git commit -qm first');
  linkPackages(p, ['.bin', '@types', 'ioredis', 'vite', 'vitest']);

  const terminal = await openTerminal(p, skip);
  const wait = (...groups) => p.run(['wait', '-q', '--timeout', '44s', ...groups]);
  const settles = async (...groups) => expect(await wait(...groups)).toMatchObject({ code: 0, stdout: '', stderr: '' });
  const serverOf = async (group) =>
    JSON.parse((await p.run(['status', '--json'])).stdout).groups.find(({ name }) => name === group).servers[0];
  const page = async (path) => (await fetch(`http://localhost:${web}${path}`)).text();
  const visit = async () => JSON.parse(await page('/api/visit'));
  const count = async (text) => (await terminal.screen('-S', '-')).split(text).length - 1;
  const counts = () =>
    Promise.all(['shared | $ tsc', 'api    | $ tsc', 'api    | ▶', 'web    | ▶', 'db     | ▶'].map(count));

  // A cold start.
  await terminal.type('spotter; echo "exit=$?"');
  await settles();
  expect(await visit()).toEqual({ greeting: 'Welcome to the corner shop', count: 1 });
  expect(await page('/src/main.ts')).toContain('packages/shared/dist/index.js');
  expect(await counts()).toEqual([1, 1, 1, 1, 1]);
  expect((await terminal.screen('-e')).replaceAll('\x1b', '^')).toMatch(/web {4}\|.*\^\[32m(\^\[1m)?VITE/);

  // A save in the library: one build each, one restart, and the tests.
  edit('packages/shared/src/index.ts', 'Welcome to', 'Hello from');
  await settles();
  expect(await visit()).toEqual({ greeting: 'Hello from the corner shop', count: 2 });
  expect(await counts()).toEqual([2, 2, 2, 1, 1]);
  await terminal.shows('tests  | 1 test file passed');

  // No page loads the library's source, which its own step checks. A script that nothing runs is named.
  const notChecked = async () => JSON.parse((await p.run(['wait', '--json'])).stdout).notChecked;
  edit('packages/shared/src/index.ts', /$/g, '\n');
  expect(await notChecked()).toEqual([]);
  p.write('scripts/seed.ts', '');
  expect(await notChecked()).toEqual([expect.stringContaining('scripts/seed.ts')]);

  // A broken build, and then a new .env: the old server stays.
  const { pid } = await serverOf('api');
  edit('apps/api/src/main.ts', 'greet(SHOP)', 'greet(42)');
  expect(await wait()).toMatchObject({ code: 1, stdout: expect.stringContaining('TS2345') });
  edit('apps/api/.env', 'corner', 'book');
  expect((await wait()).code).toBe(1);
  expect(await serverOf('api')).toMatchObject({ state: 'ready', pid, heldBy: ['.spotter:9'] });
  expect((await visit()).greeting).toBe('Hello from the corner shop');

  // The fix.
  edit('apps/api/src/main.ts', 'greet(42)', 'greet(SHOP)');
  await settles();
  expect([(await visit()).greeting, isAlive(pid)]).toEqual(['Hello from the book shop', false]);

  // A crash.
  const main = p.read('apps/api/src/main.ts');
  p.write('apps/api/src/main.ts', `${main}throw new Error('out of stock');\n`);
  expect(await wait()).toMatchObject({ code: 1, stdout: expect.stringContaining('Error: out of stock') });
  await terminal.press('l');
  await terminal.shows('✗ api: node dist/main.js');

  // A taken port.
  const squatter = await listenOn(api);
  p.defer(() => squatter.close());
  p.write('apps/api/src/main.ts', main);
  expect((await wait()).stderr).toContain(`port ${api} is taken by pid ${process.pid}`);
  squatter.close();
  await until(async () => (await serverOf('api')).state === 'ready');

  // A slow test beside a restart.
  const hold = `execSync(${JSON.stringify(`echo testing >> "$LOG"; ${HOLD}`)})`;
  const imports = "import { execSync } from 'node:child_process';\nimport { test } from 'vitest';";
  p.write('test/slow.test.ts', `${imports}\ntest('slow', { timeout: 200_000 }, () => void ${hold});\n`);
  await p.logged(1);
  edit('apps/api/.env', 'book', 'toy');
  await settles('api');
  expect((await visit()).greeting).toBe('Hello from the toy shop');
  await p.release();
  await settles();

  // A debugger. The other groups run on through the reload.
  edit('.spotter', `serve[ready=${api}]: node`, `serve: node inspect --port=${await freePort()}`);
  await terminal.shows(/Break on start.*api {4}\| debug>/s);
  await terminal.press('a');
  const [, key] = /(\d) {2}api: node inspect/.exec(await terminal.shows('Any other key cancels'));
  await terminal.press(key);
  await terminal.shows('the keyboard goes to api');
  await terminal.type('exec process.env.SHOP.toUpperCase()');
  await terminal.shows('THE TOY SHOP');
  await terminal.press('C-]');
  await terminal.shows("spotter's again");
  expect((await counts()).slice(3)).toEqual([1, 1]);

  // Ctrl-C.
  const pids = await Promise.all(['db', 'api', 'web'].map(async (group) => (await serverOf(group)).pid));
  await terminal.press('C-c');
  await terminal.shows('exit=0');
  expect(pids.filter(isAlive)).toEqual([]);
  for (const port of [redis, web]) {
    await expect(
      new Promise((resolve, reject) => connect(port, 'localhost', resolve).on('error', reject)),
    ).rejects.toThrow();
  }
});
