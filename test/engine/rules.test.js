import fs from 'node:fs';
import { observe } from '../support/observe.js';
import { expect, HOLD, test } from '../support/rig.js';

const lines = ({ stdout }) => stdout.split('\n').slice(0, -1);

const CHAIN = 'watch: *.js -> echo one {path}; test {path} != a.js\nwatch: *.js -> echo two {path}';

test('a failure takes only its files out of play, unless -c', async ({ project }) => {
  const p = project({ '.spotter': CHAIN, 'a.js': '', 'b.js': '' });
  const stopped = await p.run(['run']);
  expect([stopped.code, lines(stopped)]).toEqual([1, ['one a.js', 'one b.js', 'two b.js']]);
  const continued = await p.run(['run', '-c']);
  expect([continued.code, lines(continued)]).toEqual([1, ['one a.js', 'one b.js', 'two a.js', 'two b.js']]);
});

test('watch-final hides its files from later rules, even under -c', async ({ project }) => {
  const rules =
    'watch-final: a.js -> false\nwatch-final: b.js -> true\nwatch-final: c.js ->\nwatch: *.js -> echo {path}';
  const p = project({ '.spotter': rules, 'a.js': '', 'b.js': '', 'c.js': '', 'd.js': '' });
  expect(lines(await p.run(['run', '-c']))).toEqual(['d.js']);
});

test('identical commands of one rule run once a batch', async ({ project }) => {
  const rules = 'watch: *.js -> echo all\nwatch: *.js -> echo all\nwatch: *.js -> echo {dir}: {paths}';
  const p = project({ '.spotter': rules, 'x/a.js': '', 'x/b.js': '', 'y/c.js': '' });
  expect(lines(await p.run(['run']))).toEqual(['all', 'all', 'x: x/a.js x/b.js', 'y: y/c.js']);
});

test('directive files have their own definitions, failures, finals and ignores', async ({ project }) => {
  const p = project({
    one: 'define: who -> one\nignore: b.js\nwatch-final: *.js -> echo {who} {path}; false',
    two: 'define: who -> two\nwatch: *.js -> echo {who} {path}',
    'a.js': '',
    'b.js': '',
  });
  expect(lines(await p.run(['run', '-f', 'one', '-f', 'two']))).toEqual(['one a.js', 'two a.js', 'two b.js']);
});

test('start and stop run in order around the watching, and go on after a failure', async ({ project }) => {
  const rules = 'stop: echo {a}; false\nstart: echo 1; false\nstart: echo 2\nstop: echo 4\ndefine: a -> 3';
  const spotter = await project({ '.spotter': rules }).watch();
  const result = await spotter.stop();
  expect([result.code, lines(result)]).toEqual([0, ['1', '2', '3', '4']]);
  expect(result.stderr).toMatch(/exit 1.*echo 2.*watching.*exit 1/s);
});

test('node_modules/.bin of the project and of the folders above it comes first on PATH', async ({ project }) => {
  const p = project({ 'node_modules/.bin/cat': 'echo own', '../node_modules/.bin/tool': 'echo above' });
  await p.sh('chmod +x node_modules/.bin/* ../node_modules/.bin/*');
  expect(lines(await p.run(['run', '-e', 'start: cat; tool']))).toEqual(['own', 'above']);
});

test('a rename is a removal and an addition, except to a rule that asks for renames', async ({ project }) => {
  const rules = ['[renamed]', '[removed]', ''].map(
    (kinds) => `watch${kinds}: *.js -> echo {event} {path} {from} >> "$LOG"`,
  );
  const p = project({ 'a.js': '' });
  const spotter = await observe(p, [], { rules });
  fs.renameSync(p.path('a.js'), p.path('b.js'));
  await spotter.settle();
  expect(p.log()).toEqual(['renamed b.js a.js', 'removed a.js ', 'added b.js ']);
});

