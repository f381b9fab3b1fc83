import { CLI, expect, test } from '../support/rig.js';
import { broadcasts, feed, HELD, SUITE } from './fixture.js';

const remoteIn =
  (p, folder = '.') =>
  (...words) =>
    p.run(['remote', ...words], { cwd: p.path(folder) });

test('a failure is printed, listed, and cleared by a pass', async ({ project }) => {
  const p = project(SUITE);
  const remote = remoteIn(p);
  await p.watch();
  expect(await remote('test', 'sub/b.t', '3')).toMatchObject({
    code: 1,
    stdout: 'output of b\n',
    stderr: '✗ sub/b.t:3 failed\n',
  });
  expect(await remote('fail?')).toMatchObject({ code: 0, stdout: 'sub/b.t\n' });
  p.write('fixed');
  expect(await remote('test sub/b.t 3')).toMatchObject({ code: 0, stderr: '✓ sub/b.t passed\n' });
  expect(await remote('fail?')).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect(p.log()).toEqual(['sub/b.t:3', 'sub/b.t:3', 'sub/b.t']);
});

test('from a subfolder, paths are relative to that folder', async ({ project }) => {
  const p = project(SUITE);
  const remote = remoteIn(p, 'sub');
  await p.watch();
  expect(await remote('test', '../a.t:1:2', 'b.t')).toMatchObject({
    code: 1,
    stdout: 'output of b\n',
    stderr: '✓ ../a.t:1:2 passed\n✗ b.t failed\n',
  });
  expect((await remote('fail?')).stdout).toBe('b.t\n');
});

test('run waits for the rules and exits with their result', async ({ project }) => {
  const p = project({ ...SUITE, 'x.txt': 'good', 'y.txt': 'bad' });
  await p.watch();
  expect(await remoteIn(p)('run', 'x.txt')).toMatchObject({ code: 0, stderr: '✓ grep -q good x.txt passed\n' });
  expect(await remoteIn(p)('run', 'y.txt')).toMatchObject({ code: 1, stderr: '✗ grep -q good y.txt failed\n' });
});

test('a refused command exits with 1 and runs nothing', async ({ project }) => {
  const p = project(SUITE);
  await p.watch();
  const { code, stderr } = await remoteIn(p)('test', 'a.t', 'twelve');
  expect([code, p.log()]).toEqual([1, []]);
  expect(stderr).toContain('error: "twelve" is not a line number');
});

test("without a spotter it gives a remedy, and leaves an outer project's alone", async ({ project }) => {
  const p = project({ ...SUITE, 'sub/.spotter': '' });
  await p.watch();
  const { code, stderr } = await remoteIn(p, 'sub')('quit');
  expect(code).toBe(1);
  expect(stderr).toContain(`no spotter is running in ${p.path('sub')}; start "spotter"`);
});

test('quit returns after the stop commands, and fails whoever waits for a test', async ({ project }) => {
  const p = project({ ...SUITE, 'held.t': HELD });
  const spotter = await p.watch(['.spotter', '-e', 'stop: echo stopped >> "$LOG"']);
  const waiting = remoteIn(p)('test', 'held.t');
  await spotter.until(() => spotter.stdout.includes('held'));
  expect((await remoteIn(p)('quit')).code).toBe(0);
  expect(p.log()).toEqual(['held.t', 'stopped']);
  expect(await waiting).toMatchObject({ code: 1, stderr: 'error: spotter stopped before the tests had ended\n' });
  expect((await spotter.ended()).code).toBe(0);
});

test("one of the spotter's own commands can ask for tests", async ({ project }) => {
  const p = project(SUITE);
  const spotter = await p.watch(['.spotter', '-e', 'start: "$NODE" "$CLI" remote test!'], {
    env: { NODE: process.execPath, CLI },
  });
  await spotter.prints('1 test file passed, 1 failed');
});

test('without words it relays, and ends when its commands have run', async ({ project }) => {
  const p = project(SUITE);
  await p.watch();
  const { code, stdout } = await feed(p, ['remote'], 'test a.t\n');
  expect(code).toBe(0);
  expect(broadcasts(stdout.split('\n')).map(([name]) => name)).toEqual(['test', 'pass', 'done']);
});
