import { join } from 'node:path';
import { expect, HOLD, isAlive, need, test, until } from '../support/rig.js';
import { openTerminal } from '../support/terminal.js';

const SEAM = join(import.meta.dirname, 'as-macos.cjs');
const AS_MACOS = { env: { NODE_OPTIONS: `--require ${SEAM}` } };

function needLinux(skip, ...programs) {
  if (process.platform !== 'linux') skip('imitates macOS on Linux');
  need(skip, 'ps', 'lsof', ...programs);
}

// macOS takes a terminal away from every process when the leader of its session exits.
test("a terminal's leader stays while a server shuts down, and no longer", async ({ project, skip }) => {
  needLinux(skip);
  const p = project({
    '.spotter': 'group: api\nserve[grace=60s]: a -> cd . && node server.cjs; true\nwatch: b -> exit 3',
    'server.cjs': `const fs = require('node:fs');
const log = (text) => fs.appendFileSync(process.env.LOG, text + '\\n');
const stat = (pid) => fs.readFileSync('/proc/' + pid + '/stat', 'utf8').split(') ')[1].split(' ');
const [shell, leader] = [process.ppid, stat('self')[3]];
process.on('SIGTERM', () => setInterval(() => {
  if (process.ppid !== shell && fs.existsSync(process.env.GATE)) process.exit(console.log('last words'));
}, 10));
setInterval(() => {}, 1000);
log(leader + ' ' + shell);`,
  });
  const terminal = await openTerminal(p, skip);
  await terminal.type(`node --require ${SEAM} "${join(import.meta.dirname, '../../bin/spotter.js')}" --poll`);
  const [leader, shell] = (await p.logged(1))[0].split(' ').map(Number);
  p.write('a');
  await until(() => !isAlive(shell));
  // The leader has reported the shell's end, and waits, or else has exited.
  await until(async () => !isAlive(leader) || /unix_stream/.test(await p.sh(`ps -o wchan:30= -p ${leader} || true`)));
  expect(isAlive(leader)).toBe(true);
  p.write(p.env.GATE);
  await terminal.shows('last words');
  await p.logged(2);
  await until(() => !isAlive(leader));
  p.write('b');
  await terminal.shows('exit 3');
});

test("an orphan whose environment is hidden is found by the server's group", async ({ project, skip }) => {
  needLinux(skip);
  const p = project({ '.spotter': `serve: a -> (sh -c 'echo $$ >> "$LOG"; exec sleep 1000' &); sleep 1000` });
  const spotter = await p.watch(['--poll'], AS_MACOS);
  const [orphan] = await p.logged(1);
  await spotter.stop();
  expect(isAlive(Number(orphan))).toBe(false);
});

test('git at work in another repository holds nothing up, and in this one it does', async ({ project, skip }) => {
  needLinux(skip, 'git');
  const [p, other] = [project({ a: '' }, 'é here'), project()];
  const checkOut = async (one) => {
    await one.sh('git init -q; git commit -qm first --allow-empty');
    one.write('.git/hooks/post-checkout', `#!/bin/sh\necho hook >> "$LOG"; ${HOLD}; echo over >> "$LOG"`);
    await one.sh('chmod +x .git/hooks/post-checkout');
    one.spawn('git', ['checkout', '-qb', 'topic']);
    await until(() => one.log().includes('hook'));
  };
  await checkOut(other);
  await p.sh('git init -q');
  const spotter = await p.watch(['--poll', '--debug', '-e', 'watch: a -> echo ran >> "$LOG"'], AS_MACOS);
  await p.sh('git add a; echo 1 > a');
  expect(await p.logged(1)).toEqual(['ran']);
  await other.release();

  await checkOut(p);
  p.write('a', '2');
  await spotter.prints('debug: a: modified', 2);
  expect((await p.run(['wait', '--timeout', '500ms'])).code).not.toBe(0);
  await p.release();
  expect(await p.logged(4)).toEqual(['ran', 'hook', 'over', 'ran']);
});
