import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { parse } from '../../src/index.ts';
import { say, server, startStack } from '../groups/support.js';
import { expect, HOLD, test } from '../support/rig.js';

/** Drops comments. It fails while its source says "bad", and waits while there is a file `hold`. */
const BUILD = `${say('$SPOTTER_GROUP')}; rm -rf dist; mkdir dist; grep -v '#' src/a > dist/a; if test -e ../hold; then ${HOLD}; fi; ! grep bad src/a`;
const STACK = [
  'group[in=lib, env=.env]: lib',
  `watch[outputs=dist/]: * -> ${BUILD}`,
  'group[in=app, needs=lib]: app',
  `watch[outputs=dist]: src/ -> ${BUILD}`,
  server('server').replace(': ', ': ../lib/dist/ -> '),
];
const FILES = { 'lib/src/a': 'one\n', 'lib/.env': 'A=1', 'app/src/a': 'app\n', 'package-lock.json': '1' };
const ALL = ['lib', 'app', 'server'];

const stateFile = (p) => p.sh('find "$XDG_STATE_HOME" -name fingerprints.json').then((path) => path.trim());

/** Starts, waits and stops. Returns what ran. */
async function once(p, options) {
  p.write(p.env.LOG, '');
  const spotter = await startStack(p, STACK, [], options);
  const ran = await spotter.ran();
  await spotter.stop();
  return ran;
}

test.for([
  ['watch[outputs]: a -> b', '"outputs" needs a value'],
  ['watch[outputs=!a]: a -> b', '"outputs" only leaves files out'],
  ['watch[outputs=src]: src/ -> b', 'its outputs hold all its files, so no save would run it'],
  ['serve[outputs=a]: b', '"outputs" does not apply to "serve"'],
])('%s is refused', ([text, message]) => {
  expect(parse(text).errors.map((error) => error.message)).toEqual([message]);
});

test('a run that leaves the outputs as they were starts nothing, and a request always runs', async ({ project }) => {
  const p = project(FILES);
  const spotter = await startStack(p, STACK);
  expect(await spotter.ran()).toEqual(ALL);
  p.write('lib/src/a', 'one\n# a comment\n');
  expect(await spotter.ran()).toEqual(['lib']);
  p.write('app/src/a', 'app\n# a comment\n');
  expect(await spotter.ran()).toEqual(['app']);
  p.write('lib/src/a', 'two\n');
  expect(await spotter.ran()).toEqual(ALL);
  await spotter.client.restart('app');
  expect(await spotter.ran()).toEqual(['app', 'server']);
  await spotter.client.restart('lib');
  expect(await spotter.ran()).toEqual(['lib', 'server']);
});

test('what was running while the outputs were rewritten runs again', async ({ project }) => {
  const p = project(FILES);
  const reader = ['group[needs=lib]: reader', `watch: input -> ${say('read')}; if test -s input; then ${HOLD}; fi`];
  const spotter = await startStack(p, [...STACK.slice(0, 2), ...reader]);
  await spotter.ran();
  p.write('input', 'x');
  await p.logged(2);
  p.write('lib/src/a', 'one\n# a comment\n');
  await spotter.client.wait(['lib']);
  for (const _ of [1, 2]) await p.release();
  expect(await spotter.ran()).toEqual(['read', 'lib', 'read']);
});

