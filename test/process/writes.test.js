import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, until } from '../support/rig.js';
import { start } from './support.js';

const WAYS = {
  'in place': `fs.writeFileSync('a.json', 'new')`,
  'by appending': `fs.appendFileSync('a.json', 'new')`,
  'by a rename': `fs.writeFileSync('tmp', 'new'); setTimeout(() => fs.renameSync('tmp', 'a.json'), 80)`,
  'through a child': `child_process.execSync('/bin/echo new > a.json')`,
};
// It sends itself requests without a pause.
const BUSY = `const s = http.createServer((_, r) => r.end('hello')).listen(0, '127.0.0.1', function ask() {
  http.get({ host: '127.0.0.1', port: s.address().port }, (r) => r.resume().on('end', ask)); });`;
const IDLE = 'setInterval(() => {}, 1000);';
// Long enough for a write to stand apart from the start.
const SETTLE_MS = 300;

async function verdictOn(project, skip, { work, write, own }) {
  if (process.platform !== 'linux') skip('reads /proc');
  const p = project({ 'a.json': 'old' });
  if (work === BUSY && fs.statfsSync(p.dir).type === 0x01021994) skip('needs a disk, not tmpfs');
  await p.sh('sync a.json');
  await sleep(20);
  const child = start(
    p,
    `node -e "${work} process.stdin.on('data', () => { ${write}; console.log('done') }); console.log('up')"`,
    {
      input: 'open',
    },
  );
  const watch = child.watchWrites([p.path('a.json')]);
  p.defer(() => watch.close());
  await child.prints('up');
  await until(() => watch.isFlushed);
  await sleep(SETTLE_MS);
  expect(watch.verdict()).toBe('unknown');
  if (own) child.write('go');
  else await p.spawn(process.execPath, ['-e', write]).ended();
  await until(() => p.read('a.json').includes('new'));
  // A child's writes are counted for its parent once that has reaped it.
  if (own) await child.prints('done');
  await sleep(50);
  return watch.verdict();
}

for (const [state, work] of Object.entries({ idle: IDLE, busy: BUSY })) {
  test.for(Object.keys(WAYS))(
    `a server that is ${state} is told from another who writes %s`,
    // Each samples every 3 ms in this process, and a busy server takes a whole core.
    { concurrent: false },
    async (way, { project, skip }) => {
      expect(await verdictOn(project, skip, { work, write: WAYS[way], own: true })).toBe('own');
      expect(await verdictOn(project, skip, { work, write: WAYS[way], own: false })).toBe('other');
    },
  );
}

test('a write by a shell that has only just started is its own', async ({ project, skip }) => {
  if (process.platform !== 'linux') skip('reads /proc');
  const p = project({ 'a.json': 'old' });
  await sleep(20);
  const child = start(p, 'sleep 0.02; echo new >> a.json; echo up; sleep 100');
  const watch = child.watchWrites([p.path('a.json')]);
  p.defer(() => watch.close());
  await child.prints('up');
  await sleep(50);
  expect(watch.verdict()).toBe('own');
});
