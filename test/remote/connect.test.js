import fs from 'node:fs';
import { connect, SpotterError } from '../../dist/index.js';
import { expect, test, until } from '../support/rig.js';
import { SUITE } from './fixture.js';

test('it waits for a spotter, hears its events, and sees it stop', async ({ project }) => {
  const p = project(SUITE);
  fs.symlinkSync(p.dir, p.path('../link'));
  const connecting = connect(p.path('../link'), { wait: true });
  p.start();
  const spotter = await connecting;
  const events = [];
  spotter.on('event', (event) => events.push(event));
  const [ran, refused] = await Promise.allSettled([spotter.send('test!'), spotter.send('test', 'notes.md')]);
  expect(ran.value).toEqual([]);
  expect(refused.reason).toBeInstanceOf(SpotterError);
  expect(events.filter(({ type }) => type === 'test-result')).toMatchObject([
    { path: 'a.t', passed: true },
    { path: 'sub/b.t', passed: false, code: 1 },
  ]);
  expect(await spotter.send('fail?')).toEqual(['sub/b.t']);
  await spotter.send('quit');
  await spotter.closed;
  expect(events.at(-1)).toEqual({ type: 'stop' });
  await expect(spotter.send('fail?')).rejects.toThrow('closed');
});

test('without a spotter it rejects, at once or after the wait', async ({ project }) => {
  const { dir } = project();
  await expect(connect(dir)).rejects.toThrow('no spotter is running');
  await expect(connect(dir, { wait: 60 })).rejects.toThrow('no spotter is running');
});

test('pause keeps changes for resume, and a broken reload is an error', async ({ project }) => {
  const p = project(SUITE);
  await p.watch();
  const spotter = await connect(p.dir);
  await spotter.send('pause');
  p.write('sub/b.t', 'true');
  await spotter.send('test', 'a.t');
  expect(p.log()).toEqual(['a.t']);
  await spotter.send('resume');
  await until(() => p.log().includes('sub/b.t'));
  p.write('.spotter', 'wacth: * -> true');
  await expect(spotter.send('reload')).rejects.toThrow('unknown directive');
});

test('a flood of output does not cost the connection', async ({ project }) => {
  const p = project({ ...SUITE, 'loud.t': 'head -c 4000000 /dev/zero' });
  // Side by side, output comes all at once; each of these bytes takes six in JSON.
  await p.watch(['--jobs', '2'], { stdio: ['ignore', 'ignore', 'pipe'] });
  const spotter = await connect(p.dir);
  await spotter.send('test', 'loud.t');
  expect(await spotter.send('pass?')).toEqual(['loud.t']);
});
