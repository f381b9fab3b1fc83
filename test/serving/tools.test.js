import fs from 'node:fs';
import { say, server, startStack, TEXTS, WATCHER } from '../groups/support.js';
import { expect, HOLD, isAlive, test, until } from '../support/rig.js';

const STEP = `watch[${TEXTS}]: src/a* -> ${say('tool $$')}; exec ${WATCHER}`;
const APP = server('up $(cat out/all)');
const words = (lines) => lines.map((line) => line.replace(/tool \d+/, 'tool'));
const pidIn = (lines) => Number(lines.findLast((line) => line.startsWith('tool')).slice(5));

test('a resident step starts once, and the server restarts after each round that passes', async ({ project }) => {
  const p = project({ 'src/a': '1' });
  const spotter = await startStack(p, [STEP, APP]);
  expect(words(await spotter.ran())).toEqual(['tool', 'up 1']);
  p.write('src/a', 'bad one');
  expect(await p.run(['wait'])).toMatchObject({ code: 1, stdout: expect.stringContaining('bad one') });
  p.write('src/a.txt', 'not used');
  expect(await spotter.ran({ failing: ['watch'] })).toEqual([]);
  p.write('src/a', '2');
  expect(await spotter.ran()).toEqual(['up 2']);
  p.write('src/a.txt', 'still not used');
  expect(await spotter.ran()).toEqual([]);
  // The tool uses this file, though the pattern leaves it out.
  p.write('src/b', '3');
  expect(await spotter.ran()).toEqual(['up 23']);
  expect(spotter.events('result').map(({ outcome }) => outcome)).toEqual(['pass', 'fail', 'pass', 'pass']);
  await spotter.stop();
  expect(isAlive(pidIn(p.log()))).toBe(false);
});

test('Node starts during the build, and runs the server only if that passes', async ({ project }) => {
  const app = `fs.appendFileSync(process.env.LOG, 'up ' + fs.readFileSync('out/all')); console.log('UP')`;
  const p = project({ 'src/a': '1', 'app.cjs': `const fs = require('fs'); ${app}; setInterval(() => {}, 1000)` });
  const steps = [STEP, `watch: src/a -> ${HOLD}; ! grep -q no src/a`];
  const spotter = await startStack(p, [...steps, 'serve[ready=UP]: node app.cjs'], ['--debug']);
  await p.release();
  await spotter.ran();
  const count = (text) => spotter.events('debug').filter(({ message }) => message.includes(text)).length;
  const save = async (text, failing) => {
    const before = count('a spare is ready');
    p.write('src/a', text);
    await spotter.until(() => count('a spare is ready') > before);
    await p.release();
    return spotter.ran({ failing });
  };
  const taken = count('the spare runs the command');
  expect(await save('2')).toEqual(['up 2']);
  expect(count('the spare runs the command')).toBe(taken + 1);
  expect(await save('no', ['watch'])).toEqual([]);
});

test('a round that failed on a file which came and went is not the answer', async ({ project }) => {
  const p = project({ 'src/a': '1' });
  p.env.REACT_MS = '400';
  const spotter = await startStack(p, [STEP, APP]);
  await spotter.ran();
  // The open file keeps out of every batch, so spotter hears only that it has come and gone.
  const file = fs.openSync(p.path('src/a2'), 'w');
  fs.writeSync(file, 'bad');
  await spotter.prints('FAILED');
  fs.rmSync(p.path('src/a2'));
  fs.closeSync(file);
  await spotter.ran();
});

test('a restarter whose program crashes before it is ready fails at once, until that is mended', async ({
  project,
}) => {
  const p = project({ 'app.cjs': 'throw new Error("no good")' });
  const stack = [
    'group: api',
    'serve[ready, timeout=10m]: node --watch app.cjs',
    'group[after=api]: web',
    server('web'),
  ];
  const spotter = await startStack(p, stack);
  expect(await p.run(['wait'])).toMatchObject({ code: 1, stdout: expect.stringContaining('no good') });
  p.write('app.cjs', `setTimeout(() => require('node:net').createServer().listen(0, '127.0.0.1'), 500)`);
  expect(await spotter.ran()).toEqual(['web']);
});

