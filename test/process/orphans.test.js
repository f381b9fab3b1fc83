import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { CLI, expect, isAlive, need, test, until } from '../support/rig.js';

const UNSHARE = ['--user', '--map-root-user', '--pid', '--fork', '--kill-child', '--mount-proc'];
const FIRST = {
  spotter: [],
  'a program that reaps nothing': [
    '-e',
    'child_process.spawn(process.execPath, process.argv.slice(1), { stdio: "inherit" })',
  ],
};

test.for(Object.keys(FIRST))(
  "no zombie stays when %s is a container's first process",
  async (first, { project, skip }) => {
    if (process.platform !== 'linux') skip('needs namespaces');
    need(skip, 'unshare', 'ps');
    if (spawnSync('unshare', [...UNSHARE, 'true']).status !== 0) skip('needs the right to make namespaces');
    const p = project({
      '.spotter': `serve: a.js -> sleep 100 & sleep 100 & echo up >> "$LOG"; wait
      watch: a.js -> (true &); (sleep 0.05 &)
      watch: look -> while ps -A -o state= | grep -q Z; do sleep 0.02; done; echo none >> "$LOG"`,
    });
    const container = p.spawn('unshare', [...UNSHARE, process.execPath, ...FIRST[first], CLI]);
    p.defer(() => container.child.kill('SIGKILL'));
    await container.prints('watching');
    for (const starts of [1, 2]) {
      await p.logged(starts);
      p.write('a.js', String(starts));
    }
    await p.logged(3);
    p.write('look');
    expect((await p.logged(4))[3]).toBe('none');
  },
);

test("a plugin's own children keep their exit status while orphans are reaped", async ({ project }) => {
  const plugin = `import { spawn } from 'node:child_process'; import fs from 'node:fs';
    const run = () => new Promise((resolve) => spawn('sh', ['-c', '(true &); exit 7']).on('exit', resolve));
    (async () => { for (let round = 0; round < 40; round++) fs.appendFileSync(process.env.LOG, await run() + '\\n'); })();
    export default {};`;
  const p = project({
    'p.mjs': plugin,
    '.spotter': 'plugin: *.js -> ./p.mjs\nserve: a -> while :; do (true &); sleep 0.01; done',
  });
  await p.watch();
  expect(new Set(await p.logged(40))).toEqual(new Set(['7']));
});

const STAYS = '#!/bin/sh\necho $$ >> "$LOG"; while :; do sleep 0.1; done';
const detach = (...argv) =>
  `node -e 'child_process.spawn(process.argv[1], process.argv.slice(2), { detached: true, stdio: "ignore" })' ${argv.join(' ')}`;
const URL = 'http://localhost:3000';
const OPENINGS = {
  'what xdg-open leaves behind': [`xdg-open ${URL}; sleep 100`, true],
  'what xdg-open becomes': [detach('xdg-open', '--exec'), true],
  "a package's own xdg-open, with its child": [detach('./vendor/xdg-open', URL), true],
  'the program in $BROWSER': [`BROWSER=viewer ${detach('viewer', URL)}`, true],
  "Python's webbrowser": [`BROWSER=viewer python3 -m webbrowser ${URL}`, true],
  'a known browser': [detach('firefox', URL), true],
  'a browser that the server drives': [detach('firefox', '--headless', URL), false],
  'a browser that is the server': [`firefox ${URL}`, false],
  "a browser in the server's script": [`firefox ${URL}; true`, false],
  'any other detached child': [detach('viewer', URL), false],
};

test.for(Object.keys(OPENINGS))('only what was opened for the user survives: %s', async (name, { project, skip }) => {
  const [command, survives] = OPENINGS[name];
  if (command.includes('python3')) need(skip, 'python3');
  const programs = {
    'bin/viewer': STAYS,
    'bin/firefox': STAYS,
    'bin/xdg-open': '#!/bin/sh\n[ "$1" = --exec ] && exec viewer\nviewer "$1" >/dev/null 2>&1 &',
    'vendor/xdg-open': '#!/bin/sh\nviewer "$1"; exit',
  };
  const p = project(programs);
  for (const path of Object.keys(programs)) fs.chmodSync(p.path(path), 0o755);
  const env = { PATH: `${p.path('bin')}:${p.env.PATH}` };
  const spotter = await p.watch(['-e', `serve[grace=1h]: a.js -> ${command}`], { env });
  const pid = Number(await p.logged(1));
  p.defer(() => isAlive(pid) && process.kill(pid));
  spotter.child.kill();
  await until(() => spotter.child.exitCode === 0);
  expect(isAlive(pid)).toBe(survives);
});

const WATCHMAN = 'watchman --sockname="$LOG.sock" --no-save-state --logfile="$LOG.watchman" --pidfile="$LOG.pid"';

test("a server's end leaves the Watchman that it has started to other clients", async ({ project, skip }) => {
  need(skip, 'watchman');
  const p = project();
  p.env.TMPDIR = p.outside;
  const spotter = await p.watch(['-e', `serve: a.js -> ${WATCHMAN} --no-pretty get-pid >> "$LOG"; sleep 100`]);
  const { pid } = JSON.parse(await p.logged(1));
  p.defer(() => isAlive(pid) && process.kill(pid));
  await spotter.stop();
  expect(isAlive(pid)).toBe(true);
});

test('a Watchman that is the server ends', async ({ project, skip }) => {
  need(skip, 'watchman');
  const p = project();
  p.env.TMPDIR = p.outside;
  const spotter = await p.watch(['-e', `serve: a.js -> ${WATCHMAN} --foreground & echo $! >> "$LOG"; wait`]);
  const pid = Number(await p.logged(1));
  p.defer(() => isAlive(pid) && process.kill(pid));
  await until(() => fs.existsSync(`${p.env.LOG}.sock`));
  await spotter.stop();
  expect(isAlive(pid)).toBe(false);
});
