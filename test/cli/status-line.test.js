import { freePort } from '../support/ports.js';
import { expect, HOLD, need, test, until } from '../support/rig.js';
import { openTerminal } from '../support/terminal.js';

const THREE = 'group: db\nserve: echo from db; sleep 1000\ngroup: api\nserve: echo from api; sleep 1000\ngroup: web\n';
const LINE = '1 db ✓ │ 2 api ✓ │ 3 web ✓';

async function start(p, skip, { columns = 80, rows = 24, command = 'spotter' } = {}) {
  const terminal = await openTerminal(p, skip);
  const tmux = (words) => p.sh(`tmux -S ../tmux ${words}`);
  const resize = (x, y = rows) => tmux(`resize-window -x ${x} -y ${y}`);
  await resize(columns);
  await terminal.type(`${command}; echo "exit=$?"`);
  await terminal.takesKeys();
  const all = () => terminal.screen('-S', '-');
  const endsWith = (line) =>
    terminal.shows(line instanceof RegExp ? line : new RegExp(`\n${line.replace(/[[\]]/g, '\\$&')}$`));
  return { ...terminal, tmux, resize, all, endsWith };
}

const times = (text, part) => text.split(part).length - 1;

test('three groups at 200, 80 and 40 columns; the resizes leave no copy', async ({ project, skip }) => {
  const [a, b] = [await freePort(), await freePort()];
  const serve = `serve[ready=PORT]: node -e "net.createServer().listen(PORT, '127.0.0.1')"`;
  const groups = [
    'group: api',
    serve.replaceAll('PORT', a),
    'group: web',
    serve.replace('[ready=PORT]', '').replace('PORT', b),
  ];
  const p = project({ '.spotter': [...groups, 'group: lint', 'watch[initial]: * -> false'].join('\n') });
  const terminal = await start(p, skip, { columns: 200 });
  await terminal.endsWith(`1 api ✓ http://localhost:${a} │ 2 web ✓ http://localhost:${b} │ 3 lint ✗ failing`);
  await terminal.resize(80);
  await terminal.endsWith(`1 api ✓ localhost:${a} │ 2 web ✓ localhost:${b} │ 3 lint ✗ failing`);
  await terminal.resize(40, 10);
  await terminal.endsWith('1 api ✓  2 web ✓  3 lint ✗');
  await terminal.resize(200, 30);
  await terminal.endsWith(/http.*failing$/);
  expect(times(await terminal.all(), '3 lint')).toBe(1);
});

test('of thirty groups the failing ones come first', async ({ project, skip }) => {
  const groups = Array.from({ length: 30 }, (_, n) => `group: group${n + 1}\n${n === 26 ? 'start: false' : ''}`);
  const terminal = await start(project({ '.spotter': groups.join('\n') }), skip, { columns: 40 });
  await terminal.endsWith(/\n27 group27 ✗ {2}1 group1 ✓ {2}\+28$/);
  await terminal.resize(80);
  await terminal.endsWith(/\n27 group27 ✗ {2}1 group1 ✓.*5 group5 ✓ {2}\+24$/);
  await terminal.resize(200);
  await terminal.endsWith(/\n27 group27 ✗ {2}1 group1 ✓.*14 group14 ✓ {2}\+15$/);
});

test('after a flood and a quit, the scrollback has each line once and no status line', async ({ project, skip }) => {
  const p = project({
    '.spotter': `group: gate\nstart: ${HOLD}\n${['a', 'b'].map((name) => `group[after=gate]: ${name}\nstart: seq 900\n`).join('')}`,
  });
  const terminal = await start(p, skip, { rows: 10 });
  await terminal.endsWith('1 gate ● busy │ 2 a ○ waiting │ 3 b ○ waiting');
  await p.release();
  await terminal.endsWith('1 gate ✓ │ 2 a ✓ │ 3 b ✓');
  await terminal.press('q');
  await terminal.shows('exit=0');
  const all = await terminal.all();
  const numbers = Array.from({ length: 900 }, (_, n) => String(n + 1));
  for (const name of ['a', 'b']) expect(all.match(new RegExp(`(?<=^${name} +\\| )\\d+$`, 'gm'))).toEqual(numbers);
  expect(all).not.toContain('│');
});

test('a number or an arrow shows one group, Enter restarts it, x stops it, and 0 brings what was missed', async ({
  project,
  skip,
}) => {
  const p = project({ '.spotter': `${THREE}watch: a -> echo from web; echo >> "$LOG"` });
  const terminal = await start(p, skip, { rows: 100 });
  await terminal.shows(/(from (db|api).*){2}/s);
  await terminal.press('2');
  const only = async () => (await terminal.screen()).split('── only').at(-1);
  await terminal.endsWith('1 db ✓ │ [2 api ✓] │ 3 web ✓');
  p.write('a');
  await p.atRest();
  await terminal.press('Enter');
  await until(async () => times(await only(), 'api | from api') === 2);
  expect(await only()).not.toMatch(/(db|web) +\|/);
  await terminal.press('x');
  await terminal.endsWith(/api \| ■ stopped.*\n\n1 db ✓ │ \[2 api ■ stopped\] │ 3 web ✓$/);
  await terminal.press('Enter');
  await until(async () => times(await only(), 'api | from api') === 3);
  await terminal.press('Left');
  await terminal.endsWith('[1 db ✓] │ 2 api ✓ │ 3 web ✓');
  expect(times(await only(), 'db  | from db')).toBe(1);
  await terminal.press('Right', '9', '0');
  expect((await terminal.endsWith(LINE)).split('── all groups')[1]).toMatch(/^[^|]*(web \|.*\n)+\n1 db/);
  expect(times(await terminal.screen(), 'web | from web')).toBe(1);
  await terminal.press('c', 'l');
  await terminal.shows(new RegExp(`^nothing is failing\n\n${LINE}$`));
  expect(times(await terminal.all(), LINE)).toBe(1);
});

