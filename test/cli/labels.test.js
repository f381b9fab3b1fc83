import { expect, HOLD, need, test, until } from '../support/rig.js';
import { openTerminal } from '../support/terminal.js';

async function start(p, skip, command = 'spotter') {
  const terminal = await openTerminal(p, skip);
  await terminal.type(`${command}; echo "exit=$?"`);
  await terminal.takesKeys();
  return terminal;
}

test('output comes in whole lines, each with its label', async ({ project }) => {
  const p = project({
    '.spotter': [
      'group: a',
      `start: printf 'one '; echo >> "$LOG"; ${HOLD}; printf 'line\\nno end'`,
      'group: other',
      `start: until test -s "$LOG"; do sleep 0.01; done; printf '\\033[2J\\033[Hbetween\\n1%%\\r99%%\\n' >&2`,
    ].join('\n'),
  });
  const spotter = await p.watch();
  await spotter.until(() => spotter.stdout.includes('99%'));
  await p.release();
  await spotter.prints('passed', 2);
  expect(spotter.stdout).toBe('other | between\nother | 99%\na     | one line\na     | no end\n');
  expect(spotter.stderr).toMatch(/^a {5}\| ✓ passed/m);
});

test("--quiet shows a group's output only if it fails", async ({ project }) => {
  const p = project({ '.spotter': 'group: a\nwatch: * -> echo fine\ngroup: b\nwatch: * -> echo wrong; false' });
  const { stdout, stderr } = await p.run(['run', '-q']);
  expect(stdout).toBe('b | wrong\n');
  expect(stderr).toMatch(/^b \| ● requested.*\nb \| \$ echo wrong; false\nb \| ✗ exit 1.*\n$/);
});

test("on a terminal colours stay, and no command wipes another's lines", async ({ project, skip }) => {
  const redraw = `yes '' | head -n 300; printf 'old 1\\nold 2\\n\\033[2A\\033[Jdrawn anew\\n\\033[50A\\033[J\\033c\\033[2J\\033[3J\\033[Hcleared\\n'`;
  const p = project({
    'a.sh': `test -t 0 -a -t 1 && printf '\\033[31mred %s\\nstill red\\033[0m\\nUP\\n' "$(stty size)"; sleep 1000`,
    'b.sh': redraw,
    '.spotter': 'group: a\nserve[ready=UP]: sh a.sh\ngroup[after=a]: b\nstart: sh b.sh',
  });
  const terminal = await start(p, skip);
  const screen = await terminal.shows('b | ✓ passed');
  expect(screen).toMatch(
    /watching.*a \| red \d+ 156\na \| still red\n.*b \| start: sh b\.sh\n(b \| *\n){0,2}b \| cleared\n/s,
  );
  const coloured = (await terminal.screen('-e')).replaceAll('\x1b', '^');
  expect(coloured).toMatch(/\^\[36ma \|\^\[\d*m \^\[31mstill red/);
  expect(coloured).toMatch(/\^\[35mb \|/);
});

test('the key a hands the keyboard to the one that is picked, until Ctrl-] or its end', async ({ project, skip }) => {
  need(skip, 'python3');
  const p = project({ '.spotter': 'group: echo\nserve: cat >> "$LOG"\ngroup: tests\ntest: *.py -> python3 {path}' });
  const terminal = await start(p, skip);
  await terminal.shows('▶');
  await terminal.press('a');
  await terminal.shows('the keyboard goes to echo: cat');
  await terminal.type('qr');
  expect(await p.logged(1)).toEqual(['qr']);
  await terminal.press('C-]');
  await terminal.shows("spotter's again");

  p.write('a.py', 'qr = 6\nbreakpoint()\npass\n');
  await terminal.shows('tests | (Pdb)');
  await terminal.press('a');
  await terminal.shows('2  tests: python3 a.py');
  await terminal.press('2');
  await terminal.shows('goes to tests');
  await terminal.press('C-c');
  await terminal.shows('KeyboardInterrupt');
  await terminal.type('p qr * 1111');
  await terminal.shows('6666');
  await terminal.type('c');
  await terminal.shows('1 test file passed');
  await terminal.press('q');
  await terminal.shows('exit=0');
});

test('a server with input has the keyboard, also after a restart, and Ctrl-C still stops spotter', async ({
  project,
  skip,
}) => {
  const p = project({
    '.spotter': `group: a\nserve[input]: *.js -> printf 'name? '; read name; echo "$name" >> "$LOG"; sleep 1000`,
  });
  const terminal = await start(p, skip);
  await terminal.shows('a | name?');
  await terminal.press('q', 'x', 'BSpace', 'r');
  await terminal.shows('a | name? qr');
  await terminal.press('Enter');
  await p.logged(1);
  p.write('a.js');
  await terminal.shows('a | name?', 2);
  await terminal.type('again');
  expect(await p.logged(2)).toEqual(['qr', 'again']);
  await terminal.press('C-c');
  await terminal.shows('exit=0');
});

test('a build step of the unnamed group can ask a question, and a simple server can be typed to', async ({
  project,
  skip,
}) => {
  const ask = `printf 'sure%s ' ?; read answer; echo "$answer" >> "$LOG"`;
  const p = project({ '.spotter': `serve: *.js -> cat >> "$LOG"\nwatch: src/ -> ${ask}\nserve: true` });
  const terminal = await start(p, skip);
  await terminal.shows('sure?');
  await terminal.type('quite');
  await terminal.shows('▶ cat');
  await terminal.shows('has ended');
  await terminal.press('a');
  await terminal.shows('the keyboard goes to cat');
  await terminal.press('l', 'x', 'BSpace', 'ine', 'Enter');
  expect(await p.logged(2)).toEqual(['quite', 'line']);
});

test('l lists a crashed server, and f starts it again', async ({ project, skip }) => {
  const p = project({ '.spotter': 'group: api\nserve: sh s.sh', 's.sh': 'test -e ok && exec sleep 1000' });
  const terminal = await start(p, skip);
  await terminal.shows('has ended (exit 1)');
  await terminal.press('l');
  await terminal.shows('✗ api: sh s.sh (.spotter:2)');
  p.write('ok');
  await terminal.press('f');
  await terminal.shows('▶', 2);
  await terminal.press('l');
  await terminal.shows('nothing is failing');
});

test('in spotter run a debugger can be reached too, and the log stays plain', async ({ project, skip }) => {
  const p = project({
    '.spotter': 'test: a.sh -> sh {path}',
    'a.sh': `printf '\\033[1mready?\\033[0m\\n'; read word; test "$word" = yes`,
  });
  const terminal = await start(p, skip, 'spotter run');
  await terminal.shows('ready?');
  await terminal.press('a');
  await terminal.shows('the keyboard goes to');
  await terminal.type('yes');
  await terminal.shows('exit=0');
  expect(await p.sh('cat ../state/spotter/*/logs/*')).toBe('ready?\nyes\n');
  await until(async () => !/-isig/.test(await terminal.settings()));
});

test("a question comes back when another group's progress bar is done", async ({ project, skip }) => {
  const ask = "serve[ready=word]: printf 'Pass%s: ' word; read answer";
  const p = project({
    '.spotter': `group: a\n${ask}\ngroup[after=a]: b\nstart: sleep 0.2; printf %s%% 50; ${HOLD}; echo`,
  });
  const terminal = await start(p, skip, 'spotter --no-status');
  await terminal.shows(/b \| 50%$/);
  await p.release();
  await terminal.shows(/b \| ✓ passed.*\na \| Password:$/);
});