test('a resident step that exits has failed, and the next save starts it again', async ({ project }) => {
  const p = project({ 'src/a': '1' });
  const spotter = await startStack(p, [STEP, APP]);
  process.kill(pidIn(await spotter.ran()));
  await spotter.event('error');
  await spotter.ran({ failing: ['watch'] });
  p.write('src/a', '2');
  expect(words(await spotter.ran())).toEqual(['tool', 'up 2']);
  p.write('src/a', 'exit');
  expect(await p.run(['wait'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('stopped watching (exit 0)'),
  });
});

test('an env file, a restart and a new line each replace a resident step', async ({ project }) => {
  const p = project({ 'src/a': '1', '.env': '' });
  const spotter = await startStack(p, ['group[env=.env]: api', STEP, APP]);
  let pid = pidIn(await spotter.ran());
  for (const act of [
    () => p.write('.env', 'A=1'),
    () => spotter.client.restart('api'),
    () => p.write('.spotter', p.read('.spotter').replace('src/a*', 'src/')),
  ]) {
    await act();
    const lines = await spotter.ran();
    expect([words(lines), isAlive(pid)]).toEqual([['tool', 'up 1'], false]);
    pid = pidIn(lines);
  }
});

test('with interrupt, each save restarts the tool', async ({ project }) => {
  const p = project({ 'src/a': '1' });
  const spotter = await startStack(p, [STEP.replace('[', '[interrupt, '), APP]);
  await spotter.ran();
  p.write('src/a', '2');
  expect(words(await spotter.ran())).toEqual(['tool', 'up 2']);
});

test.for([
  ['1', 0],
  ['bad', 1],
])('run ends a resident step after its first round, on %j', async ([text, code], { project }) => {
  const p = project({ 'src/a': text, '.spotter': STEP });
  expect([(await p.run(['run'])).code, isAlive(pidIn(p.log()))]).toEqual([code, false]);
});

test("a server's failed round is a failure, and holds no other group", async ({ project }) => {
  const p = project({ 'src/a': '1', lib: '' });
  const user = ['group[needs=tool]: user', `watch: lib -> ${say('user')}`];
  const spotter = await startStack(p, ['group: tool', `serve[${TEXTS}]: ${WATCHER}`, ...user]);
  expect((await p.run(['wait', 'tool'])).stderr).toBe('✓ tool built\n');
  p.write('src/a', 'bad one');
  expect(await p.run(['wait'])).toMatchObject({ code: 1, stdout: expect.stringContaining('bad one') });
  expect(await spotter.stateOf('tool')).toMatchObject({ state: 'failing', servers: [{ state: 'failing' }] });
  p.write('lib', 'x');
  expect(await spotter.ran({ failing: ['tool serve'] })).toEqual(['user']);
  p.write('src/a', '2');
  expect([await spotter.ran(), p.read('out/all')]).toEqual([[], '2\n']);
});

test("wait follows a server's round for a source in a folder that is called build", async ({ project }) => {
  const p = project({ 'app/build/src/a': '1' });
  const spotter = await startStack(p, [`serve[${TEXTS}]: cd app/build; REACT_MS=400 exec ${WATCHER}`]);
  await spotter.ran();
  p.write('app/build/src/a', 'bad one');
  await spotter.ran({ failing: ['serve'] });
});

test('a server is read by the texts that a reload gives it', async ({ project }) => {
  const p = project({ 'src/a': 'bad one' });
  await startStack(p, [`serve: ${WATCHER}`]);
  expect((await p.run(['wait'])).code).toBe(0);
  p.write('.spotter', `serve[${TEXTS}]: ${WATCHER}\n`);
  expect(await p.run(['wait'])).toMatchObject({ code: 1, stdout: expect.stringContaining('bad one') });
});

test('a serving tool that has crashed starts again at the next save', async ({ project }) => {
  const p = project({ 'src/a': '1', config: 'bad' });
  const command = `${say('tried')}; date +%N > generated; grep -q good config && exec ${WATCHER}`;
  const spotter = await startStack(p, [`serve[${TEXTS}]: ${command}`]);
  expect(await spotter.ran({ failing: ['serve'] })).toEqual(['tried']);
  p.write('config', 'good');
  expect(await spotter.ran()).toEqual(['tried']);
});

test("a hook that writes at each of a tool's crashes does not restart the tool without end", async ({ project }) => {
  const p = project({ 'crashes.txt': '' });
  const spotter = await startStack(p, [
    `serve[${TEXTS}]: ${say('tried')}; exit 1`,
    'on: crash -> sleep 0.05; date >> crashes.txt',
  ]);
  expect((await spotter.event('warning')).message).toMatch(/crashes\.txt changes right after each crash/);
  await spotter.ran({ failing: ['serve'] });
  expect(p.log().length).toBeGreaterThanOrEqual(9);
});

test('a tool whose output has changed is not checked, and a round without end times out by name', async ({
  project,
}) => {
  const p = project({ 'node_modules/.bin/tsc': '#!/bin/sh\necho "Watching, in new words"; exec sleep 1000' });
  await p.sh('chmod +x node_modules/.bin/tsc');
  const spinner = `serve[${TEXTS}]: echo BUSY; sleep 1000`;
  const spotter = await startStack(p, ['group: lib', 'watch: src/ -> tsc -w', 'group: stuck', spinner]);
  await until(() => spotter.events('round').length > 0);
  expect(await p.run(['wait', 'stuck', '--timeout', '200ms'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('stuck is busy (runs echo BUSY'),
  });
  expect(await p.run(['wait', 'lib'])).toMatchObject({
    code: 0,
    stderr: 'nothing fails\n  not checked: lib (tsc reports no results)\n',
  });
});
