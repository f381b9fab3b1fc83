import { expect, HOLD, isAlive, need, test, until } from '../support/rig.js';
import { openTerminal } from '../support/terminal.js';

async function start(p, skip, command = 'spotter') {
  const terminal = await openTerminal(p, skip);
  await terminal.type(command);
  await terminal.shows('watching');
  return terminal;
}

const MEDDLERS = {
  "a server's Node child": `serve: a -> node -e "process.stdout; child_process.execSync('stty sane <&2; echo done >> $LOG', { stdio: 'inherit' })" && sleep 99`,
  'a server': `serve: a -> ${HOLD}; stty sane <&2; echo done >> "$LOG"; sleep 99`,
  'what a start command has left running': `start: (${HOLD}; stty sane <&2; echo done >> "$LOG") &`,
};

test.for(Object.keys(MEDDLERS))(
  'keys work after %s has put the terminal in line mode',
  async (who, { project, skip }) => {
    const p = project({ '.spotter': MEDDLERS[who] });
    const terminal = await start(p, skip);
    await terminal.takesKeys();
    if (MEDDLERS[who].includes(HOLD)) await p.release();
    await p.logged(1);
    await terminal.press('h');
    await terminal.shows('repeat the last batch');
  },
);

test.for(['stty raw -echo', "bash --norc -ic 'kill -9 $$'"])(
  'keys work, and the next command gets a sound terminal, after %s',
  async (command, { project, skip }) => {
    const p = project({ '.spotter': `watch: a -> ${command}; :\nwatch: b -> stty -g >> "$LOG"` });
    const terminal = await start(p, skip);
    for (const [index, name] of ['b', 'a', 'b'].entries()) {
      p.write(name, String(index));
      await terminal.shows('passed', index + 1);
    }
    expect(p.log()[1]).toBe(p.log()[0]);
    await terminal.takesKeys();
    await terminal.press('h');
    await terminal.shows('repeat the last batch');
  },
);

const SERVERS = `serve: a -> sleep 100 & echo $! >> "$LOG"; wait
watch: b -> echo $$ >> "$LOG"; ${HOLD}
group: api
serve: (setsid sleep 100 & echo $! >> "$LOG"); sleep 100`;

test.for(['idle', 'busy'])('Ctrl-Z while %s suspends the servers too, until fg', async (state, { project, skip }) => {
  need(skip, 'ps', 'setsid');
  const p = project({ '.spotter': SERVERS });
  const terminal = await start(p, skip);
  await p.logged(2);
  await terminal.takesKeys();
  if (state === 'busy') p.write('b');
  const pids = await p.logged(state === 'busy' ? 3 : 2);
  const stopped = async () => (await p.sh(`ps -o state= -p ${pids.slice(0, 2)}`)).split('T').length - 1;
  for (const round of [1, 2]) {
    await terminal.press('C-z');
    await terminal.shows('Stopped', round);
    await until(async () => (await stopped()) === 2);
    await terminal.type('fg');
    await until(async () => (await stopped()) === 0);
    if (state === 'idle') await terminal.takesKeys();
  }
  if (state === 'busy') await p.release();
  await terminal.takesKeys();
  await terminal.press('h');
  await terminal.shows('repeat the last batch');
});

test('a spotter that is suspended, and then killed as a job, ends', async ({ project, skip }) => {
  const p = project({ '.spotter': 'serve: a -> echo $PPID >> "$LOG"; sleep 100\nstop: echo stop >> "$LOG"' });
  const terminal = await start(p, skip);
  const [pid] = await p.logged(1);
  await terminal.takesKeys();
  await terminal.press('C-z');
  await terminal.shows('Stopped');
  await terminal.type('kill %1');
  await until(() => !isAlive(Number(pid)));
  expect(p.log()).toEqual([pid, 'stop']);
});

test('a spotter whose output goes to a pipe ends when its terminal is closed', async ({ project, skip }) => {
  const p = project({ '.spotter': 'serve: a -> echo $PPID >> "$LOG"; sleep 100' });
  const terminal = await start(p, skip, 'spotter | cat');
  const [pid] = await p.logged(1);
  await terminal.close();
  await until(() => !isAlive(Number(pid)));
});

test('where no shell does job control, Ctrl-Z leaves everything running', async ({ project, skip }) => {
  const p = project({ '.spotter': `serve: a -> ${HOLD}; sleep 100` });
  const terminal = await start(p, skip, 'exec spotter');
  await terminal.takesKeys();
  await terminal.press('C-z');
  await terminal.press('h');
  await terminal.shows('repeat the last batch');
  await p.release();
});
