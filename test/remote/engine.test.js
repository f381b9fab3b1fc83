import fs from 'node:fs';
import { expect, test } from '../support/rig.js';
import { broadcasts, feed, HELD, SUITE } from './fixture.js';

const heard = (engine) => broadcasts(engine.stdout.split('\n').slice(0, -1));

test('it finishes its tests when stdin ends, with only the protocol on stdout', async ({ project }) => {
  const p = project({ ...SUITE, 'noisy.js': "console.log('from a plugin'); export default {};" });
  const args = ['engine', '.spotter', '-e', 'start: echo from start; cat', '-e', 'plugin: *.md -> ./noisy.js'];
  const { code, stdout, stderr } = await feed(p, args, '["test", [["a.t", "7", 2], "sub/b.t"]]');
  const messages = stdout.trimEnd().split('\n').map(JSON.parse);
  const [log, info] = [expect.stringMatching(/^\/.*\.log$/), expect.stringMatching(/pid [1-9]/)];
  expect(messages).toEqual([
    ['boot'],
    ['test', 'a.t', [2, 7], log, 0],
    ['pass', 'a.t', [2, 7], log, 0, 0, info],
    ['test', 'sub/b.t', [], log, 0],
    ['fail', 'sub/b.t', [], log, 0, 256, info],
    ['done', ['sub/b.t'], [], ['sub/b.t']],
  ]);
  expect(fs.readFileSync(messages[4][3], 'utf8')).toBe('output of b\n');
  for (const text of ['from start', 'from a plugin', 'output of a']) expect(stderr).toContain(text);
  expect(code).toBe(0);
});

test('each bad line gets one error and runs nothing', async ({ project }) => {
  const p = project({ ...SUITE, '../outside.t': '' });
  fs.symlinkSync('../outside.t', p.path('link.t'));
  const cases = [
    ['["test", "a.t"', 'not a JSON array'],
    ['{"test": "a.t"}', 'not a JSON array'],
    ['[]', 'the command is missing'],
    ['tset a.t', 'did you mean "test"?'],
    ['constructor', '"constructor" is not a command'],
    ['test "a.t', 'unmatched quote'],
    [`test a.t ${'1 '.repeat(600_000)}`, 'over 1 MiB'],
    ['test', 'needs a file'],
    ['["test", 5]', '5 is not a path'],
    ['test ../outside.t', 'outside the project'],
    ['test link.t', 'outside the project'],
    ['["test", ["a.t", "gone.t"]]', 'gone.t does not exist'],
    ['["test", ["a.t"], 3]', 'nothing may follow a list'],
    ['test notes.md', 'no test rule covers notes.md'],
    ['run notes.md', 'no rule covers notes.md'],
    ['test a.t -1', '"-1" is not a line number'],
    ['["test", "a.t", 1.5]', '1.5 is not a line number'],
    ['["test", "a.t", [1]]', 'a list is not a line number'],
    ['test a.t "1; echo"', 'is not a line number'],
    ['stop SIGNOPE', 'unknown signal "SIGNOPE"'],
    ['quit now', 'too many arguments'],
  ];
  const { stdout } = await feed(p, ['engine'], `${cases.map(([line]) => line).join('\n')}\n\ntest a.t 9\n`);
  const errors = stdout.split('\n').filter((line) => line.startsWith('spotter: '));
  expect(errors).toEqual(cases.map(([, error]) => expect.stringContaining(error)));
  expect(p.log()).toEqual(['a.t:9']);
});

test('shell words are unquoted and never expanded', async ({ project }) => {
  const p = project({ ...SUITE, 'a "$b" *.t': '' });
  await feed(p, ['engine'], `test 'a "$b" *.t' 1\r\n test "a \\"$b\\" *".t 2\ntest a\\ \\"$b\\"\\ *.t 3 0\n`);
  expect(p.log()).toEqual(['a "$b" *.t:1', 'a "$b" *.t:2', 'a "$b" *.t']);
});

test('without lines it runs those that changed, and a save alone runs nothing', async ({ project }) => {
  const p = project(SUITE);
  const engine = p.start(['engine']);
  engine.child.stdin.write('test!\n');
  await engine.prints('["done"');
  p.write('a.t', `${SUITE['a.t']}true\n`);
  engine.child.stdin.write('pass?\ntest a.t\n');
  await engine.prints('["done"', 2);
  engine.child.stdin.end('pass!\nfail!\n');
  expect((await engine.ended()).stdout).toContain('\na.t\n');
  expect(p.log()).toEqual(['a.t', 'sub/b.t', 'a.t:2', 'a.t', 'sub/b.t']);
});

test('stop signals the running test, which counts as failed', async ({ project }) => {
  const p = project({ ...SUITE, 'held.t': HELD });
  const engine = p.start(['engine']);
  engine.child.stdin.write('test held.t\n');
  await engine.prints('held\n');
  engine.child.stdin.write('test?\nstop KILL\n');
  await engine.prints('["done"');
  engine.child.stdin.write('quit\n');
  expect((await engine.ended()).stdout).toContain('\nheld.t\n');
  expect(heard(engine).find(([name]) => name === 'fail')[5]).toBe(9);
});

test('boot! reloads, and runs the stopped and the waiting tests', async ({ project }) => {
  const p = project({ ...SUITE, 'held.t': HELD });
  const engine = p.start(['engine']);
  engine.child.stdin.write('["test", ["held.t", "a.t"]]\n');
  await engine.prints('held\n');
  p.write('.spotter', 'test: *.t -> echo new {path} >> "$LOG"');
  engine.child.stdin.end('boot!\n');
  await engine.ended();
  expect(p.log()).toEqual(['held.t', 'new a.t', 'new held.t']);
  expect(heard(engine).filter(([name]) => name === 'boot')).toHaveLength(2);
});
