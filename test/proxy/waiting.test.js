import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { createServer } from 'node:net';
import { MOST_WAITING, WaitingRoom } from '../../src/proxy/waiting-room.ts';
import { expect, HOLD, need, SOURCES, test, until } from '../support/rig.js';
import { AS_PAGE, app, ask, freePorts, proxied, version } from './support.js';

const BUILD = 'node --check src/version.cjs && rm -rf out && cp -r src out';

for (const [index, [source, flags]] of Object.entries(SOURCES).entries()) {
  const saves = index === 0 ? 200 : 20;
  test(`through ${saves} saves on ${source}, no request is refused or answered by old code`, {
    timeout: 600_000,
  }, async ({ project }) => {
    const routes = `{ '/echo': (request, response) => request.toArray().then((body) => response.end(body.length ? String(version) : 'lost')) }`;
    const { p, proxy, text } = await proxied(project, { flags, routes });
    const faults = [];
    let saved = 0;
    let answers = 0;
    const client = async (path, options) => {
      while (saved < saves) {
        const least = saved;
        const answer = await ask(proxy, path, options).catch((error) => ({ text: error.message }));
        if (answer.status !== 200 || !(Number(answer.text) >= least)) faults.push({ least, ...answer });
        answers++;
      }
    };
    const agent = new Agent({ keepAlive: true });
    const clients = [client('/', {}), client('/echo', { agent, method: 'POST', body: 'x' })];
    while (saved < saves) {
      // As editors do: in place, or by a rename.
      const name = saved % 5 === 4 ? '../next' : 'src/version.cjs';
      p.write(name, version(saved + 1));
      if (name !== 'src/version.cjs') renameSync(p.path(name), p.path('src/version.cjs'));
      saved++;
      // Some saves come while the server is still starting.
      if (saved % 4 !== 1) expect(await text()).toBe(String(saved));
    }
    await Promise.all(clients);
    agent.destroy();
    expect(faults).toEqual([]);
    expect(answers).toBeGreaterThan(saves / 2);
  });
}

test('with a spare, a request gets the new code too, also when the save is to a preloaded file', async ({
  project,
}) => {
  const { p, spotter, text } = await proxied(project, {
    flags: ['--debug'],
    rules: (options) => `serve[${options}, preload=./src/word.cjs]: src/ -> node src/main.cjs\n`,
    routes: `{ '/': (_, response) => response.end(require('./word.cjs') + version) }`,
    files: { 'src/word.cjs': version('a') },
  });
  for (const [index, [path, value, expected]] of [
    ['src/version.cjs', 1, 'a1'],
    ['src/word.cjs', 'b', 'b1'],
    ['src/version.cjs', 2, 'b2'],
  ].entries()) {
    await spotter.prints('a spare is ready', index + 1);
    p.write(path, version(value));
    expect(await text()).toBe(expected);
  }
  await spotter.prints('the spare runs the command', 2);
});

test('a request waits for the build steps, the env files, the imports and the groups that are needed', async ({
  project,
}) => {
  const { p, text } = await proxied(project, {
    rules: (options) => `group: shared
watch: shared/ -> cp shared/word built-word
group[needs=shared, env=.env]: api
watch: src/ -> ${BUILD}
serve[${options}, imports]: entry.cjs -> node entry.cjs
`,
    routes: `{ '/': (_, response) => response.end(global.all + version) }`,
    files: {
      'shared/word': 'a',
      '.env': 'WORD=a',
      'lib/word.cjs': version('a'),
      'entry.cjs': `global.all = require('fs').readFileSync('built-word') + process.env.WORD + require('./lib/word.cjs');
require('./out' + '/main.cjs');`,
    },
  });
  expect(await text()).toBe('aaa0');
  for (const [path, content, expected] of [
    ['src/version.cjs', version(1), 'aaa1'],
    ['shared/word', 'b', 'baa1'],
    ['.env', 'WORD=b', 'bba1'],
    ['lib/word.cjs', version('b'), 'bbb1'],
  ]) {
    p.write(path, content);
    expect(await text()).toBe(expected);
  }
});

test('a slow test or an unrelated rule holds no request, wherever it is', async ({ project }) => {
  const { p, text } = await proxied(project, {
    rules: (options) => `group: shared
watch: shared/ -> true
test: shared.test -> echo shared >> $LOG; ${HOLD}
group[needs=shared]: api
serve[${options}]: src/ -> node src/main.cjs
watch: src/, docs/ -> echo api >> $LOG; ${HOLD}
`,
  });
  expect(await text()).toBe('0');
  p.write('src/version.cjs', version(1));
  expect(await text()).toBe('1');
  await p.logged(1);
  p.write('docs/a.md');
  expect(await text()).toBe('1');
  p.write('shared.test');
  await p.logged(2);
  expect(await text()).toBe('1');
});

