import { build, say, server, startStack } from '../groups/support.js';
import { onEachSource } from '../support/observe.js';
import { CLI, expect, HOLD, test } from '../support/rig.js';

const STACK = ['group: lib', `watch: src/ -> ${build('lib')}`, 'group[needs=lib]: api', server('api')];

onEachSource((flags) => {
  test('wait covers a save made just before it, and gives the output of what fails', async ({ project }) => {
    const p = project({ 'src/a': '' });
    await startStack(p, STACK, ['--debounce', '400ms', ...flags]);
    expect(await p.run(['wait', '-q'])).toMatchObject({ code: 0, stdout: '', stderr: '' });
    p.write('src/a', 'bad line');
    expect(await p.run(['wait'], { cwd: p.path('src') })).toMatchObject({
      code: 1,
      stdout: 'src/a:bad line\n',
      stderr: expect.stringMatching(/^✗ lib: .* \(\.spotter:2\): exit 1\n$/),
    });
    p.write('src/a', 'good');
    expect((await p.run(['wait', 'api'])).code).toBe(0);
    expect(p.log()).toEqual(['lib', 'api', 'lib', 'lib', 'api']);
  });
});

test('wait gives up after its timeout, and says what it was waiting for', async ({ project }) => {
  const p = project();
  const spotter = await startStack(p, ['group: db', `start: ${HOLD}`, 'group[after=db]: api']);
  await spotter.event('run');
  const { code, stderr } = await p.run(['wait', '--timeout', '100ms']);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/timed out after 100 ms: db is busy \(runs until.*api is waiting \(for db\)/),
  ]);
});

test('wait may be started before the spotter, or by one of its commands', async ({ project }) => {
  const inner = `start: '${process.execPath}' '${CLI}' wait && ${say('inner')}`;
  const p = project({ '.spotter': ['group: a', inner, 'group: b', server('b')].join('\n') });
  const waiting = p.run(['wait', '--timeout', '40s']);
  await p.watch();
  expect([(await waiting).code, p.log()]).toEqual([0, ['b', 'inner']]);
});

test('status is a table, or JSON', async ({ project }) => {
  const p = project({ 'src/a': '' });
  const spotter = await startStack(p, STACK);
  await spotter.ran();
  p.write('src/a', 'bad');
  await spotter.ran({ failing: ['lib watch'] });
  const { pid } = spotter.events('server')[0];
  expect((await p.run(['status'])).stdout.split('\n')).toEqual([
    expect.stringMatching(/^GROUP +STATE +SINCE +PID +PORT +DETAILS$/),
    expect.stringMatching(/^lib +failing +\d+ s +failed: echo lib.*\(\.spotter:2\)$/),
    expect.stringMatching(/^api +held +\d+ s +held until lib is mended$/),
    expect.stringMatching(new RegExp(`^  echo api.* ready +\\d+ s +${pid}$`)),
    '',
  ]);
  const since = expect.stringMatching(/^\d{4}-.*Z$/);
  expect(JSON.parse((await p.run(['status', '--json'])).stdout)).toMatchObject({
    pid: spotter.pid,
    groups: [
      { name: 'lib', state: 'failing', since, failures: [{ rule: '.spotter:2', reason: 'exit 1', paths: ['src/a'] }] },
      { name: 'api', state: 'held', waitsFor: ['lib'], servers: [{ rule: '.spotter:4', state: 'ready', pid, since }] },
    ],
  });
});

test('restart runs a group from its top, and those that need it; a set stands for its members', async ({ project }) => {
  const p = project({ 'src/a': '' });
  const spotter = await startStack(p, [...STACK, 'group[after=api]: all']);
  await spotter.ran();
  expect((await p.run(['restart', 'lib'])).code).toBe(0);
  expect(await spotter.ran()).toEqual(['lib', 'api']);
  expect((await p.run(['restart', 'all'])).code).toBe(0);
  expect(p.log().slice(4)).toEqual(['api']);
});

test('logs has the recent output, plain and bounded, also under --quiet', async ({ project }) => {
  const flood = `serve[ready=UP]: seq 200000; printf '\\033[31m10%%\\r100%%\\033[0m\\nUP\\n'; sleep 1000`;
  const p = project({ '.spotter': `group: a\nstart: echo quiet\ngroup: b\n${flood}` });
  await p.watch(['-q']);
  await p.run(['wait']);
  expect((await p.run(['logs', 'a'])).stdout).toBe('quiet\n');
  const lines = (await p.run(['logs', 'b'])).stdout.split('\n');
  expect(lines.slice(-4)).toEqual(['200000', '100%', 'UP', '']);
  expect(Number(lines[0])).toBe(200_004 - lines.length);
  expect(lines.length).toBeLessThan(50_000);
});

test('they are commands of the protocol too', async ({ project }) => {
  const p = project({ 'src/a': '' });
  const spotter = await startStack(p, STACK);
  const relay = p.start(['remote']);
  relay.child.stdin.end('wait api\n');
  expect((await relay.ended()).stdout).toBe('ok\n');
  expect(await spotter.client.send('logs', 'api')).toEqual(['UP']);
  expect((await p.run(['remote', 'status'])).stdout).toMatch(/^api +ready/m);
});

test('a bad request gets a remedy, and a directive file of the same name comes first', async ({ project }) => {
  const p = project({ 'src/a': '', 'logs/a': '' });
  const refusal = async (...args) => {
    const { code, stderr } = await p.run(args);
    return `${code} ${stderr}`;
  };
  expect(await refusal('status')).toMatch(/^1 .*no spotter is running/);
  await startStack(p, [...STACK, 'group[optional]: docs']);
  expect(await refusal('restart', 'apj')).toMatch(/^1 .*did you mean "api"\?/);
  expect(await refusal('wait', 'docs')).toMatch(/^1 .*not selected/);
  expect(await refusal('restart')).toMatch(/^1 .*use one of: lib, api/);
  expect(await refusal('wait', '--timeout', 'soon')).toMatch(/^2 .*is not a time/);
  p.write('status', 'start: echo from the file');
  expect((await p.watch(['status'])).stdout).toBe('from the file\n');
});