test('initial rules run at the start, with or without files', async ({ project }) => {
  const rules = ['[initial]: *.js -> echo {paths}', ': *.js -> echo never', '[initial]: *.c -> echo none'];
  const p = project({ 'a.js': '', 'b.js': '' });
  const spotter = await observe(p, [], { rules: rules.map((rule) => `watch${rule} >> "$LOG"`) });
  await spotter.settle();
  expect(p.log()).toEqual(['a.js b.js', 'none']);
});

test('interrupt cancels the command, and its files run with the newer change', async ({ project }) => {
  const rules = [
    'watch: *.js -> echo before {paths}',
    'watch[interrupt]: *.js -> echo slow {paths}',
    'watch: *.js -> echo after {paths}',
  ];
  const p = project({ 'a.js': '', 'b.js': '' });
  const spotter = await observe(p, [], {
    rules: rules.map((rule, index) => `${rule} >> "$LOG"${index === 1 ? `; ${HOLD}` : ''}`),
  });
  p.write('a.js', 'x');
  await p.logged(2);
  p.write('b.js', 'x');
  await p.logged(4);
  await p.release();
  await spotter.settle();
  expect(p.log()).toEqual(['before a.js', 'slow a.js', 'before b.js', 'slow a.js b.js', 'after a.js b.js']);
  expect(spotter.events('result')[1].outcome).toBe('cancelled');
});

test('a timeout ends the command and counts as a failure', async ({ project }) => {
  const p = project({ '.spotter': 'watch[timeout=50ms]: *.js -> sleep 100\nwatch: *.js -> echo later', 'a.js': '' });
  expect(await p.run(['run'])).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('timed out') });
});

test('--only picks rules by name', async ({ project }) => {
  const rules = ['[name=a]', '[name=b]', '[name=docs]', ''].map((name) => `watch${name}: *.js -> echo '${name}'`);
  const p = project({ '.spotter': rules.join('\n'), 'a.js': '' });
  expect(lines(await p.run(['run', '--only', 'a', '--only', 'docs']))).toEqual(['[name=a]', '[name=docs]']);
  expect(await p.run(['--only', 'doc'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('did you mean "docs"?'),
  });
});

test('--skip-unchanged skips a save that leaves the content as it last ran', async ({ project }) => {
  const p = project({ 'a.js': '' });
  const spotter = await observe(p, ['--skip-unchanged'], { rules: 'watch: *.js -> cat {path} >> "$LOG"' });
  for (const text of ['one', 'one', 'two', 'one']) {
    p.write('a.js', `${text}\n`);
    await spotter.settle();
  }
  expect(p.log()).toEqual(['one', 'two', 'one']);
});

test('set: gives an option, and the command line wins', async ({ project }) => {
  const p = project({ '.spotter': 'set: quiet -> true\nstart: echo loud' });
  expect(await p.run(['run'])).toMatchObject({ stdout: '', stderr: '' });
  expect(lines(await p.run(['run', '--quiet=false']))).toEqual(['loud']);
});

test('hooks hear of passes, failures, flips, idleness and reloads, and fire no hooks', async ({ project }) => {
  const hooks = ['pass', 'fail', 'fixed', 'broken'].map(
    (event) => `on: ${event} -> echo ${event} {status} {command} >> "$LOG"; false`,
  );
  const others = ['idle', 'reload'].map((event) => `on: ${event} -> echo ${event} >> "$LOG"`);
  const rules = ['watch: *.sh -> sh {path}', ...hooks, ...others].join('\n');
  const p = project({ '.spotter': rules, 'a.sh': '' });
  await p.watch();
  const expected = [];
  for (const [status, ...events] of [
    [0, 'pass'],
    [3, 'fail', 'broken'],
    [3, 'fail'],
    [0, 'pass', 'fixed'],
  ]) {
    // The idle hook may still be running, and the same content again would then be taken for its echo.
    p.write('a.sh', `exit ${status} # ${expected.length}`);
    expected.push(...events.map((event) => `${event} ${status} sh a.sh`), 'idle');
    await p.logged(expected.length);
  }
  p.write('.spotter', `${rules}\n`);
  expect(await p.logged(expected.length + 1)).toEqual([...expected, 'reload']);
});
