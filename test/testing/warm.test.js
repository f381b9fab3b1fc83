import fs from 'node:fs';
import { expect, isAlive, test, until } from '../support/rig.js';
import { configOf, holds, RULE, startPaused, vitestProject } from './warm-support.js';

const LOG = "import fs from 'node:fs';\nconst log = (line) => fs.appendFileSync(process.env.LOG, line + '\\n');\n";
// With threads, this is the pid of vitest itself.
const HANGS = `${LOG}log(process.pid);\nif (!fs.existsSync('go')) await new Promise(() => setInterval(() => {}, 1000));`;

test('each run sees the files as they are, and only what may change an import starts a new vitest', async ({
  project,
}) => {
  const p = vitestProject(project, {
    'vitest.config.js': `import fs from 'node:fs';\n${configOf(
      "globalSetup: 'setup.js', isolate: false",
      "define: { READ: fs.readFileSync('read.txt', 'utf8') }",
    )}`,
    'read.txt': '1',
    'setup.js': `${LOG}export default ({ provide }) => { provide('set', 1); return () => log('torn down'); };`,
    'src/a/index.js': 'export default 1;',
    'a.test.js': holds(
      'true',
      `${LOG}import a from './src/a';
const late = await import('./late/b').catch(() => ({ default: 0 }));
log([a, Object.keys(import.meta.glob('./parts/**/*.js')).length, late.default, inject('set'), READ].join(' '));`,
    ),
  });
  const spotter = await startPaused(p);
  const after = async (script) => {
    await p.sh(`: >"$LOG"; ${script}`);
    expect(await spotter.test('a.test.js')).toMatchObject({ passed: ['a.test.js'] });
    return [...p.log(), spotter.starts()];
  };
  expect(await after('')).toEqual(['1 0 0 1 1', 'torn down', 1]);
  const edits = `cp -p src/a/index.js old; echo 'export default 2;' | tr -d '\\n' >src/a/index.js; touch -r old src/a/index.js
    mkdir -p parts/deep late; touch parts/deep/x.js; echo 'export default 3' >late/b.js; sed -i.bak 's/, 1)/, 4)/' setup.js`;
  expect(await after(edits)).toEqual(['2 1 3 4 1', 'torn down', 1]);
  expect(await after("echo 'export default 5' >src/a.js")).toEqual(['5 1 3 4 1', 'torn down', 2]);
  expect(await after('echo 6 >read.txt')).toEqual(['5 1 3 4 6', 'torn down', 3]);
  expect(await after('echo {} >package-lock.json')).toEqual(['5 1 3 4 6', 'torn down', 4]);
  expect(spotter.events('warning')).toEqual([]);
});

test("behind a script, it has the script's flags and variables, and gives each file its verdict", async ({
  project,
}) => {
  const p = vitestProject(project, {
    '.spotter': 'group[env=vars]: tests\ntest[warm]: *.test.js -> npm test -- {paths} --outputFile={report}',
    'package.json': JSON.stringify({ scripts: { test: 'OWN=1 vitest -t holds --reporter=default --reporter=junit' } }),
    vars: 'FROM_FILE=1',
    'a.test.js': `${holds("process.env.OWN + process.env.FROM_FILE + process.env.NODE_OPTIONS === '11undefined'")}test('not this', () => expect(1).toBe(2));`,
    'b.test.js': holds('false', "console.log('from b');"),
    'c.test.js': holds('await new Promise((go) => Promise.reject(new Error()) && setTimeout(go, 20, true))'),
  });
  const spotter = await startPaused(p);
  expect(await spotter.test('a.test.js')).toMatchObject({ passed: ['a.test.js'] });
  expect(await spotter.test('a.test.js', 'b.test.js', 'c.test.js')).toMatchObject({
    passed: ['a.test.js'],
    failed: ['b.test.js', 'c.test.js'],
    cases: { 'b.test.js': ['holds'] },
  });
  expect(p.read(spotter.events('test-result').at(-1).log)).toMatch(/from b.*Duration.*report\n$/s);
  expect([spotter.starts(), spotter.events('warning')]).toEqual([1, []]);

  p.write('vars', 'FROM_FILE=2');
  await spotter.client.send('resume');
  await p.atRest();
  expect(await spotter.test('a.test.js')).toMatchObject({ failed: ['a.test.js'] });
});

