import { say, startStack } from '../groups/support.js';
import { freePort } from '../support/ports.js';
import { expect, need, test, until } from '../support/rig.js';

// It answers with the status in the file "status", and stops listening when it is asked for /close.
const APP = `const server = require('http').createServer((request, response) => {
  response.writeHead(Number(require('fs').readFileSync('../status', 'utf8')), { connection: 'close' }).end('hello');
  if (request.url === '/close') server.close();
}).listen(Number(process.env.PORT ?? process.argv[2]), '127.0.0.1');
setInterval(() => {}, 1e6);`;
const FILES = { 'app.cjs': APP, '../status': '200' };
const serverOf = async (spotter, group = '') => (await spotter.stateOf(group)).servers[0];

test('spotter finds the port, for a bare ready, the proxy, status and wait', async ({ project }) => {
  const [p, port, proxy] = [project(FILES), await freePort(), await freePort()];
  await startStack(p, ['group: api', `serve[ready, proxy=${proxy}]: *.cjs -> node app.cjs ${port}`]);
  expect(await (await fetch(`http://127.0.0.1:${proxy}/`)).text()).toBe('hello');
  expect((await p.run(['status'])).stdout).toContain(`http://localhost:${port}`);
  expect((await p.run(['wait'])).stderr).toBe(`✓ api serving on http://localhost:${port}\n`);
});

test('ready and proxy take variables and definitions, and follow the env file', async ({ project }) => {
  const [first, second, proxy] = [await freePort(), await freePort(), await freePort()];
  const p = project({ ...FILES, '.env': `PORT=${first}` });
  const serve = 'serve[ready=http://localhost:$PORT/, proxy={front}]: node app.cjs';
  const spotter = await startStack(p, [`define: front -> ${proxy}`, 'group[env=.env]: api', serve]);
  await spotter.ran();
  expect(await serverOf(spotter, 'api')).toMatchObject({ port: first, proxy });
  p.write('.env', `PORT=${second}`);
  await spotter.ran();
  expect(await serverOf(spotter, 'api')).toMatchObject({ port: second, state: 'ready' });
  expect(spotter.events('server').filter(({ state }) => state === 'started')).toHaveLength(2);
  p.write('.env', 'PORT=hunter2');
  await spotter.client.wait();
  expect(spotter.stderr).toMatch(/:3:13: http:\/\/localhost:\$PORT\/ is not a port or a URL/);
  expect(spotter.events('error')[0].message).not.toContain('hunter2');
});

test('a server that crashes after loading for a while fails the wait that follows its start', async ({ project }) => {
  // Asking for the time is mostly the system's work, and spotter's patience counts both kinds.
  const usedMs = '(({ user, system }) => (user + system) / 1000)(process.cpuUsage())';
  const p = project({ 'w.js': `while (${usedMs} < 600); throw new Error("late")` });
  await startStack(p, ['serve: w.js -> node w.js']);
  expect((await p.run(['wait'])).code).toBe(1);
});

test('a server whose URL fails, or whose port has closed, is failing at the next wait', async ({ project }) => {
  const [p, port] = [project(FILES), await freePort()];
  const spotter = await startStack(p, [`serve[ready=http://127.0.0.1:${port}/]: node app.cjs ${port}`]);
  await spotter.ran();
  p.write('../status', '500');
  await spotter.ran({ failing: ['serve'] });
  p.write('../status', '200');
  await spotter.ran();
  await fetch(`http://127.0.0.1:${port}/close`);
  await spotter.ran({ failing: ['serve'] });
  expect(await serverOf(spotter)).toMatchObject({ state: 'failing', reason: `it no longer listens on port ${port}` });
});

test('a server that has crashed in a pipeline is failing, although the pipeline exits with 0', async ({ project }) => {
  const p = project({ 'app.cjs': `require('net').createServer(() => process.exit(1)).listen(0, '127.0.0.1')` });
  const spotter = await startStack(p, ['serve[ready]: node app.cjs | cat']);
  await spotter.ran();
  await fetch(`http://127.0.0.1:${(await serverOf(spotter)).port}`).catch(() => {});
  await spotter.until(() => spotter.events('server').some(({ state }) => state === 'exited'));
  await spotter.ran({ failing: ['serve'] });
});

test('a server that puts itself in the background is ready while it lives', async ({ project }) => {
  const p = project();
  const spotter = await startStack(p, [`serve: sleep 1000 & ${say('$!')}`, `on: crash -> ${say('crashed')}`]);
  const [pid] = await spotter.ran();
  expect((await serverOf(spotter)).state).toBe('ready');
  process.kill(Number(pid));
  await until(async () => (await serverOf(spotter)).state === 'failing');
  await spotter.ran({ failing: ['serve'] });
  expect(await p.logged(2)).toEqual([pid, 'crashed']);
});

test.for([
  ['python3', `python3 -c 'print("open"); import time; time.sleep(1000)'`],
  ['ruby', `ruby -e 'puts "open"; sleep'`],
  ['perl', `perl -e 'print "open\\n"; sleep'`],
  // sed writes through C's stdio.
  ['stdbuf', '(echo closed; sleep 1000) | sed s/closed/open/'],
])('what %s would hold back on a pipe makes a server ready', async ([program, command], { project, skip }) => {
  need(skip, program);
  const spotter = await startStack(project(), [`serve[ready="open"]: ${command}`]);
  await spotter.ran();
  expect(await spotter.client.logs('')).toBe('open\n');
});

test('a crashed server starts again when a package has been installed', async ({ project }) => {
  const p = project({ 'app.cjs': `require('one'); require('two'); console.log('UP'); setInterval(() => {}, 1e6)` });
  const spotter = await startStack(p, ['serve[ready=UP]: app.cjs -> node app.cjs']);
  await spotter.ran({ failing: ['serve'] });
  p.write('node_modules/one/index.js');
  await until(() => spotter.events('server').filter(({ state }) => state === 'exited').length === 2);
  p.write('node_modules/two/index.js');
  await spotter.ran();
});

test('a server that installs packages and then crashes is tried once more', async ({ project }) => {
  const p = project({ 'node_modules/.package-lock.json': '' });
  const install = 'sleep 0.05; echo start >> "$LOG"; touch node_modules/.package-lock.json; exit 1';
  const spotter = await startStack(p, [`serve[ready=UP]: ${install}`]);
  await p.logged(2);
  await spotter.ran({ failing: ['serve'] });
  await spotter.ran({ failing: ['serve'] });
  expect(p.log()).toEqual(['start', 'start']);
});
