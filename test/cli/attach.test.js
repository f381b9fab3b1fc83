import fs from 'node:fs';
import { SOCKET_FOLDER, socketOf } from '../../src/remote/address.ts';
import { expect, HOLD, isAlive, test, until } from '../support/rig.js';
import { openTerminal } from '../support/terminal.js';

const DB = [
  'group: db',
  '  serve[ready=UP]: echo up $FLAVOUR >> "$LOG"; echo UP; exec sleep 1000',
  '  stop: echo stop >> "$LOG"',
].join('\n');

/** Resolves with its result and the pid of the spotter in the background, which is ended with the test. */
async function detach(p, args = [], options = {}) {
  const result = await p.run(['--detach', ...args], options);
  const pid = Number(/pid (\d+)/.exec(result.stderr)?.[1]);
  p.defer(() => isAlive(pid) && process.kill(pid) && until(() => !isAlive(pid)));
  return { ...result, pid };
}

test('spotters that start at the same instant give one stack, and those attached end with it', async ({ project }) => {
  const p = project({ '.spotter': DB });
  const all = [p.start(), p.start(), p.start(['db'])];
  await Promise.all(all.map((spotter) => spotter.prints('db | UP')));
  const attached = all.filter(({ stderr }) => stderr.includes('attaches'));
  const owner = all.find((spotter) => !attached.includes(spotter));
  expect(attached).toHaveLength(2);
  expect(attached[0].stderr).toContain(`already (pid ${owner.pid})`);

  expect(await attached[0].stop('SIGINT')).toMatchObject({ code: 0, stderr: expect.stringContaining('keeps running') });
  expect(p.log()).toEqual(['up']);
  await owner.stop();
  expect(await attached[1].ended()).toMatchObject({ code: 0, stderr: expect.stringContaining('has stopped') });
  expect(p.log()).toEqual(['up', 'stop']);
});

test.for([
  ['--separate', ['--separate'], {}],
  ['another flag', ['--continue'], {}],
  ['another PORT', [], { PORT: '1' }],
  ['another value of a variable that the file names', [], { FLAVOUR: 'b' }],
])('with %s a second starts by itself, and the last to leave runs stop', async ([, args, env], { project }) => {
  const p = project({ '.spotter': DB });
  const first = await p.watch();
  const second = await p.watch(args, { env });
  await p.logged(2);
  const [early, late] = env.PORT ? [first, second] : [second, first];
  expect((await early.stop()).stderr).toContain(`left to the other spotter here (pid ${late.pid})`);
  expect(p.log()).not.toContain('stop');
  await late.stop();
  expect(p.log().slice(2)).toEqual(['stop']);
});

test("spotter run leaves a running stack's stop commands alone, and runs its own", async ({ project }) => {
  const shared = 'stop: echo shared >> "$LOG"';
  const p = project({ '.spotter': `${shared}\n${DB}\ngroup[after=db]: t\nwatch: a -> true`, a: '' });
  await p.watch();
  await p.logged(1);
  expect((await p.run(['run', '-f', '.spotter', '-e', 'stop: echo own >> "$LOG"'])).code).toBe(0);
  expect(p.log()).toEqual(['up', 'up', 'own']);
});

test('one that starts while the first is stopping takes over when that has gone', async ({ project }) => {
  const p = project({ '.spotter': `${DB}\nstop: test -e again || { touch again; ${HOLD}; }` });
  const first = await p.watch();
  await p.logged(1);
  first.child.kill();
  await p.logged(2);
  const second = p.start();
  await second.prints('waiting for the spotter that is stopping');
  await p.release();
  await second.prints('db | UP');
  expect(p.log()).toEqual(['up', 'stop', 'up']);
});

test('a stalled attached spotter does not hold up the stack, and a killed stack is reported', async ({ project }) => {
  const flood = `${HOLD}; head -c 20000000 /dev/zero | tr '\\\\0' x; echo flooded >> "$LOG"; sleep 1000`;
  const p = project({ '.spotter': `serve: ${flood}` });
  const { pid } = await detach(p);
  const attached = await p.watch();
  const thaw = attached.freeze();
  await p.release();
  expect(await p.logged(1)).toEqual(['flooded']);
  expect((await p.run(['logs'])).stdout.length).toBeLessThan(300_000);
  process.kill(pid, 'SIGKILL');
  thaw();
  expect(await attached.ended()).toMatchObject({ code: 1, stderr: expect.stringContaining('is lost') });
});