test('among several projects, it follows the root, a base tsconfig and a new member', async ({ project }) => {
  const base = (defines) => JSON.stringify({ compilerOptions: { useDefineForClassFields: defines } });
  const p = vitestProject(project, {
    'vitest.config.js': "export default { test: { projects: ['packages/*'], globalSetup: 'setup.js' } };",
    'setup.js': "export default ({ provide }) => provide('n', 1);",
    'shared/base.json': base(true),
    'packages/a/tsconfig.json': '{ "extends": "../../shared/base.json" }',
    'packages/a/fields.ts': 'export default Object.keys(new (class { x?: number })()).length;',
    'packages/a/a.test.js': holds("inject('n') === fields", "import fields from './fields';"),
  });
  const spotter = await startPaused(p);
  const after = async (path, text, due = 'packages/a/a.test.js') => {
    p.write(path, text);
    return [(await spotter.test(due)).passed.length, spotter.starts()];
  };
  expect(await after('notes')).toEqual([1, 1]);
  expect(await after('setup.js', "export default ({ provide }) => provide('n', 0);")).toEqual([0, 1]);
  expect(await after('shared/base.json', base(false))).toEqual([1, 2]);
  expect(await after('packages/b/b.test.js', holds('true'), 'packages/b/b.test.js')).toEqual([1, 3]);
});

test('stopping a test ends its vitest, and one that has died or hangs is replaced', async ({ project }) => {
  const p = vitestProject(project, { 'a.test.js': holds('true', HANGS) });
  const spotter = await startPaused(p);
  const pid = () => Number(p.log().at(-1));
  const stopped = spotter.test('a.test.js');
  await p.logged(1);
  await p.run(['remote', 'stop']);
  expect([(await stopped).failed, isAlive(pid())]).toEqual([['a.test.js'], false]);

  p.write('go');
  await spotter.test('a.test.js');
  for (const signal of ['SIGKILL', 'SIGSTOP']) {
    const old = pid();
    process.kill(old, signal);
    expect([(await spotter.test('a.test.js')).passed, isAlive(old)]).toEqual([['a.test.js'], false]);
  }
  await spotter.stop('SIGKILL');
  await until(() => !isAlive(pid()));
});

test('interrupt runs the new code, and a rule that is removed takes its vitest along', async ({ project }) => {
  const p = vitestProject(project, { '.spotter': RULE.replace('warm', 'warm, interrupt') });
  const spotter = await p.watch(['--json']);
  p.write('a.test.js', holds('false', HANGS));
  await p.logged(1);
  p.write('a.test.js', holds('true', `${LOG}log(process.pid);`));
  expect(await spotter.event('test-result')).toMatchObject({ passed: true });
  expect(p.log().map((pid) => isAlive(Number(pid)))).toEqual([false, true]);
  p.write('.spotter', 'watch: x -> :');
  await until(() => !isAlive(Number(p.log()[1])));
});

test('a run that times out fails', async ({ project }) => {
  const p = vitestProject(project, { '.spotter': RULE.replace('warm', 'warm, timeout=300ms'), 'a.test.js': HANGS });
  expect(await p.run(['run'])).toMatchObject({ code: 1, stderr: expect.stringContaining('timed out') });
});

test('--jobs keeps a vitest for each worker, and none outlives spotter', async ({ project }) => {
  const text = holds('true', `${LOG}log(process.env.SPOTTER_WORKER + ' ' + process.pid);`);
  const files = Object.fromEntries([...'abc'].map((name) => [`${name}.test.js`, text]));
  const p = vitestProject(project, { '.spotter': RULE.replace('paths', 'location'), ...files });
  expect((await p.run(['run', '-j', '2'])).stderr).toContain('3 test files passed');
  const workers = [...new Set(p.log())].sort().map((line) => line.split(' ').map(Number));
  expect(workers.map(([worker, pid]) => [worker, isAlive(pid)])).toEqual([
    [0, false],
    [1, false],
  ]);
});

test('another command runs cold, with one warning', async ({ project }) => {
  const p = project({ '.spotter': 'test[warm]: *.t -> sh {path}', 'a.t': '', 'b.t': 'false' });
  const { stderr } = await p.run(['run']);
  expect(stderr.match(/"warm" has no effect, since sh is not vitest/g)).toHaveLength(1);
  expect(stderr).toContain('1 test file passed, 1 failed');
  expect((await p.run(['check'])).stderr).toContain('"warm" has no effect');
});

test('a configuration that throws fails the run, until it is mended', async ({ project }) => {
  const p = vitestProject(project, { 'vitest.config.js': "throw new Error('no good');", 'a.test.js': holds('true') });
  const spotter = await startPaused(p);
  expect(await spotter.test('a.test.js')).toMatchObject({ failed: ['a.test.js'] });
  expect(fs.readFileSync(spotter.events('test-result')[0].log, 'utf8')).toContain('no good');
  p.write('vitest.config.js', configOf());
  expect(await spotter.test('a.test.js')).toMatchObject({ passed: ['a.test.js'] });
});
