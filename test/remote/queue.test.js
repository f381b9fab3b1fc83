import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { Redis } from 'ioredis';
import { freePort } from '../support/ports.js';
import { CLI, expect, need, REPOSITORY, test, until } from '../support/rig.js';

const KEY = 'jobs';
const FILES = {
  '.spotter': 'test: *.t -> echo $WHO {location} >> "$LOG"; sh {path}',
  'a.t': '',
  'b.t': '',
  'failing.t': 'exit 1',
  'held.t': 'until [ -e "$LOG.$WHO" ]; do sleep 0.02; done',
  'notes.txt': '',
};

const job = (target, line) => JSON.stringify({ target, line });
const release = (p, who) => p.write(`${p.env.LOG}.${who}`);
// The workers share one folder, so all but the first warn of its socket.
const messages = (spotter, type) =>
  spotter
    .events(type)
    .map(({ message }) => message)
    .filter((message) => !message.includes('holds the socket'));
const warning = (spotter) => spotter.until(() => messages(spotter, 'warning')[0]);

/** Has `server` pass its clients on to a port, as a router or a hosted service does. */
async function relay(p, server, port, event = 'connection') {
  const links = [];
  server.on(event, (near) => {
    const far = connect(port, '127.0.0.1');
    links.push([near, far]);
    for (const socket of [near, far]) socket.on('error', () => {});
    near.pipe(far).pipe(near);
  });
  p.defer(() => {
    for (const socket of links.flat()) socket.destroy();
    server.close();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.address().port, links };
}

/** A Redis of the test's own, not yet started. */
async function redisFor(p, skip, password) {
  need(skip, 'redis-server');
  const port = await freePort();
  const client = new Redis({ host: '127.0.0.1', port, password, lazyConnect: true, retryStrategy: null });
  p.defer(() => client.disconnect());
  client.on('error', () => {});
  const url = `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`;
  const redis = {
    client,
    port,
    flags: ['--queue', url, '--queue-key', KEY],
    async start(...more) {
      const options = ['--port', port, '--bind', '127.0.0.1', '--dir', p.outside, '--save', '', ...more];
      redis.server = p.spawn('redis-server', [...options, ...(password ? ['--requirepass', password] : [])]);
      await redis.server.prints('Ready to accept connections');
      await client.connect();
      return redis;
    },
    worker: (who, ...args) => p.watch(['--json', ...redis.flags, ...args], { env: { WHO: who } }),
    push: (...jobs) => client.rpush(KEY, ...jobs),
    waiting: () => client.lrange(KEY, 0, -1),
    taken: () => client.hvals(`${KEY}:taken`),
    drained: () => until(async () => (await client.dbsize()) === 0),
  };
  return redis;
}

async function setUp(project, skip, files) {
  const p = project({ ...FILES, ...files });
  return [p, await (await redisFor(p, skip)).start()];
}

test("jobs that wait under spec_run_queue's key run in order, and only as asked", async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip, { 'mended.t': '[ -e "$LOG.ran" ] || ! : > "$LOG.ran"' });
  await redis.client.rpush(
    `spec_run_queue:${createHash('md5').update(p.dir).digest('hex')}`,
    '---\n:target: a.t\n:line: 42\n',
    `---\n:target: ${p.path('b.t')}\n:line: \n`,
    'target: a.t\nline: "7"',
    job('mended.t'),
    job('mended.t', 3),
    job('b.t'),
  );
  await p.watch(redis.flags.slice(0, 2));
  await redis.drained();
  expect(p.log()).toEqual(['a.t:42', 'b.t', 'a.t:7', 'mended.t', 'mended.t:3', 'b.t']);
});

test('two workers run each job once', async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip);
  await Promise.all([redis.worker('one'), redis.worker('two')]);
  const lines = Array.from({ length: 30 }, (_, index) => index + 1);
  await redis.push(job('held.t'), job('held.t'), ...lines.map((line) => job('failing.t', line)));
  await until(() => p.log().length === 2);
  expect(p.log().sort()).toEqual(['one held.t', 'two held.t']);
  for (const who of ['one', 'two']) release(p, who);
  await redis.drained();
  const ran = p.log().map((entry) => Number(entry.split(':')[1]));
  expect(ran.slice(2).sort((a, b) => a - b)).toEqual(lines);
});

