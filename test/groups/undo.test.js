import fs from 'node:fs';
import { createSpotter } from '../../src/index.ts';
import { onEachSource } from '../support/observe.js';
import { expect, HOLD, test, until } from '../support/rig.js';
import { say, server, startStack } from './support.js';

/** A step that the test holds before it reads its files, and again afterwards. */
const halting = (read) => `${say('begun')}; ${HOLD}; ${read}; status=$?; ${say('read')}; ${HOLD}; exit $status`;

/** Lets the halting step that has begun for the nth time read, between two acts of the test. */
async function whileReading(p, nth, before, after) {
  const count = (word) => p.log().filter((line) => line === word).length;
  await until(() => count('begun') >= nth);
  await before();
  await p.release();
  await until(() => count('read') >= nth);
  await after();
  await p.release();
}

const nothing = () => {};
const observed = (spotter, text, times = 1) => spotter.prints(`"message":"${text}`, times);

test('a save and its undo count as two, though both renames are over when spotter looks', async ({ project, skip }) => {
  if (process.platform !== 'linux') skip('needs inotify');
  const p = project({ 'src/a': '1' });
  const spotter = await startStack(p, [`watch: src/ -> ${halting('cp {path} out')}`, server('up $(cat out)')]);
  const replace = (text) => {
    p.write('draft', text);
    fs.renameSync(p.path('draft'), p.path('src/a'));
  };
  let thaw;
  const save = () => {
    thaw = spotter.freeze();
    replace('typo');
  };
  const undo = () => {
    replace('1');
    thaw();
  };
  await whileReading(p, 1, save, undo);
  await whileReading(p, 2, nothing, nothing);
  expect((await spotter.ran()).filter((line) => line.startsWith('up'))).toEqual(['up 1']);
});

test('a bad file that is renamed into place and removed before spotter looks leaves no failure', async ({
  project,
  skip,
}) => {
  if (process.platform !== 'linux') skip('needs inotify');
  const p = project({ 'src/a': '', draft: 'bad' });
  const spotter = await startStack(p, [`watch[initial]: src/ -> ${halting('! grep -r bad src')}`, server('up')]);
  let thaw;
  const add = () => {
    thaw = spotter.freeze();
    fs.renameSync(p.path('draft'), p.path('src/b'));
  };
  const remove = () => {
    fs.rmSync(p.path('src/b'));
    thaw();
  };
  await whileReading(p, 1, add, remove);
  await whileReading(p, 2, nothing, nothing);
  await spotter.ran();
});

test('a file that is removed while its step is being replaced does not reach the new step', async ({ project }) => {
  const p = project({ 'src/a': '' });
  const stack = (step) => [`watch: src/ -> ${step}`, server('up')];
  const spotter = await startStack(p, stack(`test {path} = src/a || { ${say('begun')}; sleep 1000; }`));
  await spotter.ran();
  p.write('src/b');
  await until(() => p.log().includes('begun'));
  await spotter.frozen(() => {
    fs.rmSync(p.path('src/b'));
    p.write('.spotter', stack('cat {path}').join('\n'));
  });
  await spotter.ran();
  expect(spotter.events('result').map(({ outcome }) => outcome)).toEqual(['pass', 'cancelled', 'pass']);
});

onEachSource((flags, source) => {
  test.for([
    ['a build of the whole', 'cp src/a out', [server('up $(cat out)')]],
    ['a build of one file', 'cp {path} out', [server('up $(cat out)')]],
    ['a plain rule', 'cp {path} out', []],
  ])('a save that is undone during %s runs again', async ([, read, serve], { project }) => {
    const p = project({ 'src/a': '1' });
    const spotter = await startStack(p, [`watch[initial]: src/ -> ${halting(read)}`, ...serve], [...flags, '--debug']);
    const save = (text, nth) => () => {
      p.write('src/a', text);
      // inotify reports each write, while a scan has to come by.
      return source === 'inotify' || observed(spotter, 'src/a: modified', nth);
    };
    // The second run in a row is the one in which a formatter would be excused.
    await whileReading(p, 1, nothing, save('22', 1));
    await whileReading(p, 2, save('typo', 2), save('22', 3));
    await whileReading(p, 3, nothing, nothing);
    expect([(await spotter.ran()).filter((line) => line.startsWith('up')), p.read('out')]).toEqual([
      serve.map(() => 'up 22'),
      '22',
    ]);
  });

  test.for([
    ['a build', [server('up')]],
    ['a plain rule', []],
  ])('a bad file that comes and goes during %s leaves no failure', async ([, serve], { project }) => {
    const p = project({ 'src/a': '' });
    const rule = `watch[initial]: src/ -> ${halting('! grep -r bad src')}`;
    const spotter = await startStack(p, [rule, ...serve], [...flags, '--debug']);
    const add = () => {
      p.write('src/b', 'bad');
      return observed(spotter, 'src/b: added');
    };
    await whileReading(p, 1, add, () => fs.rmSync(p.path('src/b')));
    await whileReading(p, 2, nothing, nothing);
    await spotter.ran();
  });

  test("a file's failure goes with the file, even if that is removed during its run", async ({ project }) => {
    const p = project();
    const spotter = await startStack(p, [`watch: *.txt -> ${halting('cat {path}')}`, server('up')], flags);
    await spotter.ran();
    p.write('b.txt');
    await whileReading(p, 1, () => fs.rmSync(p.path('b.txt')), nothing);
    await spotter.ran();
    expect((await spotter.stateOf('')).servers).toMatchObject([{ state: 'ready', heldBy: [] }]);
  });
});