test('Ctrl-Z, a command on the terminal and a second Ctrl-C each take the line away', async ({ project, skip }) => {
  const p = project({
    '.spotter': `watch: a -> echo own; ${HOLD}\nserve: b -> sleep 1000\n${THREE}stop: echo >> "$LOG"; sleep 1000`,
  });
  const terminal = await start(p, skip, { command: 'spotter #' });
  const line = `${LINE} │ 4 \\(unnamed\\) ✓`;
  await terminal.endsWith(line);
  p.write('a');
  await terminal.endsWith('own');
  await p.release();
  await terminal.endsWith(line);
  await terminal.press('C-z');
  expect(await terminal.shows(/Stopped.*prompt>$/s)).not.toContain('│');
  await terminal.type('fg');
  await terminal.endsWith(line);
  await terminal.press('C-c');
  await p.logged(1);
  // Two presses in quick succession count as one.
  await until(async () => /prompt>$/.test(await terminal.press('C-c').then(() => terminal.screen())));
  expect(await terminal.all()).not.toContain('│');
});

test.for(['--no-status', '--quiet', '| cat'])('there is none with %s', async (flag, { project, skip }) => {
  const terminal = await start(project({ '.spotter': THREE }), skip, { command: `spotter ${flag}` });
  await terminal.shows('from api');
  await terminal.press('2');
  await terminal.shows('only api');
  await terminal.press('l');
  expect(await terminal.shows('nothing is failing')).not.toContain('│');
});

test("a debugger's prompt stays whole while another group prints", async ({ project, skip }) => {
  need(skip, 'python3');
  const other = `serve: ${HOLD}; echo interruption; sleep 1000`;
  const p = project({ '.spotter': `group: py\nserve: python3 a.py\ngroup: b\n${other}`, 'a.py': 'breakpoint()\npass' });
  const terminal = await start(p, skip);
  await terminal.endsWith(/py \| \(Pdb\) *\n1 py ✓ │ 2 b ✓$/);
  await terminal.press('a');
  await terminal.shows('Any other key');
  await terminal.press('1');
  await terminal.shows('goes to py');
  await terminal.press('p 6*');
  await terminal.endsWith(/\n\(Pdb\) p 6\*$/);
  await p.release();
  await terminal.shows('interruption');
  await terminal.type('7');
  await terminal.endsWith(/goes to py.*\n(?:.*back\n)?b {2}\| interruption\n\(Pdb\) p 6\*7\n42\n\(Pdb\)$/);
  await terminal.press('C-]');
  await terminal.endsWith(/spotter's again\npy \| \(Pdb\) *\n1 py ✓ │ 2 b ✓$/);
});

test('a full-screen program gets one line, and the screen with the key a', async ({ project, skip }) => {
  const script = `draw() { printf '\\033[2J\\033[3;5Hpanel\\033[5;1Hfooter'; }; trap draw WINCH
    printf '\\033[?1049h\\033[?25l\\033[?1000h'; draw; while :; do sleep 0.05; done`;
  const p = project({ '.spotter': 'group: ui\nserve: sh ui.sh', 'ui.sh': script });
  const terminal = await start(p, skip);
  const modes = () => terminal.tmux("display -p '#{alternate_on}#{cursor_flag}#{mouse_any_flag}'");
  expect(await terminal.shows('draws a full screen')).not.toContain('panel');
  await terminal.press('a');
  await terminal.shows(/^\n\n {4}panel\n\nfooter$/);
  await terminal.press('C-]');
  expect(await terminal.endsWith(/spotter's again\n\n1 ui ✓$/)).not.toContain('panel');
  expect(await modes()).toBe('010\n');
});

test('a progress display leaves only its last frame, also between the lines of another group', async ({
  project,
  skip,
}) => {
  const frames = `printf 'frame 1a\\nframe 1b\\n'; echo UP >> "$LOG"; ${HOLD}; printf '\\033[2A\\033[Jframe 2\\n'`;
  const p = project({ '.spotter': `group: a\nstart: sh a.sh\ngroup: b\nwatch: x -> echo between`, 'a.sh': frames });
  const terminal = await start(p, skip);
  await terminal.shows('frame 1b');
  p.write('x');
  await terminal.shows('b | ✓ passed');
  await p.release();
  expect(await terminal.shows('a | ✓ passed')).toMatch(
    /sh a\.sh\nb \| ● x added\nb \| \$ echo between\nb \| between\nb \| ✓ passed.*\na \| frame 2\n/,
  );
});

test('long and wide names line up', async ({ project, skip }) => {
  const names = ['db', 'notification-worker', 'a-name-that-is-longer-than-any-label-should-be', '商店'];
  const p = project({ '.spotter': names.map((name) => `group: ${name}\nserve: echo hello; sleep 1000`).join('\n') });
  const screen = await (await start(p, skip)).shows('| hello', 4);
  expect(screen.match(/^.*(?= \| hello)/gm).sort()).toEqual([
    'a-name-th…-should-be',
    'db                  ',
    'notification-worker ',
    '商店                ',
  ]);
});

test('a program that gets the keyboard is not preceded by an offer of keys', async ({ project, skip }) => {
  const terminal = await start(project({ 'a.js': 'setInterval(() => {}, 1000)' }), skip, { command: 'spotter a.js' });
  expect(await terminal.shows('the keyboard goes to')).not.toContain('press h');
});