test('a worker holds --jobs jobs at most, and gives them back when it stops', async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip);
  p.write('held2.t', FILES['held.t']);
  const jobs = [job('held.t'), job('held2.t'), job('a.t')];
  await redis.push(...jobs);
  const worker = await redis.worker('one', '-j', '2');
  await until(() => p.log().length === 2);
  expect(await redis.waiting()).toEqual([job('a.t')]);
  expect((await worker.stop()).code).toBe(0);
  const waiting = await redis.waiting();
  expect([...waiting.slice(0, 2).sort(), ...waiting.slice(2)]).toEqual(jobs);
  expect(await redis.taken()).toEqual([]);
});

test("a killed worker's job is run by another, and a frozen worker's is not", async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip);
  await redis.push(job('held.t', 1), job('held.t', 2));
  const frozen = await redis.worker('frozen');
  await until(() => p.log().length === 1);
  const thaw = frozen.freeze();
  const killed = await redis.worker('killed');
  await until(() => p.log().length === 2);
  release(p, 'heir');
  const heir = await redis.worker('heir');
  await killed.stop('SIGKILL');
  await heir.event('done');
  thaw();
  release(p, 'frozen');
  await redis.drained();
  expect(p.log()).toEqual(['frozen held.t:1', 'killed held.t:2', 'heir held.t:2']);
  expect(messages(heir, 'warning')).toEqual([expect.stringContaining('back on the list')]);
});

test('a paused worker takes nothing', async ({ project, skip }) => {
  need(skip, 'tmux');
  const [p, redis] = await setUp(project, skip);
  const tmux = (args) => p.sh(`tmux -S ../tmux ${args}`, { NODE: process.execPath, CLI });
  const shows = (text) => until(async () => (await tmux('capture-pane -p')).includes(text));
  await tmux(`-f /dev/null new-session -d "$NODE" "$CLI" ${redis.flags.join(' ')}`);
  p.defer(() => tmux('kill-server'));
  await shows('watching');
  await tmux('send-keys p');
  await shows('paused');
  await redis.push(job('a.t'));
  const other = await redis.worker('other');
  await redis.drained();
  await other.stop();
  await redis.push(job('b.t'));
  await tmux('send-keys p');
  await redis.drained();
  expect(p.log()).toEqual(['other a.t', 'b.t']);
});

test('a restart of Redis costs one warning, and the job in hand runs once', async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip);
  const worker = await redis.worker('one');
  await redis.push(job('held.t'));
  await until(() => p.log().length === 1);
  await redis.client.save();
  await redis.server.stop();
  release(p, 'one');
  await worker.event('done');
  await redis.start();
  await redis.push(job('a.t'));
  await redis.drained();
  expect(p.log()).toEqual(['one held.t', 'one a.t']);
  expect(messages(worker, 'warning')).toEqual([expect.stringContaining(`cannot reach the queue at 127.0.0.1`)]);
  // Without its subscription, the others would take it for dead.
  await until(async () => (await redis.client.pubsub('CHANNELS')).length === 1);
});

test('connections that are dropped without a word are replaced', async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip);
  const { port, links } = await relay(p, createServer(), redis.port);
  const worker = await p.watch(['--json', ...redis.flags.with(1, `redis://127.0.0.1:${port}`)]);
  await until(async () => /blocked_clients:1/.test(await redis.client.info('clients')));
  for (const [near, far] of links.splice(0)) {
    near.unpipe().resume();
    far.unpipe().destroy();
  }
  await redis.push(job('a.t'));
  await redis.drained();
  expect(p.log()).toEqual(['a.t']);
  expect(messages(worker, 'warning')).toEqual([expect.stringContaining('it stopped answering')]);
  await until(async () => (await redis.client.pubsub('CHANNELS')).length === 1);
  expect(links).toHaveLength(3);
});