test('a start skips what is up to date, and nothing else', async ({ project }) => {
  const p = project(FILES);
  expect(await once(p)).toEqual(ALL);
  expect(await once(p, { env: { SHLVL: '7', TMUX_PANE: '%3' } })).toEqual(['server']);
  const { stderr } = await p.run(['run', 'lib']);
  expect(stderr).toMatch(/lib +\| ✓ up to date, so skipped: echo/);

  await p.sh('cp -p lib/src/a ../old; echo two > lib/src/a; touch -r ../old lib/src/a');
  expect(await once(p), 'the same size and mtime').toEqual(ALL);
  p.write('lib/dist/a', 'six\n');
  expect(await once(p), 'an edited output').toEqual(['lib', 'server']);
  fs.rmSync(p.path('app/dist'), { recursive: true });
  expect(await once(p), 'a removed output').toEqual(['app', 'server']);
  p.write('package-lock.json', '2');
  expect(await once(p), 'a lockfile').toEqual(ALL);
  p.write(await stateFile(p), '{"version":1,"steps":');
  expect(await once(p), 'a damaged file').toEqual(ALL);
  expect(await once(p, { env: { MODE: 'x' } }), 'a variable').toEqual(ALL);
});

test('a run that was killed, or read a version that was undone, leaves no fingerprint', async ({ project }) => {
  const p = project(FILES);
  const spotter = await startStack(p, STACK);
  await spotter.ran();
  p.write('hold');
  void spotter.client.restart('lib').catch(() => {});
  await p.logged(4);
  await spotter.until(() => fs.existsSync(p.path('lib/dist/a')) && p.read('lib/dist/a') === 'one\n');
  process.kill(spotter.pid, 'SIGKILL');
  await spotter.ended();
  fs.rmSync(p.path('hold'));
  expect(await once(p)).toEqual(['lib', 'server']);

  const undoing = 'watch[outputs=out]: in -> cp -p in ../in; echo other > in; cp in out; cp -p ../in in';
  p.write('in', 'own');
  const run = async () => (await p.run(['run', '-e', undoing])).stderr;
  expect([await run(), await run()].join()).not.toContain('skipped');
});

test('a step for single files is up to date after a run for one, but not over an edited output', async ({
  project,
}) => {
  const p = project({ 'src/a': 'a', 'src/b': 'b', 'dist/.keep': '' });
  const lines = [`watch[outputs=dist/]: src/ -> cp {path} dist/; ${say('{name}')}`];
  const session = async (edit) => {
    p.write(p.env.LOG, '');
    const spotter = await startStack(p, lines);
    const first = await spotter.ran();
    edit?.();
    await spotter.ran();
    await spotter.stop();
    return first;
  };
  expect(await session(() => p.write('src/a', '2'))).toEqual(['a', 'b']);
  expect(await session(() => ['dist/b', 'src/a'].map((path) => p.write(path, '3')))).toEqual([]);
  expect(await session()).toEqual(['a', 'b']);
});

test('an output that was not written is named, and such a step is never skipped', async ({ project }) => {
  const p = project({ '.spotter': '\nwatch[outputs=build/]: src/ -> mkdir -p dist; touch dist/a', 'src/a': '' });
  for (const _ of [1, 2]) {
    expect((await p.run(['run'])).stderr).toContain('.spotter:2: the step passed, but did not write build/. Name what');
  }
});

test('a step is not skipped behind one whose outputs are unknown', async ({ project }) => {
  const p = project({ ...FILES, '.spotter': STACK.slice(0, 4).join('\n').replace('[outputs=dist/]: *', ': src/') });
  for (const _ of [1, 2]) await p.run(['run']);
  expect(p.log()).toEqual(['lib', 'app', 'lib', 'app']);
});

test('only as many members build at once as there are cores', async ({ project }) => {
  const most = Math.max(2, availableParallelism());
  const names = Array.from({ length: most + 2 }, (_, at) => `packages/p${at}/a`);
  const p = project(Object.fromEntries(names.map((path) => [path, ''])));
  const spotter = await startStack(p, [
    'group[each=packages/*]: libs',
    `watch: a -> ${say('began')}; ${HOLD}; ${say('ended')}`,
  ]);
  await p.logged(most);
  for (const _ of names) await p.release();
  let running = 0;
  const counts = (await spotter.ran()).map((line) => (running += line === 'began' ? 1 : -1));
  expect([Math.max(...counts), counts.length]).toEqual([most, 2 * names.length]);
});
