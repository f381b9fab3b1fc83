import fs from 'node:fs';
import { observe, onEachSource } from '../support/observe.js';
import { expect, HOLD, isAlive, test, until } from '../support/rig.js';

const rule = (word, pattern = '*.js') => `watch: ${pattern} -> echo ${word} {path} >> "$LOG"\n`;

onEachSource((flags) => {
  test('a saved directive file applies at once, to folders that were not watched too', async ({ project }) => {
    const start = 'start: echo start >> "$LOG"\n';
    const p = project({ '.spotter': start + rule('old', 'src/'), 'src/a.js': '', 'lib/b.js': '' });
    const spotter = await observe(p, flags);
    p.write('../draft', start + rule('new', 'lib/'));
    fs.renameSync(p.path('../draft'), p.path('.spotter'));
    await spotter.event('reload');
    p.write('src/a.js', 'x');
    p.write('lib/b.js', 'x');
    await spotter.settle();
    expect(p.log()).toEqual(['start', 'new lib/b.js']);
  });
});

test('a broken or deleted file leaves the old rules in force', async ({ project }) => {
  const p = project({ '.spotter': rule('old') });
  const spotter = await observe(p);
  p.write('.spotter', 'wacth: * -> x');
  expect((await spotter.event('error')).message).toMatch(/\.spotter:1:1: unknown directive.*old rules stay/s);
  p.write('a.js');
  await spotter.settle();
  fs.rmSync(p.path('.spotter'));
  await spotter.event('error', 2);
  p.write('b.js');
  await spotter.settle();
  p.write('.spotter', rule('new'));
  p.write('c.js');
  await spotter.settle();
  expect(p.log()).toEqual(['old a.js', 'old b.js', 'new c.js']);
});

test('a file saved during a command applies to the changes that wait', async ({ project }) => {
  const p = project({ '.spotter': `${rule('old').trim()}; ${HOLD}` });
  const spotter = await observe(p);
  p.write('a.js');
  await p.logged(1);
  p.write('b.js');
  p.write('.spotter', rule('new'));
  await spotter.event('reload');
  await p.release();
  expect(await p.logged(2)).toEqual(['old a.js', 'new b.js']);
});

test('a directive file behind a link, outside the project, reloads too', async ({ project }) => {
  const p = project({ '../common/rules': rule('old') });
  fs.symlinkSync('../common/rules', p.path('.spotter'));
  const spotter = await observe(p);
  p.write('../common/rules', `${rule('new')}set: poll -> true`);
  await spotter.event('reload');
  p.write('a.js');
  expect(await p.logged(1)).toEqual(['new a.js']);
  expect(spotter.stderr).toContain('restart spotter to change "backend"');
});

test('unchanged servers stay up; changed and removed ones end', async ({ project }) => {
  const serve = (...times) => times.map((time) => `serve: *.js -> sleep ${time}\n`).join('');
  const p = project({ '.spotter': serve(100, 101, 102) });
  const spotter = await observe(p);
  await spotter.event('server', 3);
  const pids = spotter.events('server').map(({ pid }) => pid);
  p.write('.spotter', `# moved down\n${serve(103, 100)}`);
  await until(() => spotter.events('server').some(({ command }) => command === 'sleep 103'));
  expect(pids.map(isAlive)).toEqual([true, false, false]);
  p.write('a.js');
  await until(() => !isAlive(pids[0]));
});