test('rediss:// checks the certificate, and names the host in the handshake', async ({ project, skip }) => {
  need(skip, 'openssl');
  const p = project(FILES);
  const [key, cert] = [p.path('../key.pem'), p.path('../cert.pem')];
  await p.sh(`openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost \\
    -addext subjectAltName=DNS:localhost,IP:127.0.0.1 -keyout ../key.pem -out ../cert.pem`);
  const tlsPort = await freePort();
  const tls = ['--tls-port', tlsPort, '--tls-key-file', key, '--tls-cert-file', cert, '--tls-auth-clients', 'no'];
  const redis = await (await redisFor(p, skip)).start(...tls);
  const workerAt = (host, env = { NODE_EXTRA_CA_CERTS: cert }) =>
    p.watch(['--json', ...redis.flags.with(1, `rediss://${host}`)], { env });
  // Redis does not show the name that it was sent, so a front like a hosted service's stands before it once.
  const front = createTlsServer({ key: p.read(key), cert: p.read(cert) });
  const { port, links } = await relay(p, front, redis.port, 'secureConnection');

  for (const host of [`localhost:${tlsPort}`, `127.0.0.1:${tlsPort}`, `localhost:${port}`]) {
    const worker = await workerAt(host);
    await redis.push(job('a.t'));
    await redis.drained();
    expect((await worker.stop()).stderr).not.toContain('Warning');
  }
  expect(p.log()).toEqual(['a.t', 'a.t', 'a.t']);
  expect(links.map(([near]) => near.servername)).toEqual(['localhost', 'localhost', 'localhost']);
  expect(await warning(await workerAt(`localhost:${tlsPort}`, {}))).toContain('SELF_SIGNED');
});

test('without Redis spotter starts, runs saves and stops; jobs follow when it is up', async ({ project, skip }) => {
  const p = project(FILES);
  const redis = await redisFor(p, skip);
  const [worker, leaver] = await Promise.all([redis.worker('one'), redis.worker('two')]);
  await warning(leaver);
  expect((await leaver.stop()).code).toBe(0);
  p.write('a.t');
  await worker.event('done');
  await redis.start();
  await redis.push(job('b.t'));
  await redis.drained();
  expect(p.log()).toEqual(['one a.t', 'one b.t']);
  expect(messages(worker, 'warning')).toEqual([expect.stringContaining('ECONNREFUSED')]);
});

test('a bad job is reported and dropped, and runs nothing', async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip, { '../outside.t': '' });
  fs.symlinkSync('../outside.t', p.path('link.t'));
  const levels = Array.from({ length: 12 }, (_, n) => `l${n + 1}: &l${n + 1} [${Array(9).fill(`*l${n}`)}]`);
  const bad = [
    ['{"target": ', 'neither JSON nor YAML'],
    [['target: a.t', 'l0: &l0 x', ...levels].join('\n'), 'without aliases'],
    ['['.repeat(8000), 'neither JSON nor YAML'],
    [`target: a.t\n#${'x'.repeat(2 ** 22)}`, 'is over 8192 bytes'],
    ['', 'has no target'],
    ['a.t', 'has no target'],
    ['target: [a.t]', 'has no target'],
    [Buffer.from([0xff, 0x1b, 0x00]), '\\x1b\\x00'],
    ...[0, -1, 1.5, 1e30, '1; echo', [1], true].map((line) => [job('a.t', line), 'has a bad line']),
    [job('../outside.t'), 'outside the project'],
    [job('link.t'), 'outside the project'],
    [job('a.t; echo'), 'does not exist'],
    [job('notes.txt'), 'no test rule covers'],
  ];
  await redis.push(...bad.map(([text]) => text), job('b.t'));
  const worker = await redis.worker('one');
  await worker.event('done');
  await redis.drained();
  expect(messages(worker, 'error')).toEqual(bad.map(([, fault]) => expect.stringContaining(fault)));
  expect(p.log()).toEqual(['one b.t']);
});