test('what a failure has kept from a later rule runs when the failure clears', async ({ project }) => {
  const p = project({ 'a.js': '', 'b.js': 'bad' });
  const spotter = await startStack(p, ['watch: *.js -> ! grep bad *.js', `watch: *.js -> ${say('{path}')}`]);
  p.write('a.js', 'new');
  expect(await spotter.ran({ failing: ['watch'] })).toEqual([]);
  p.write('b.js', 'good');
  expect(await spotter.ran()).toEqual(['a.js', 'b.js']);
});

test('a group whose folder is made after its line starts by itself', async ({ project }) => {
  const p = project();
  const spotter = await startStack(p, ['watch: a -> :']);
  p.write('.spotter', `group[in=new]: new\n${server('up')}`);
  await spotter.ran({ failing: ['reload'] });
  await spotter.ran({ failing: ['reload'] });
  fs.mkdirSync(p.path('new'));
  expect(await p.logged(1)).toEqual(['up']);
  await spotter.ran();
  expect(spotter.events('error')).toHaveLength(1);
});

test('a group that a reload puts after a new one restarts only when that is ready', async ({ project }) => {
  const p = project({ '.env': '' });
  const spotter = await startStack(p, ['group: api', server('api')]);
  await spotter.ran();
  const db = ['group: db', `serve[ready=UP]: ${say('db')}; ${HOLD}; ${say('db ready')}; echo UP; exec sleep 1000`];
  p.write('.spotter', [...db, 'group[after=db, env=.env]: api', server('api')].join('\n'));
  await p.logged(2);
  expect(await spotter.stateOf('api')).toMatchObject({ state: 'waiting', waitsFor: ['db'] });
  await p.release();
  expect(await spotter.ran()).toEqual(['db', 'db ready', 'api']);
});

test('a group that is removed during its build leaves no mark on later saves', async ({ project }) => {
  const p = project({ a: '' });
  const lib = ['group: lib', `watch[initial]: a -> ${say('lib')}`];
  const spotter = await startStack(p, [...lib, 'group[needs=lib]: api', `watch: none -> ${say('api')}; ${HOLD}`]);
  await p.logged(1);
  await p.sh('touch a');
  await until(() => p.log().includes('api'));
  p.write('.spotter', lib.join('\n'));
  await spotter.ran();
  for (const _ of [1, 2, 3]) {
    await p.sh('touch a');
    expect(await spotter.ran()).toEqual(['lib']);
  }
});

test('a listener that throws fails only that call', async ({ project }) => {
  const p = project({ a: '' });
  const directives = ['watch: a -> :', ...['on: pass -> ', 'stop: '].map((head) => `${head}echo ran >> ${p.env.LOG}`)];
  const spotter = createSpotter({ cwd: p.dir, directives });
  const errors = [];
  p.defer(() => spotter.stop());
  spotter.on('error', ({ message }) => errors.push(message));
  spotter.on('run', ({ directive }) => {
    if (directive === 'on' && errors.length === 0) throw new Error('once');
  });
  await spotter.start();
  for (const count of [1, 2]) {
    p.write('a', String(count));
    await until(() => p.log().length === count);
  }
  await spotter.stop();
  expect([p.log().length, errors]).toEqual([3, ['a listener for "run" has thrown: once']]);
});

test('a stopped loop holds a change back until its file is saved', async ({ project }) => {
  const p = project({ 'a.txt': '', stamp: '' });
  const spotter = await startStack(p, ['watch: a.txt -> ! test -e stamp || echo x >> a.txt']);
  p.write('a.txt', 'saved');
  await spotter.ran();
  expect((await spotter.stateOf('')).heldBack).toEqual(['a.txt']);
  await p.sh('rm stamp; echo > a.txt');
  await spotter.ran();
  expect((await spotter.stateOf('')).heldBack).toBeUndefined();
});

test('files that failed a plain rule together stop failing when each is mended', async ({ project }) => {
  const p = project({ 'a.js': 'bad', 'b.js': 'bad' });
  const spotter = await startStack(p, ['watch[initial]: *.js -> ! grep bad {paths}']);
  await spotter.ran({ failing: ['watch'] });
  p.write('a.js', 'good');
  await spotter.ran({ failing: ['watch'] });
  p.write('b.js', 'good');
  await spotter.ran();
});

test('a server that respawns without ever being ready lets no group after it begin', async ({ project }) => {
  const p = project();
  const db = `serve[ready=UP, respawn]: ${say('db')}; exit 1`;
  await startStack(p, ['group: db', db, 'group[after=db]: api', `start: ${say('api')}`]);
  expect((await p.logged(3)).slice(0, 3)).toEqual(['db', 'db', 'db']);
});

test.for([
  ['removed', (p) => fs.rmSync(p.path('b.txt')), 'removed a.txt'],
  ['renamed again', (p) => fs.renameSync(p.path('b.txt'), p.path('c.txt')), 'renamed c.txt a.txt'],
])('a file that is renamed and %s before its run counts under its first name', async ([, then, line], { project }) => {
  const p = project({ 'a.txt': 'text', hold: '' });
  const spotter = await startStack(p, [
    ...[`watch: hold -> ${say('held')}; ${HOLD}`, `watch[renamed, removed]: *.txt -> ${say('{event} {path} {from}')}`],
    ...['group: witness', `watch[renamed, removed]: *.txt -> ${say('seen')}`],
  ]);
  p.write('hold', 'saved');
  await p.logged(1);
  fs.renameSync(p.path('a.txt'), p.path('b.txt'));
  await p.logged(2);
  then(p);
  await p.logged(3);
  await p.release();
  expect((await spotter.ran()).map((one) => one.trim())).toEqual(['held', 'seen', 'seen', line]);
});
