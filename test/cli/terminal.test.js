import { expect, HOLD, isAlive, need, test, until } from '../support/rig.js';
import { openTerminal } from '../support/terminal.js';

const LOGGED = 'watch: *.js -> echo {paths} >> "$LOG"\nstop: echo stop >> "$LOG"\n';

/** A shell script around spotter shows the terminal's settings before bash puts its own back. */
const WRAPPED = `sh -c 'trap : INT; before=$(stty -g); spotter; code=$?; [ "$before" = "$(stty -g)" ] && echo restored=$code'`;

async function start(p, skip, command = WRAPPED) {
  const terminal = await openTerminal(p, skip);
  await terminal.type(command);
  await terminal.shows('watching');
  return terminal;
}

async function press(terminal, key) {
  await terminal.takesKeys();
  await terminal.press(key);
}

test('r repeats a save in every group that it reached', async ({ project, skip }) => {
  const rules = ['a', 'b'].map((name) => `group: ${name}\nwatch: src/${name} -> echo {path} >> "$LOG"`);
  const p = project({ '.spotter': rules.join('\n') });
  const terminal = await start(p, skip);
  await p.sh('mkdir ../new; touch ../new/a ../new/b; mv ../new src');
  await p.atRest();
  await press(terminal, 'r');
  expect((await p.logged(4)).slice(2).sort()).toEqual(['src/a', 'src/b']);
});

test('keys run everything, repeat, pause, reload, clear, help and quit', async ({ project, skip }) => {
  const p = project({ '.spotter': LOGGED, 'a.js': '', 'b.js': '' });
  const terminal = await start(p, skip);
  const ran = (times) => terminal.shows('passed', times);
  await press(terminal, 'Enter');
  await ran(1);
  await press(terminal, 'C-\\');
  await ran(2);
  p.write('a.js', 'x');
  await ran(3);
  await press(terminal, 'r');
  await ran(4);
  await press(terminal, 'p');
  await terminal.shows('paused');
  p.write('b.js', 'x');
  await press(terminal, 'R');
  await terminal.shows('reloaded');
  expect(p.log()).toHaveLength(4);
  await press(terminal, 'p');
  await ran(5);
  await press(terminal, 'c');
  await press(terminal, 'h');
  expect(await terminal.shows('repeat the last batch')).not.toContain('watching');
  await press(terminal, 'q');
  await terminal.shows('restored=0');
  expect(p.log()).toEqual(['a.js b.js', 'a.js b.js', 'a.js', 'a.js', 'b.js', 'stop']);
});

test('keys list and rerun failures, and stop running tests', async ({ project, skip }) => {
  const p = project({ '.spotter': 'test: *.t -> sh {path}\nwatch: *.js -> test -e ok' });
  const terminal = await start(p, skip);
  p.write('slow.t', 'echo started >> "$LOG"; test -e ok || sleep 100');
  await p.logged(1);
  await press(terminal, 's');
  await terminal.shows('failing: slow.t');
  p.write('a.js');
  await terminal.shows('exit 1');
  await press(terminal, 'l');
  await terminal.shows('✗ slow.t\n✗ test -e ok (.spotter:2)');
  p.write('ok');
  await press(terminal, 'f');
  await terminal.shows('1 test file passed');
  await press(terminal, 'l');
  await terminal.shows('nothing is failing');
});

test('a debugger gets the terminal and every key', async ({ project, skip }) => {
  need(skip, 'python3');
  const tty = 'test -t 0 -a -t 1 && printf secret: && read word < /dev/tty && echo "$word" >> "$LOG"';
  const p = project({ '.spotter': `watch: *.py -> python3 {path}\nwatch: *.py -> ${tty}` });
  const terminal = await start(p, skip);
  await terminal.takesKeys();
  p.write('a.py', 'qr = 6\nbreakpoint()\npass\n');
  await terminal.shows('(Pdb)');
  await terminal.type('p qr * 1111');
  await terminal.shows('6666');
  await terminal.type('c');
  await terminal.shows('\nsecret:');
  await terminal.type('qrp');
  expect(await p.logged(1)).toEqual(['qrp']);
  await press(terminal, 'q');
  await terminal.shows('restored=0');
});

test('a command that an interrupt ends before spotter hears of one leaves no background job', async ({ project }) => {
  const p = project({ 'a.js': '', '.spotter': 'watch: *.js -> sleep 100 & echo $! >> "$LOG"; kill -INT $$' });
  expect((await p.run(['run'])).code).toBe(1);
  expect(p.log().map((pid) => isAlive(Number(pid)))).toEqual([false]);
});

test.for(['idle', 'busy'])(
  'Ctrl-C while %s ends children, runs stop and restores the terminal',
  async (state, { project, skip }) => {
    const p = project({
      '.spotter': `serve: *.c -> echo $$ >> "$LOG"; sleep 100\nwatch: *.js -> sleep 100 & echo $! >> "$LOG"; wait\n${LOGGED}`,
    });
    const terminal = await start(p, skip);
    await p.logged(1);
    await terminal.takesKeys();
    if (state === 'busy') p.write('a.js');
    const pids = await p.logged(state === 'busy' ? 2 : 1);
    await terminal.press('C-c');
    await terminal.shows('restored=0');
    expect(p.log()).toEqual([...pids, 'stop']);
    expect(pids.map(Number).filter(isAlive)).toEqual([]);
  },
);

