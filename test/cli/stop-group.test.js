import { connect } from '../../src/remote/connect.ts';
import { freePort } from '../support/ports.js';
import { expect, HOLD, isAlive, test } from '../support/rig.js';

const say = (text) => `echo ${text} >> "$LOG"`;
const server = (name) => `serve[ready=UP]: ${say(name)}; echo UP; exec sleep 1000`;

async function start(p) {
  const spotter = await p.watch();
  const client = await connect(p.dir);
  p.defer(() => client.close());
  await client.wait();
  let seen = p.log().length;
  const ran = async () => {
    expect(await client.wait()).toEqual([]);
    const news = p.log().slice(seen);
    seen += news.length;
    return news;
  };
  const states = async () => (await client.status()).map(({ state }) => state).join(' ');
  return { spotter, client, ran, states };
}

test('a stopped group is no failure, holds nobody, and catches up when it is restarted', async ({ project }) => {
  const p = project({
    '.spotter': [
      ...[
        'group: db',
        `start: ${say('start')}`,
        server('db'),
        `watch: *.sql -> ${say('{path}')}`,
        `stop: ${say('stop')}`,
      ],
      ...['group[needs=db]: api', `watch: a -> ${say('build')}`, server('api')],
    ].join('\n'),
    a: '',
  });
  const { spotter, client, ran, states } = await start(p);
  const { pid } = (await client.status())[0].servers[0];
  expect(await p.run(['stop', 'db'])).toMatchObject({ code: 0, stderr: 'db is stopped until "spotter restart db"\n' });
  expect([isAlive(pid), await ran(), await states()]).toEqual([false, ['stop'], 'stopped ready']);

  p.write('new.sql');
  p.write('a', 'saved');
  expect(await ran()).toEqual(['build', 'api']);
  p.write('.spotter', p.read('.spotter').replace('echo db', 'echo db2'));
  await client.send('run');
  expect([await ran(), await states()]).toEqual([['build', 'api'], 'stopped ready']);

  expect(await p.run(['wait'])).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/not checked: db \(stopped\)/),
  });

  expect(await client.restart('db')).toEqual([]);
  expect([await ran(), await states()]).toEqual([['start', 'db2', 'new.sql', 'build', 'api'], 'ready ready']);

  await p.run(['stop', 'db']);
  await spotter.stop();
  expect(p.log().filter((line) => line === 'stop')).toHaveLength(2);
});

test('stop ends a failure and a running command, and a restart may come while it is stopping', async ({ project }) => {
  const p = project({
    '.spotter': [
      ...['group: bad', 'serve: false', 'group: slow', `watch: a -> ${say('begun')}; sleep 1000; : {path}`],
      ...['group: db', server('db'), `stop: test -e again || { touch again; ${say('stopping')}; ${HOLD}; }`],
      'group[after=bad slow]: both',
    ].join('\n'),
  });
  const { client, ran, states } = await start(p);
  p.write('a');
  await p.logged(2);
  expect(await p.run(['stop', 'db', 'bda'])).toMatchObject({ code: 1, stderr: expect.stringContaining('"bad"?') });
  expect((await p.run(['stop', 'both'])).code).toBe(0);
  expect([await ran(), await states()]).toEqual([['begun'], 'stopped stopped ready stopped']);

  const stopping = p.run(['stop', 'db']);
  await p.logged(3);
  const restarting = client.restart('db');
  await client.status();
  await p.release();
  expect([(await stopping).code, await restarting, await ran()]).toEqual([0, [], ['stopping', 'db']]);
});

test("a stopped server's proxy says so, and forwards again after a restart", async ({ project }) => {
  const [port, proxy] = [await freePort(), await freePort()];
  const command = `node -e "http.createServer((_, r) => r.end('up')).listen(${port}, '127.0.0.1')"`;
  const p = project({ '.spotter': `group: api\nserve[ready=${port}, proxy=${proxy}]: ${command}` });
  const { client } = await start(p);
  const page = async () => (await fetch(`http://localhost:${proxy}/`)).text();
  await p.run(['stop', 'api']);
  expect(await page()).toContain('spotter restart api');
  await client.restart('api');
  expect(await page()).toBe('up');
});

test('a new port restarts the servers that use it, and no others', async ({ project }) => {
  const groups = ['group[port=3000]: api', server('api $PORT'), 'group[after=api]: web', server('web $API_PORT')];
  const p = project({ '.spotter': [...groups, 'group: db', server('db')].join('\n') });
  const { ran } = await start(p);
  p.write('.spotter', p.read('.spotter').replace('3000', '3001'));
  expect((await ran()).sort()).toEqual(['api 3001', 'web 3001']);
});
