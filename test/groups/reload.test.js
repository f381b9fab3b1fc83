import { expect, HOLD, isAlive, test } from '../support/rig.js';
import { build, say, server, startStack } from './support.js';

const api = (word = 'build') => [
  'group: api',
  `start: ${say('start')}`,
  `watch: src/ -> ${build(word)}`,
  server('api'),
];
const db = (name = 'db') => [`group: ${name}`, server(name), `stop: ${say(`${name}-stop`)}`];

test('an unchanged group keeps running, a changed one builds, a removed one stops before a new one begins', async ({
  project,
}) => {
  const p = project({ 'src/a': '' });
  const spotter = await startStack(p, [...api(), ...db()]);
  const save = (lines) => p.write('.spotter', lines.join('\n'));
  await spotter.ran();
  const pids = spotter.events('server').map(({ pid }) => pid);
  save(['# moved', ...db(), ...api().map((line) => `  ${line}`)]);
  expect(await spotter.ran()).toEqual([]);
  expect(pids.every(isAlive)).toBe(true);
  save([...api('other'), ...db()]);
  expect(await spotter.ran()).toEqual(['other', 'api']);
  save([...api('other'), ...db('cache')]);
  expect(await spotter.ran()).toEqual(['db-stop', 'cache']);
});

test('a failure outlasts a reload, and goes with its rule', async ({ project }) => {
  const p = project({ 'src/a': 'bad' });
  const spotter = await startStack(p, api());
  const failing = ['api watch'];
  expect(await spotter.ran({ failing })).toEqual(['start', 'build']);
  p.write('.spotter', ['# note', ...api()].join('\n'));
  expect(await spotter.ran({ failing })).toEqual([]);
  p.write('.spotter', api().toSpliced(2, 1).join('\n'));
  expect(await spotter.ran()).toEqual(['api']);
});

test('a mended start command runs at once', async ({ project }) => {
  const p = project();
  const spotter = await startStack(p, ['group: a', `start: ${say('one')}`, 'start: false', server('up')]);
  await spotter.ran({ failing: ['a start'] });
  p.write('.spotter', p.read('.spotter').replace('false', say('two')));
  expect(await spotter.ran()).toEqual(['two', 'up']);
});

test.for([
  'group[needs=api]: a\ngroup[needs=a]: api',
  'group[after=nope]: api',
  'group[in=nope]: api',
  'group[nope]: api',
])('the old rules stay after %j', async (text, { project }) => {
  const p = project({ 'src/a': '' });
  const spotter = await startStack(p, api());
  await spotter.ran();
  p.write('.spotter', text);
  expect((await spotter.event('error')).message).toMatch(/^\.spotter:\d:\d+: .*old rules stay/s);
  p.write('src/a', 'x');
  expect(await spotter.ran({ failing: ['reload'] })).toEqual(['build', 'api']);
});

test('removing a group ends what it is running, while a busy one delays no other', async ({ project }) => {
  const p = project();
  const busy = (name) => [`group: ${name}`, `start: ${say('$$')}; ${HOLD}`];
  const spotter = await startStack(p, [...busy('a'), ...busy('b')]);
  const pids = (await p.logged(2)).map(Number);
  p.write('.spotter', [...busy('a'), ...db()].join('\n'));
  expect(await spotter.client.wait('db')).toEqual([]);
  expect(pids.filter(isAlive)).toHaveLength(1);
});

test.for(['watch: src/ ->', 'start:'])(
  'mending a "%s" line ends its command, which never would',
  async (line, { project }) => {
    const p = project({ 'src/a': '' });
    const spotter = await startStack(p, ['group: api', `${line} ${say('stuck')}; sleep 1000`, server('up')]);
    await p.logged(1);
    p.write('.spotter', p.read('.spotter').replace('stuck', 'mended').replace('; sleep 1000', ''));
    expect(await spotter.ran()).toEqual(['stuck', 'mended', 'up']);
  },
);

test('a server that moves to another group has ended before it starts there', async ({ project }) => {
  const serve = `serve[ready=UP]: trap 'sleep 0.3; ${say('down')}; exit' TERM; ${say('up')}; echo UP; sleep 1000 & wait`;
  const p = project();
  const spotter = await startStack(p, [serve]);
  await spotter.ran();
  p.write('.spotter', `group: api\n${serve}`);
  expect(await spotter.ran()).toEqual(['down', 'up']);
});

test('a server whose line changes while its build fails stays up until the new one can start', async ({ project }) => {
  const p = project({ 'src/a': '' });
  const lines = ['group: api', 'watch: src/ -> ! grep bad src/a', server('$$')];
  const spotter = await startStack(p, lines);
  const [pid] = (await spotter.ran()).map(Number);
  p.write('src/a', 'bad');
  await spotter.ran({ failing: ['api watch'] });
  p.write('.spotter', lines.with(2, server('new')).join('\n'));
  expect([await spotter.ran({ failing: ['api watch'] }), isAlive(pid)]).toEqual([[], true]);
  p.write('src/a', '');
  expect([await spotter.ran(), isAlive(pid)]).toEqual([['new'], false]);
});

test('deleting the step that fails lets the save through to the server', async ({ project }) => {
  const p = project({ 'src/a': '' });
  const spotter = await startStack(p, api());
  await spotter.ran();
  p.write('src/a', 'bad');
  await spotter.ran({ failing: ['api watch'] });
  p.write('.spotter', api().toSpliced(2, 1).join('\n'));
  expect(await spotter.ran()).toEqual(['api']);
});

test('a group that moves runs its stop command in the old place before its start in the new', async ({ project }) => {
  const p = project({ 'a/name': 'a', 'b/name': 'b' });
  const name = '$(cat name)';
  const lines = (dir) => [`group[in=${dir}]: db`, `start: ${say(`start ${name}`)}`, `stop: ${say(`stop ${name}`)}`];
  const spotter = await startStack(p, [...lines('a'), server('up')]);
  await spotter.ran();
  p.write('.spotter', [...lines('b'), server('up')].join('\n'));
  expect(await spotter.ran()).toEqual(['stop a', 'start b', 'up']);
});

test('deleting a start line that fails lets its group begin', async ({ project }) => {
  const p = project({ 'src/a': '' });
  const lines = ['group: api', 'start: false', `watch: src/ -> ${build('build')}`, server('api')];
  const spotter = await startStack(p, lines);
  await spotter.ran({ failing: ['api start'] });
  p.write('.spotter', lines.toSpliced(1, 1).join('\n'));
  expect(await spotter.ran()).toEqual(['build', 'api']);
});

test.for(['', ' {path}'])(
  'a run that fails after its line was edited is repeated by the new line%s',
  async (file, { project }) => {
    const p = project({ a: '' });
    const spotter = await startStack(p, [`watch: a -> ${say(`old${file}`)}; ${HOLD}; false`]);
    p.write('a', 'x');
    await p.logged(1);
    p.write('.spotter', `watch: a -> ${say('new')}; false`);
    await spotter.event('reload');
    await p.release();
    expect((await spotter.ran({ failing: ['watch'] })).at(-1)).toBe('new');
  },
);

test('an edited line runs again if its old one failed for no file in particular', async ({ project }) => {
  const p = project({ a: '' });
  const lines = ['group: lib', 'watch: a -> :', 'group[needs=lib]: check', 'watch: none -> false'];
  const spotter = await startStack(p, lines);
  await spotter.ran();
  p.write('a', 'x');
  await spotter.ran({ failing: ['check watch'] });
  p.write('.spotter', `${lines.join('\n')} again`);
  await spotter.ran({ failing: ['check watch'] });
});
