import { say, server, startStack } from '../groups/support.js';
import { expect, test } from '../support/rig.js';

test('wait says what it has checked and what it could not, also as JSON, and not under -q', async ({ project }) => {
  const p = project({ 'src/a': '', 'a.t': '', 'b.t': '', '.gitignore': 'scratch\n' });
  const spotter = await startStack(p, [
    ...['group: api', 'watch: src/ -> :', server('up')],
    ...['group: web', 'serve: sleep 1000'],
    ...['group: lint', 'watch[name=style]: *.css -> :'],
    ...['group: tests', 'test: *.t -> sh {path}'],
  ]);
  await spotter.ran();
  for (const path of ['a.t', 'scripts/seed.go', 'scratch', 'dist/a.js']) p.write(path, '# saved');
  const checked = ['api built and running', '1 test file passed'];
  const notChecked = [
    'web (sleep 1000 reports no results)',
    'lint (no save has run style yet)',
    '1 test file never ran',
  ];
  expect(await p.run(['wait'])).toMatchObject({
    code: 0,
    stdout: '',
    stderr: `✓ ${checked.join('; ')}\n  not checked: ${notChecked.join('; ')}; no rule covers scripts/seed.go\n`,
  });
  expect(JSON.parse((await p.run(['wait', '--json'])).stdout)).toEqual({ failures: [], checked, notChecked });
  expect(await p.run(['wait', '-q'])).toMatchObject({ code: 0, stdout: '', stderr: '' });
});

test('wait takes a folder for build output only at the top of a package, or if a step names it', async ({
  project,
}) => {
  const p = project({ 'src/a': '', 'web/package.json': '{}' });
  const spotter = await startStack(p, ['watch[outputs=types.d.ts]: src/ -> date > types.d.ts']);
  await spotter.ran();
  for (const path of ['build/a.js', 'web/dist/a.js', 'web/app/sign/out/page.js']) p.write(path, '');
  const { notChecked } = JSON.parse((await p.run(['wait', '--json'])).stdout);
  expect(notChecked).toEqual(['no rule covers web/app/sign/out/page.js']);
});

test.for(['test/a.cjs', 'lib.cjs'])(
  'wait runs a test if %s has changed while spotter was off',
  async (path, { project }) => {
    const p = project({ 'test/a.cjs': "require('../lib.cjs')", 'test/b.cjs': '', 'lib.cjs': '' });
    const rules = [`test[imports]: test/ -> ${say('{path}')}; node {path}`];
    p.write('.spotter', rules[0]);
    expect((await p.run(['run'])).code).toBe(0);
    p.write(path, 'throw new Error("pulled")');
    const spotter = await startStack(p, rules);
    expect(await spotter.ran({ failing: ['test'] })).toEqual(['test/a.cjs', 'test/b.cjs', 'test/a.cjs']);
    expect(await spotter.ran({ failing: ['test'] })).toEqual([]);
  },
);

test("wait gives a failing test's output without its colours", async ({ project }) => {
  const p = project({ 'a.t': '' });
  await startStack(p, ['test: *.t -> sh {path}']);
  p.write('a.t', String.raw`printf '\033[31mwrong\033[0m\n'; exit 1`);
  expect(await p.run(['wait'])).toMatchObject({ code: 1, stdout: 'wrong\n' });
});

test('wait names a change that a stopped loop holds back', async ({ project }) => {
  const p = project({ 'a.txt': '' });
  await startStack(p, ['watch: a.txt -> echo x >> a.txt']);
  p.write('a.txt', 'saved');
  expect((await p.run(['wait'])).stderr).toContain('not checked: a stopped loop holds back a.txt');
  expect((await p.run(['status'])).stdout).toContain('a stopped loop holds back a.txt');
});