test('--detach outlives its terminal, only waits the second time, and stop leaves nothing', async ({
  project,
  skip,
}) => {
  const p = project({ '.spotter': `${DB}\ngroup: lint\nwatch: *.txt -> ! grep bad {path}` });
  const terminal = await openTerminal(p, skip);
  await terminal.type('spotter --detach; echo "exit=$?"');
  const [, pid] = /background \(pid (\d+)/.exec(await terminal.shows('exit=0')).map(Number);
  await terminal.close();
  p.write('a.txt', 'bad');
  expect(await detach(p)).toMatchObject({ pid, code: 1, stdout: 'bad\n', stderr: expect.stringContaining('already') });

  const server = JSON.parse((await p.run(['status', '--json'])).stdout).groups[0].servers[0].pid;
  expect((await p.run(['stop'])).code).toBe(0);
  expect([p.log(), isAlive(server)]).toEqual([['up', 'stop'], false]);
  await until(() => !isAlive(pid));
  const stem = socketOf(p.dir).replace('.sock', '');
  expect(fs.readdirSync(SOCKET_FOLDER).filter((name) => `${SOCKET_FOLDER}/${name}`.startsWith(stem))).toEqual([]);
});

test('--detach says what is wrong with the file, and the warnings of the start', async ({ project }) => {
  const p = project({ '.spotter': 'wacth: a -> b' });
  expect(await p.run(['--detach'])).toMatchObject({ code: 1, stderr: expect.stringContaining('"watch"?') });
  p.write('.spotter', 'group[env=.env]: a\nserve: sleep 1000');
  expect(await detach(p)).toMatchObject({ code: 0, stderr: expect.stringContaining('.env does not exist') });
});

test('an attached terminal has the status line and the keys, and q leaves the stack up', async ({ project, skip }) => {
  const p = project({ '.spotter': `${DB}\ngroup: echo\nserve: cat >> "$LOG"` });
  const { pid } = await detach(p);
  const terminal = await openTerminal(p, skip);
  await terminal.type('spotter; echo "exit=$?"');
  await terminal.shows(/db {3}\| UP.*1 db ✓ │ 2 echo ✓$/s);
  await terminal.press('l');
  await terminal.shows('nothing is failing');
  await terminal.press('1', 'Enter');
  expect(await p.logged(2)).toEqual(['up', 'up']);
  await terminal.press('2');
  await terminal.shows('only echo');
  await terminal.press('a');
  await terminal.shows('the keyboard goes to echo');
  await terminal.type('typed');
  expect((await p.logged(3))[2]).toBe('typed');
  await terminal.press('C-]');
  await terminal.shows("spotter's again");
  await terminal.press('q');
  expect(await terminal.shows('exit=0')).not.toContain('1 db ✓');
  expect(isAlive(pid)).toBe(true);
});

test('a group called stop keeps its meaning', async ({ project }) => {
  const p = project({ '.spotter': 'group: stop\nstart: echo mine\ngroup: other\nstart: echo no' });
  await (await p.watch(['stop'])).prints('stop | mine');
});

test('logs takes several groups, -n, --new and -f', async ({ project }) => {
  const p = project({
    '.spotter': 'group: api\nserve[ready=UP]: v -> cat v; echo UP; sleep 1000\ngroup: db\nstart: seq 3',
    v: 'one\n',
  });
  const spotter = await p.watch();
  const logs = async (...args) => (await p.run(['logs', ...args])).stdout;
  await p.atRest();
  expect(await logs()).toBe('api | one\napi | UP\ndb  | 1\ndb  | 2\ndb  | 3\n');
  const follower = p.start(['logs', '-fn', '1', 'db', 'api']);
  await follower.prints('api | UP');
  p.write('v', '\x1b[31mtwo\x1b[0m\n');
  await p.atRest();
  expect(await logs('--new')).toBe('api | two\napi | UP\n');
  expect(await logs('db', '-n', '2', '--json')).toBe('{"lines":["2","3"]}\n');
  expect(await p.run(['logs', 'db', 'apj'])).toMatchObject({ code: 1, stdout: '' });
  await spotter.stop();
  expect(await follower.ended()).toMatchObject({ code: 0, stdout: 'db  | 3\napi | UP\napi | two\napi | UP\n' });
});

test('the writer of stdin waits for a server that does not read, and nothing is lost', async ({ project }) => {
  const p = project({ '.spotter': `serve[input]: ${HOLD}; head -c 8000000 | wc -c >> "$LOG"; sleep 1000` });
  const spotter = await p.watch();
  await p.atRest();
  let isTaken = false;
  spotter.child.stdin.write(Buffer.alloc(8_000_000), () => (isTaken = true));
  // Each answer takes spotter some turns, in which it would have read on.
  for (let round = 0; round < 20; round++) await p.atRest();
  expect(isTaken).toBe(false);
  await p.release();
  expect((await p.logged(1)).map(Number)).toEqual([8_000_000]);
});