test('while the build fails a page gets its output as text, and others get a plain 503', async ({ project }) => {
  const { p, proxy, text } = await proxied(project, {
    rules: (options) => `watch: src/ -> ${BUILD}\nserve[${options}]: node out/main.cjs\n`,
  });
  expect(await text()).toBe('0');
  p.write('src/version.cjs', '<script>alert(1)</script> & more');
  const page = await ask(proxy, '/', { headers: AS_PAGE });
  expect(page).toMatchObject({ status: 503, headers: { 'content-type': 'text/html; charset=utf-8' } });
  expect(page.text).toContain('&lt;script&gt;alert(1)&lt;/script&gt; &amp; more');
  expect(await ask(proxy)).toMatchObject({ status: 503, headers: { 'content-type': 'text/plain; charset=utf-8' } });
  p.write('src/version.cjs', version(2));
  expect(await text()).toBe('2');
});

test('a failing rule above the server, or a failing group that it needs, lets no old code answer', async ({
  project,
}) => {
  const lint = await proxied(project, {
    rules: (options) => `watch: src/ -> ! grep -r bad src\nserve[${options}]: src/ -> node src/main.cjs\n`,
  });
  expect(await lint.text()).toBe('0');
  lint.p.write('src/version.cjs', version('bad'));
  expect(await ask(lint.proxy)).toMatchObject({ status: 503, text: expect.stringContaining('grep -r bad') });
  lint.p.write('src/version.cjs', version('good'));
  expect(await lint.text()).toBe('good');

  const { p, proxy, text } = await proxied(project, {
    rules: (options) =>
      `group: shared\nwatch: word -> ! grep bad word\ngroup[needs=shared]: api\nserve[${options}]: node src/main.cjs\n`,
    files: { word: 'bad at first' },
  });
  expect(await ask(proxy)).toMatchObject({ status: 503, text: expect.stringContaining('bad at first') });
  p.write('word', 'good');
  expect(await text()).toBe('0');
});

test('a crash, and a server that never becomes ready, are each the answer', async ({ project }) => {
  const routes = `{ '/crash': () => { throw new Error('out of cheese'); } }`;
  const { p, proxy, text } = await proxied(project, { routes });
  expect(await ask(proxy, '/crash')).toMatchObject({ status: 503, text: expect.stringContaining('out of cheese') });
  p.write('src/version.cjs', version(1));
  expect(await text()).toBe('1');

  const late = await proxied(project, { rules: (options) => `serve[${options}, timeout=200ms]: sleep 100\n` });
  const message = `not ready after 0.2 s: nothing accepts on port ${late.port}`;
  expect(await ask(late.proxy)).toMatchObject({ status: 503, text: expect.stringContaining(message) });
  await late.spotter.prints(message);
});

test('a request in flight is finished by the old server, or sent again to the new one', async ({ project }) => {
  const routes = `{
    '/post': (_, response) => { log('post'); const t = setInterval(() => fs.existsSync(process.env.GATE) && (clearInterval(t), response.end('posted ' + version)), 5); },
    '/get': (_, response) => (version === 0 ? log('get') : response.end('got ' + version)),
  }`;
  const { p, text } = await proxied(project, {
    routes,
    rules: (options) => `serve[${options}, grace=60s]: src/ -> node src/main.cjs\n`,
  });
  const answers = Promise.all([text('/post', { method: 'POST', body: 'x' }), text('/get')]);
  await p.logged(2);
  p.write('src/version.cjs', version(1));
  await until(async () => (await p.run(['status'])).stdout.includes('stopping'));
  p.write(p.env.GATE);
  expect(await answers).toEqual(['posted 0', 'got 1']);
  expect(p.log().sort()).toEqual(['get', 'post']);
});

test('it outlasts a reload, follows a new port, and is shown by status', async ({ project }) => {
  const { p, proxy, port, options, text } = await proxied(project, {
    routes: `{ '/': (_, r) => r.end(process.argv[2]) }`,
  });
  expect(await text()).toBe('');
  p.write('.spotter', `# moved\nserve[${options}]: src/ -> node src/main.cjs new\n`);
  expect(await text()).toBe('new');
  expect((await p.run(['status'])).stdout).toContain(`proxy at http://localhost:${proxy}`);
  const [other] = await freePorts(1);
  p.write('.spotter', `serve[ready=${port}, proxy=${other}]: src/ -> node src/main.cjs new\n`);
  await until(() => ask(other).catch(() => false));
  await expect(ask(proxy)).rejects.toThrow('ECONNREFUSED');
});