test("a Node server's exit leaves the terminal's mode as it should be", async ({ project, skip }) => {
  const server = `console.log('server is up'); require('child_process').execSync('${HOLD}')`;
  const p = project({
    '.spotter': 'serve: *.cjs -> node s.cjs\nwatch: *.txt -> read word; echo "$word" >> "$LOG"',
    's.cjs': server,
  });
  const terminal = await start(p, skip);
  await terminal.shows('server is up');
  // Started while keys were read, it ends during a command.
  p.write('a.txt');
  await terminal.shows('$ read word');
  await p.release();
  await terminal.shows('has ended');
  await until(async () => !/-isig/.test(await terminal.settings()));
  await terminal.type('one');
  await terminal.shows('passed');
  // Started just before a command, it ends while keys are read.
  await press(terminal, 'Enter');
  await terminal.shows('server is up', 2);
  await terminal.shows('$ read word', 2);
  await until(async () => !/-isig/.test(await terminal.settings()));
  await terminal.type('two');
  await terminal.shows('passed', 2);
  await terminal.takesKeys();
  await p.release();
  await terminal.shows('has ended', 2);
  await press(terminal, 'q');
  await terminal.shows('restored=0');
  expect(p.log()).toEqual(['one', 'two']);
});

test('a second Ctrl-C kills at once', async ({ project, skip }) => {
  const server = `trap 'sleep 0.2; echo stubborn >> "$LOG"' TERM; echo $$ >> "$LOG"; while :; do sleep 1; done`;
  const p = project({ '.spotter': `serve[grace=1h]: *.c -> ${server}` });
  const terminal = await start(p, skip);
  const [pid] = await p.logged(1);
  await press(terminal, 'C-c');
  await p.logged(2);
  await terminal.press('C-c');
  await terminal.shows('restored=130');
  await until(() => !isAlive(Number(pid)));
});

test('a closed terminal is an orderly stop', async ({ project, skip }) => {
  const p = project({ '.spotter': `serve: *.c -> echo $$ >> "$LOG"; sleep 100\n${LOGGED}` });
  const terminal = await start(p, skip, `sh -c 'trap : HUP; spotter; echo "exit $?" >> "$LOG"'`);
  const [pid] = await p.logged(1);
  await terminal.takesKeys();
  await terminal.close();
  expect(await p.logged(3)).toEqual([pid, 'stop', 'exit 0']);
  expect(isAlive(Number(pid))).toBe(false);
});

test('under nohup it outlives its terminal', async ({ project, skip }) => {
  need(skip, 'nohup');
  const p = project({ '.spotter': `start: echo $PPID >> "$LOG"\n${LOGGED}` });
  const terminal = await openTerminal(p, skip);
  await terminal.type('nohup spotter &');
  const pid = Number((await p.logged(1))[0]);
  p.defer(() => isAlive(pid) && process.kill(pid, 'SIGKILL'));
  await until(() => p.read('nohup.out').includes('watching'));
  await terminal.close();
  process.kill(pid, 'SIGHUP');
  p.write('a.js');
  expect((await p.logged(2))[1]).toBe('a.js');
});

test('it works as a background job, after Ctrl-Z and bg, and after fg', async ({ project, skip }) => {
  const p = project({ '.spotter': LOGGED });
  const terminal = await start(p, skip, 'spotter &');
  p.write('a.js');
  await terminal.shows('passed');
  await terminal.type('kill -STOP %1; until jobs %1 | grep -q Stop; do sleep 0.01; done; clear; fg');
  await press(terminal, 'C-z');
  await terminal.shows(/Stopped.*\nprompt>/);
  p.write('b.js');
  await terminal.type('bg');
  await p.logged(2);
  await terminal.type('echo $((6 * 1111))');
  await terminal.shows('6666');
  await terminal.type('kill -STOP %1; until jobs %1 | grep -q Stop; do sleep 0.01; done; fg');
  await press(terminal, 'q');
  expect(await p.logged(3)).toEqual(['a.js', 'b.js', 'stop']);
});

test('Ctrl-\\ during a command runs everything afterwards', async ({ project, skip }) => {
  const p = project({ '.spotter': `watch: *.js -> ulimit -c 0; echo {paths} >> "$LOG"; ${HOLD}`, 'b.js': '' });
  const terminal = await start(p, skip, 'spotter');
  p.write('a.js');
  await p.logged(1);
  await terminal.press('C-\\');
  expect(await p.logged(2)).toEqual(['a.js', 'a.js b.js']);
});

test('a terminal gets colour, and --clear clears it before each batch', async ({ project, skip }) => {
  const p = project({ '.spotter': LOGGED });
  const terminal = await start(p, skip, 'spotter --clear');
  p.write('a.js');
  expect(await terminal.shows('passed')).not.toContain('watching');
  expect(await terminal.screen('-e')).toContain('\x1b[32m');
  await press(terminal, 'q');
  await terminal.type('');
  await terminal.shows('prompt>');
  await terminal.type('clear; NO_COLOR=1 spotter run; echo code=$?');
  await terminal.shows('code=0');
  expect(await terminal.screen('-e')).not.toContain('\x1b[3');
});
