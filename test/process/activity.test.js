import { IdleMeter } from '../../src/process/activity.ts';
import { activityFromPs } from '../../src/process/posix/activity.ts';
import { portsFromLsof } from '../../src/process/posix/ports.ts';
import { expect, need, test, until } from '../support/rig.js';
import { start } from './support.js';

// A second thread works until the test releases it, while the first sleeps.
const WORKER = `const work = 'const fs = require("fs"); fs.writeSync(1, "at work\\\\n");' +
  'while (!fs.existsSync(process.env.GATE));';
new (require('node:worker_threads').Worker)(work, { eval: true });
setInterval(() => {}, 1e6);
`;

test('a tree is idle only when no thread of any of its processes has work', async ({ project, skip }) => {
  need(skip, 'ps');
  const p = project({ 'worker.cjs': WORKER });
  const child = start(p, 'node worker.cjs & echo "pid $!"; wait');
  await child.prints('at work');
  const meter = new IdleMeter(child);
  await until(() => meter.read() >= 0 && meter.cpuMs > 50);
  expect(meter.idleMs).toBe(0);
  p.write(p.env.GATE);
  await until(() => meter.read() > 0 && meter.idleMs > 100);
  const pid = Number(/pid (\d+)/.exec(child.output)[1]);
  await until(() => activityFromPs([pid])?.isRunnable === false);
});

test("a tree's ports are those of all its processes, and no others", async ({ project, skip }) => {
  need(skip, 'lsof');
  const listen = `node -e "const s = net.createServer().listen(0, '127.0.0.1', () => console.log(process.pid, s.address().port))"`;
  const p = project();
  const [child, stranger] = [start(p, `${listen} & ${listen}; wait`), start(p, listen)];
  await until(() => child.output.split('\n').length > 2 && stranger.output);
  const [pid, one, otherPid, other] = child.output.match(/\d+/g).map(Number);
  const ports = [one, other].sort((a, b) => a - b);
  expect(child.listeningPorts()).toEqual(ports);
  expect(portsFromLsof([pid, otherPid]).sort((a, b) => a - b)).toEqual(ports);
  expect(start(p, 'sleep 100').listeningPorts()).toEqual([]);
});