test('a key that is no list gets a warning, and works once it is mended', async ({ project, skip }) => {
  const [, redis] = await setUp(project, skip);
  await redis.client.set(KEY, 'text');
  const worker = await redis.worker('one');
  expect(await warning(worker)).toContain('WRONGTYPE');
  await redis.client.del(KEY);
  await redis.push(job('a.t'));
  expect(await worker.event('done')).toMatchObject({ passed: 1 });
});

test("jobs come from the URL's database and no other", async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip);
  const workerOn = (db) => p.watch(['--json', ...redis.flags.with(1, `${redis.flags[1]}/${db}`)]);
  await redis.push(job('a.t'));
  expect(await warning(await workerOn(99))).toContain('out of range');
  await redis.client.multi().select(1).rpush(KEY, job('b.t')).select(0).exec();
  await (await workerOn(1)).event('done');
  expect([p.log(), await redis.waiting()]).toEqual([['b.t'], [job('a.t')]]);
});

test('a password is used and never printed', async ({ project, skip }) => {
  const p = project(FILES);
  const redis = await (await redisFor(p, skip, 'sesame/@1')).start();
  const flagsWith = (password) => ['--debug', '--json', '--queue', `redis://:${password}@127.0.0.1:${redis.port}`];
  const [right, wrong, unreadable] = await Promise.all([
    redis.worker('one', '--debug'),
    p.watch(flagsWith('sesame2')),
    p.run(flagsWith('sesame%')),
  ]);
  await redis.push(job('a.t'));
  await right.event('done');
  await wrong.prints('WRONGPASS');
  await redis.server.stop();
  await warning(right);
  expect(unreadable).toMatchObject({ code: 1, stderr: expect.stringContaining('percent-encode') });
  for (const { stdout, stderr } of [await right.stop(), await wrong.stop(), unreadable])
    expect(stdout + stderr).not.toContain('sesame');
});

test('a spotter without a test rule refuses to empty the list', async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip, { '.spotter': 'watch: *.t -> true' });
  expect(await p.run(redis.flags)).toMatchObject({ code: 1, stderr: expect.stringContaining('needs a test rule') });
});

test('a job that stop catches before its turn goes back, and runs', async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip);
  const worker = await redis.worker('one', '-f', '.spotter', '-e', 'watch: notes.txt -> sh held.t');
  p.write('notes.txt');
  await worker.event('run');
  await redis.push(job('a.t'));
  await until(async () => (await redis.taken()).length === 1);
  await p.run(['remote', 'stop']);
  release(p, 'one');
  await redis.drained();
  expect(p.log()).toEqual(['one a.t']);
});

test('after a reload without a test rule, jobs wait until there is one', async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip);
  const worker = await redis.worker('one');
  p.write('.spotter', 'watch: notes.txt -> true');
  await worker.event('reload');
  await redis.push(job('a.t'));
  p.write('notes.txt');
  await worker.event('done');
  p.write('.spotter', FILES['.spotter']);
  await redis.drained();
  expect(p.log()).toEqual(['one a.t']);
});

test("a global spotter asks for ioredis, and finds it among the project's packages", async ({ project, skip }) => {
  const [p, redis] = await setUp(project, skip);
  const global = join(p.outside, 'global');
  const link = (name, folder) => {
    fs.mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
    fs.symlinkSync(join(REPOSITORY, 'node_modules', name), join(folder, 'node_modules', name));
  };
  for (const part of ['bin', 'dist', 'package.json'])
    fs.cpSync(join(REPOSITORY, part), join(global, part), { recursive: true });
  fs.mkdirSync(join(global, 'node_modules'));
  for (const name of Object.keys(JSON.parse(p.read(join(global, 'package.json'))).dependencies)) link(name, global);
  const start = () => p.spawn(process.execPath, [join(global, 'bin/spotter.js'), ...redis.flags]);

  const { code, stderr } = await start().ended();
  expect([code, stderr]).toEqual([1, expect.stringContaining('"npm install --save-dev ioredis@6"')]);

  link('ioredis', p.dir);
  await redis.push(job('a.t'));
  await start().prints('1 test file passed');
});
