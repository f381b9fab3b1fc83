import { startStack } from '../groups/support.js';
import { observe, onEachSource } from '../support/observe.js';
import { expect, test } from '../support/rig.js';

const app = (write) => `const fs = require('fs'); ${write}; console.log('UP'); setInterval(() => {}, 1000);`;
const starts = (spotter) => spotter.events('server').filter(({ state }) => state === 'started').length;

/** Resolves once the latest start has printed, and no restart follows from what it wrote. */
async function settles(spotter) {
  for (let count; count !== starts(spotter); await spotter.settle()) {
    count = starts(spotter);
    await spotter.until(() => spotter.events('output').some(({ id }) => id === spotter.events('server').at(-1).id));
    await spotter.settle();
  }
  return starts(spotter);
}

onEachSource((flags) => {
  test('a server that writes the same file at each start settles, and a save restarts it once', async ({ project }) => {
    const p = project({ 'app.cjs': app(`fs.writeFileSync('routes.json', '[]')`) });
    const spotter = await observe(p, flags, { rules: 'serve: *.{cjs,json} -> node app.cjs' });
    await spotter.event('server');
    expect(await settles(spotter)).toBe(2);
    p.write('app.cjs', `${p.read('app.cjs')}\n`);
    await spotter.until(() => starts(spotter) > 2);
    expect(await settles(spotter)).toBe(3);
    p.write('routes.json', '["edited"]');
    await spotter.until(() => starts(spotter) > 3);
    expect(spotter.events('warning')).toEqual([]);
  });
});

test.for([
  ['new content', `fs.writeFileSync('state.json', String(Math.random()))`, '/state.json'],
  ['a line more', `fs.appendFileSync('state.json', 'x')`, '/state.json'],
  ['by a rename', `fs.writeFileSync('t', String(Math.random())); fs.renameSync('t', 'state.json')`, '/state.json'],
  ['a new file', `fs.writeFileSync('data/' + process.pid + '.json', '1')`, 'data/'],
])(
  'a server that writes %s each time is stopped and named, and stays up',
  { timeout: 300_000 },
  async ([, write, ignore], { project }) => {
    const p = project({ 'app.cjs': app(write), 'data/.keep': '' });
    const spotter = await observe(p, [], { rules: 'serve: *.{cjs,json} -> node app.cjs' });
    // Starts of uneven length hide a loop's rhythm for a while, so the limit is on the starts and not on the time.
    const warning = () => spotter.events('warning')[0];
    for (let count = 1; count < 100 && !warning(); count++)
      await spotter.until(() => warning() || starts(spotter) > count);
    expect(warning()?.message).toMatch(new RegExp(`stopped a loop.*-e:1.*"ignore: ${ignore}"`));
    const count = await settles(spotter);
    p.write('app.cjs', `${p.read('app.cjs')}\n`);
    await spotter.until(() => starts(spotter) > count);
  },
);

test('a server that writes to what its build step watches settles too', async ({ project }) => {
  const p = project({ 'src/app.cjs': app(`fs.writeFileSync('src/schema.gql', 'type A')`) });
  const spotter = await observe(p, [], { rules: ['watch: src/ -> :', 'serve: node src/app.cjs'] });
  await spotter.event('server');
  expect(await settles(spotter)).toBe(2);
});

test.for([
  ['new content', (p, count) => p.write('data.json', String(count))],
  ['the same content', (p) => p.write('data.json', 'same')],
])('saves of %s that each follow a restart at once are no loop', async ([name, save], { project, skip }) => {
  if (process.platform !== 'linux') skip('only Linux tells who has written a file');
  const p = project({ 'app.cjs': app(''), 'data.json': '' });
  const spotter = await startStack(p, ['serve[ready=UP]: *.json -> node app.cjs']);
  const saves = name === 'new content' ? 12 : 4;
  for (let count = 1; count <= saves; count++) {
    await spotter.ran();
    // The server's last words must not pass for the write.
    await p.sh('sleep 0.025');
    // Spotter counts them only while it runs.
    await p.atRest();
    await p.sh('sleep 0.025');
    save(p, count);
  }
  await spotter.ran();
  expect([starts(spotter), spotter.events('warning')]).toEqual([saves + 1, []]);
});

test('a script that saves after each restart, and never asks spotter, is no loop', async ({ project, skip }) => {
  if (process.platform !== 'linux') skip('only Linux tells who has written a file');
  const p = project({ 'app.cjs': app(''), 'data.json': '' });
  const spotter = await observe(p, [], { rules: 'serve[ready=UP]: *.json -> node app.cjs' });
  const readyCount = () => spotter.events('server').filter(({ state }) => state === 'ready').length;
  for (let count = 1; count <= 12; count++) {
    await spotter.until(() => readyCount() >= count || spotter.events('warning').length > 0);
    // The server's last words must not pass for the write.
    await p.sh('sleep 0.1');
    p.write('data.json', String(count));
  }
  await spotter.until(() => readyCount() >= 13 || spotter.events('warning').length > 0);
  expect(spotter.events('warning')).toEqual([]);
});

test('a watcher that spotter does not know, under watch:, gets one hint that names serve', async ({ project }) => {
  const p = project({ 'a.ts': '' });
  const spotter = await observe(p, [], { rules: 'watch[initial]: *.ts -> tail -f a.ts' });
  expect((await spotter.event('warning')).message).toMatch(/^-e:1: .*still running.*"serve: tail -f a\.ts"$/);
});

test('what a server writes for another group is no loop, however often it restarts', async ({ project }) => {
  const p = project({ lib: '0' });
  const api = ['group[needs=lib]: api', 'serve[ready=UP]: cat lib > schema.json; echo UP; sleep 1000'];
  const spotter = await startStack(p, [
    'group: lib',
    'watch: lib -> :',
    ...api,
    'group: client',
    'watch: schema.json -> cp schema.json copy',
  ]);
  for (let count = 1; count <= 10; count++) {
    await spotter.ran();
    p.write('lib', String(count));
  }
  await spotter.ran();
  expect([p.read('copy'), spotter.events('warning')]).toEqual(['10', []]);
});

test('touching a file restarts its server every time', async ({ project }) => {
  const p = project({ restart: '' });
  const spotter = await startStack(p, ['serve: restart -> sleep 1000']);
  for (let count = 1; count <= 12; count++) {
    await spotter.ran();
    await p.sh('touch restart');
  }
  await spotter.ran();
  expect([starts(spotter), spotter.events('warning')]).toEqual([13, []]);
});