test('a taken port is named, and used once it is free; a single run needs none', async ({ project }) => {
  const [port, proxy] = await freePorts(2);
  const squatter = createServer((socket) => socket.destroy());
  await new Promise((resolve) => squatter.listen(proxy, '127.0.0.1', resolve));
  const p = project({
    '.spotter': `group: api\nserve[ready=${port}, proxy=${proxy}]: node main.cjs\nrefresh: *.cjs\ngroup[after=api]: t\nwatch: *.cjs -> true\n`,
    'main.cjs': app(port),
    'version.cjs': version(0),
  });
  p.defer(() => squatter.close());
  const single = await p.run(['run']);
  expect(single.code).toBe(0);
  expect(single.stderr).not.toContain('taken');
  const spotter = await p.watch();
  expect(spotter.stderr).toContain(`.spotter:2: the proxy's port ${proxy} is taken by pid ${process.pid}`);
  expect((await p.run(['status'])).stdout).toContain(`port ${proxy} is taken`);
  squatter.close();
  await spotter.prints(`http://localhost:${proxy}`);
  expect((await ask(proxy)).text).toBe('0');
});

test('waiting requests are bounded in number and in time, and one that leaves makes room', async () => {
  const room = new WaitingRoom({ flush: async () => {}, decide: () => undefined });
  const tickets = Array.from({ length: MOST_WAITING }, () => room.enter(60_000));
  expect(await room.enter(60_000).answer).toBe('full');
  tickets[0].leave();
  expect(await room.enter(1).answer).toBe('late');
  room.close();
  expect(await tickets[1].answer).toBe('gone');
});

test('a fault while deciding costs the waiting requests, and no later one', async () => {
  const faults = [];
  const decide = () => faults.at(0).message;
  const room = new WaitingRoom({ flush: async () => {}, decide, failed: (error) => faults.push(error) });
  expect(await room.enter(60_000).answer).toBe('broken');
  expect(await room.enter(60_000).answer).toBe(faults[0].message);
});

test('check and explain know the proxy and refresh', async ({ project }) => {
  const p = project({ 'a.css': '', 'a.html': '' });
  const check = async (...lines) => (await p.run(['check', ...lines.flatMap((line) => ['-e', line])])).stderr;
  for (const ready of ['', 'ready=listening, ', 'ready=http://example.com/, ']) {
    expect(await check(`serve[${ready}proxy=8080]: true`)).toMatch(/needs the server's own port.*ready=3000/s);
  }
  expect(await check('serve[ready=80, proxy=80]: true')).toContain('give the proxy another port');
  expect(await check('refresh: *.css')).toContain('"refresh" has no pages to reload');
  p.write('.spotter', 'serve[ready=3000, proxy=8080]: true\nrefresh: *.css, *.html\n');
  expect(await check()).toContain('2 rules, 0 warnings');
  expect((await p.run(['explain', 'a.css', 'a.html'])).stdout).toMatch(
    /swaps the stylesheets.*reloads the open pages/s,
  );
});

test("git's slow hook holds a request only if the server's files have changed", async ({ project, skip }) => {
  need(skip, 'git');
  const { p, text } = await proxied(project);
  await p.sh(
    'git init -qb main; git add .; git commit -qm first; git checkout -qb docs; touch a.md; git add .; git commit -qm a',
  );
  p.write('src/version.cjs', version(1));
  await p.sh('git checkout -qb next; git commit -qam next; git checkout -q main');
  p.write('.git/hooks/post-checkout', `#!/bin/sh\necho hook >> "$LOG"; ${HOLD}`);
  await p.sh('chmod +x .git/hooks/post-checkout');
  await p.atRest();
  for (const [index, target] of ['-b x', 'docs', 'next'].entries()) {
    const git = p.sh(`git checkout -q ${target}`);
    await p.logged(index + 1);
    const answer = text();
    if (target !== 'next') expect(await answer).toBe('0');
    await p.release();
    await git;
    if (target === 'next') expect(await answer).toBe('1');
  }
});

test('900 held requests are all answered, also by a server that queues five connections', async ({ project, skip }) => {
  need(skip, 'python3');
  const { p, proxy, port } = await proxied(project, {
    rules: (options) =>
      `serve[${options}]: ${HOLD}; exec python3 -m http.server -b 127.0.0.1 $(cat port) 2> /dev/null\n`,
  });
  p.write('port', String(port));
  const answers = [];
  const sent = Array.from({ length: 900 }, () => {
    const asking = get({ host: '127.0.0.1', port: proxy, path: '/port', agent: false });
    answers.push(once(asking, 'response').then(([answer]) => answer.resume().statusCode));
    return once(asking, 'finish');
  });
  await Promise.all(sent);
  await p.release();
  expect(new Set(await Promise.all(answers))).toEqual(new Set([200]));
});
