import fs from 'node:fs';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Rounds } from '../../src/rounds/rounds.ts';

const { watching } = JSON.parse(fs.readFileSync(new URL('recordings.json', import.meta.url), 'utf8'));
const tsc = watching['tsc 5'].pipe;
const BEGIN = '9:00:00 AM - File change detected. Starting incremental compilation...\n';
const PASS = '9:00:00 AM - Found 0 errors. Watching for file changes.\n';

/** A tool that has started, on a clock that the test moves. `tree` says what its processes do. */
function started(command = 'tsc -w', start = tsc.start) {
  const tree = { cpuMs: 0, isRunnable: false, activity: () => ({ ...tree, busyMs: tree.cpuMs }), listeningPorts() {} };
  const changes = [];
  const rounds = new Rounds({ command, cwd: '/nowhere', tree, onChange: () => changes.push(rounds.state.kind) });
  const pass = (ms) => {
    vi.advanceTimersByTime(ms);
    return rounds.isSettled ? rounds.state.kind : 'waiting';
  };
  const print = (text) => rounds.write(Buffer.from(text));
  print(start);
  pass(5000);
  changes.length = 0;
  return { rounds, tree, changes, pass, print, save: () => rounds.noteSave(performance.now()) };
}

// The clock is shared.
describe.sequential('after a save', () => {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());

  test('the round that follows decides, and no timer is left', () => {
    const { rounds, changes, pass, print, save } = started();
    save();
    expect(pass(250)).toBe('waiting');
    print(tsc.broken);
    expect(pass(1)).toBe('failed');
    expect(rounds.state.output).toContain('TS2322');
    expect([changes, vi.getTimerCount()]).toEqual([['busy', 'failed'], 0]);
  });

  test.skipIf(process.platform !== 'linux')('tsc gets its time to list a new file, even after a round', () => {
    const { rounds, pass, print } = started();
    rounds.noteSave(performance.now(), { path: '/nowhere/new.ts', kind: 'added' });
    pass(100);
    print(tsc.good);
    expect(pass(1150)).toBe('waiting');
    print(tsc.broken);
    expect(pass(600)).toBe('failed');
  });

  test('a tool that stays idle keeps its result', () => {
    const { pass, save } = started('tsc -w', tsc.start + tsc.broken);
    save();
    expect([pass(300), pass(200)]).toEqual(['waiting', 'failed']);
  });

  test('time in which the tool is starved does not count', () => {
    const { tree, pass, save } = started();
    tree.isRunnable = true;
    save();
    expect(pass(20_000)).toBe('waiting');
    tree.isRunnable = false;
    expect([pass(250), pass(250)]).toEqual(['waiting', 'passed']);
  });

  test('a round that began before it does not count', () => {
    const { changes, pass, print, save } = started();
    print(BEGIN);
    pass(10);
    save();
    print(PASS);
    expect(pass(250)).toBe('waiting');
    print(tsc.broken);
    expect([pass(200), changes]).toEqual(['failed', ['busy', 'failed']]);
  });

  test('a round may still be for the save before', () => {
    const { pass, print, save } = started();
    save();
    pass(249);
    save();
    pass(1);
    print(tsc.good);
    expect(pass(250)).toBe('waiting');
  });

  test('a round that begins at once may have read half a file', () => {
    const { pass, print, save } = started();
    save();
    print(tsc.good);
    expect([pass(20), pass(60)]).toEqual(['waiting', 'passed']);
  });

  test.for([
    ['prints something else', ({ print }) => print('Datei geändert\n')],
    ['works in silence', ({ tree }) => Object.assign(tree, { cpuMs: 2000 })],
    ['never ends its round', ({ print }) => print(BEGIN)],
    ['never rests', ({ tree }) => Object.assign(tree, { isRunnable: true })],
  ])('a tool that %s is not checked, until a round has ended', ([, act]) => {
    const tool = started();
    tool.save();
    tool.pass(100);
    act(tool);
    expect([tool.pass(70_000), tool.rounds.state.reason]).toEqual(['unchecked', expect.stringContaining('tsc')]);
    tool.tree.isRunnable = false;
    tool.save();
    expect(tool.pass(20_000)).toBe('unchecked');
    tool.print(tsc.good);
    expect(tool.pass(100)).toBe('passed');
  });

  test('a tool that was never understood is not checked', () => {
    expect(started('tsc -w', 'Kompilierung wird gestartet\n').rounds.state.kind).toBe('unchecked');
    expect(started('tsc -w & sass -w a:b').rounds.state.reason).toBe('Sass reports no results');
    expect(started('nest start --watch').rounds.state.kind).toBe('passed');
  });

  test('of two copies of a tool in one output, one cannot mend the other', () => {
    const { pass, print } = started('./dev.sh', tsc.start + tsc.start);
    print(tsc.broken + tsc.good);
    expect(pass(1000)).toBe('unchecked');
  });

  test('a crash of the program is not blamed on the compiler', () => {
    const { rounds, pass, print } = started('nest start --watch');
    print('Error: no\n\nNode.js v20.20.2\n');
    expect([pass(1000), rounds.state.reason]).toEqual(['failed', 'its program has crashed']);
  });

  test("nodemon's delay is waited for", () => {
    const { pass, save } = started('nodemon --delay 2.5 app.js', watching.nodemon.pipe.start);
    save();
    expect([pass(2600), pass(400)]).toEqual(['waiting', 'passed']);
  });

  test('an ordinary server is never waited for', () => {
    const { rounds, save } = started('node app.js', 'Error: no\nCompiled\n');
    save();
    expect([rounds.isSettled, rounds.state.kind, vi.getTimerCount()]).toEqual([true, 'unknown', 0]);
  });
});
