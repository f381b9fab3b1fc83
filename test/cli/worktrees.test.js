import fs from 'node:fs';
import { join } from 'node:path';
import { linkPackages } from '../support/package.js';
import { freePort } from '../support/ports.js';
import { expect, need, REPOSITORY, test } from '../support/rig.js';

const COMMIT = 'git init -q && git add . && git commit -qm first';

test('port= sets PORT and NAME_PORT, and a linked worktree gets others, the same each time', async ({
  project,
  skip,
}) => {
  need(skip, 'git');
  const p = project({
    '.spotter': [
      'group[port=3000]: my-api',
      'watch: a -> echo $PORT $SPOTTER_CHECKOUT >> "$LOG"',
      'group[after=my-api, env=.env]: web',
      'watch: a -> echo $MY_API_PORT $URL $PORT >> "$LOG"',
    ].join('\n'),
    '.env': 'URL=http://localhost:${MY_API_PORT}',
    a: '',
  });
  await p.sh(`${COMMIT} && git worktree add -q '../Fix #1' -b fix`);
  const seenIn = async (folder) => {
    expect((await p.run(['run'], { cwd: p.path(folder), env: { PORT: '7' } })).code).toBe(0);
    return p.log().slice(-2).join(' ');
  };
  expect(await seenIn('.')).toMatch(/^3000 project_[\da-f]{5} 3000 http:\/\/localhost:3000 7$/);
  const linked = await seenIn('../Fix #1');
  expect(linked).toMatch(/^(1\d{4}) fix_1_[\da-f]{5} \1 http:\/\/localhost:\1 7$/);
  await p.sh(`git worktree move '../Fix #1' ../moved`);
  expect(await seenIn('../moved')).toBe(linked);
  p.write('.git/worktrees/Fix-#1/spotter-ports.json', '{"version":1,"ports":');
  expect(await seenIn('../moved')).toBe(linked);
});

test("in a worktree a group's ready and proxy move with its port", async ({ project, skip }) => {
  need(skip, 'git');
  const server = `node -e "http.createServer((_, r) => r.end(process.env.PORT)).listen(process.env.PORT, '127.0.0.1')"`;
  const p = project({
    '.spotter': `group[port=3000]: api\nserve[ready=http://localhost:3000/, proxy=8080]: ${server}`,
  });
  await p.sh(`${COMMIT} && git worktree add -q ../linked`);
  const cwd = p.path('../linked');
  await p.watch([], { cwd });
  expect((await p.run(['wait'], { cwd })).code).toBe(0);
  const [{ port, proxy }] = JSON.parse((await p.run(['status', '--json'], { cwd })).stdout).groups[0].servers;
  expect(new Set([port, proxy, 3000, 8080]).size).toBe(4);
  expect(await (await fetch(`http://localhost:${proxy}/`)).text()).toBe(String(port));
});

test.for(['port', 'port=web', 'port=70000'])('group[%s] is refused', async (option, { project }) => {
  const { code, stderr } = await project({ '.spotter': `group[${option}]: a` }).run(['check']);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/\.spotter:1:.*(needs a value|is not a port)/)]);
});

test('the full-stack example runs in three worktrees at once, each with its own Redis', async ({ project, skip }) => {
  need(skip, 'redis-server', 'git');
  const p = project();
  fs.cpSync(join(REPOSITORY, 'examples/full-stack'), p.dir, {
    recursive: true,
    filter: (path) => !/\/(dist|node_modules)$/.test(path),
  });
  // The main checkout takes the ports as they are written.
  const ports = { 6390: await freePort(), 3000: await freePort(), 5173: await freePort() };
  p.write(
    '.spotter',
    p.read('.spotter').replace(/\b(6390|3000|5173)\b/g, (port) => ports[port]),
  );
  await p.sh(`${COMMIT} && git worktree add -q ../two && git worktree add -q ../three`);
  const folders = ['.', '../two', '../three'].map((folder) => p.path(folder));
  linkPackages(p, ['.bin', '@types', 'ioredis', 'vite']);

  const up = async (cwd) => {
    const spotter = await p.watch(['web'], { cwd });
    const { code, stdout, stderr } = await p.run(['wait'], { cwd });
    expect(code, stdout + stderr + spotter.output).toBe(0);
    const { groups } = JSON.parse((await p.run(['status', '--json'], { cwd })).stdout);
    return { spotter, ports: groups.flatMap(({ servers }) => servers.map(({ port }) => port)) };
  };
  const stacks = await Promise.all(folders.map(up));
  const visit = async (stack) => (await (await fetch(`http://localhost:${stack.ports[2]}/api/visit`)).json()).count;
  expect(stacks[0].ports).toEqual([ports[6390], ports[3000], ports[5173]]);
  expect(new Set(stacks.flatMap((stack) => stack.ports)).size).toBe(9);
  const counts = [];
  for (const index of [0, 1, 1, 2, 0]) counts.push(await visit(stacks[index]));
  expect(counts).toEqual([1, 1, 2, 1, 2]);

  await stacks[1].spotter.stop();
  expect((await up(folders[1])).ports).toEqual(stacks[1].ports);
});
