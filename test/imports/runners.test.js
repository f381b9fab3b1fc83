import { delimiter } from 'node:path';
import { linkPackages } from '../support/package.js';
import { expect, test } from '../support/rig.js';
import { blank, chosen, linkPeers } from './support.js';

const [A, B] = ['a.test.js', 'b.test.js'];
const FILES = {
  [A]: "import 'kit/one'",
  [B]: "import './src/two.js'",
  'setup.js': "import './src/early.js'",
  ...blank(['src/one.js', 'src/two.js', 'src/early.js', 'src/unused.js', 'other/one.js']),
};
// The command names the runner, which is asked, and only logs.
const ruleFor = (runner) => `test[imports]: *.test.js -> echo {path} >> "$LOG"; : ${runner}`;
const jestConfig = (folder) =>
  `module.exports = { moduleNameMapper: { '^kit/(.*)': '<rootDir>/${folder}/$1' }, setupFiles: ['./setup.js'] }`;

test("vitest's aliases and set-up files count, from the configuration that the command names", async ({ project }) => {
  const p = project({
    ...FILES,
    '.spotter': ruleFor('vitest run --config unit.mjs'),
    'unit.mjs': `console.log('noise')
      export default { resolve: { alias: { kit: import.meta.dirname + '/src' } }, test: { setupFiles: 'setup.js' } }`,
  });
  linkPackages(p, ['vitest']);
  const expected = { 'src/one.js': [A], 'src/unused.js': [], 'src/early.js': [A, B], 'unit.mjs': [A, B] };
  expect(await chosen(p, Object.keys(expected))).toEqual(expected);
});

test("Jest's mapper counts, is asked for again when it changes, and leaves all open while it throws", async ({
  project,
  skip,
}) => {
  const p = project({ ...FILES, '.spotter': ruleFor('jest'), 'jest.config.js': jestConfig('src') });
  linkPeers(p, skip);
  const spotter = await p.watch();
  const save = async (path, text = '//') => {
    const before = p.log().length;
    p.write(path, text);
    await p.atRest();
    return p.log().slice(before).sort();
  };
  // The first save comes while Jest is being asked.
  expect(await save('src/one.js')).toEqual(expect.arrayContaining([A]));
  expect(await save('src/one.js', '')).toEqual([A]);
  expect(await save('src/early.js')).toEqual([A, B]);
  expect(await save('jest.config.js', jestConfig('other'))).toEqual([A, B]);
  expect([await save('src/one.js'), await save('other/one.js')]).toEqual([[], [A]]);
  await save('jest.config.js', "throw new Error('broken')");
  expect(await save('src/unused.js')).toEqual([A, B]);
  expect(spotter.stderr).toMatch(/\.spotter:1: jest could not read its configuration.*: broken/);
});

test("a fresh checkout knows a test's snapshot, its own environment and pytest's plugins", async ({ project }) => {
  const expected = {
    '__snapshots__/a.test.js.snap': [A],
    'tools/env.js': [B],
    'tools/one.py': ['test_a.py'],
    'src/two/__init__.py': ['test_a.py'],
  };
  const p = project({
    '.spotter': `${ruleFor('jest')}\ntest[imports]: test_*.py -> pytest -p two {paths}`,
    'pytest.ini': '[pytest]\naddopts = -p tools.one',
    [B]: '/** @jest-environment ./tools/env.js */',
    ...blank([A, 'test_a.py', ...Object.keys(expected)]),
  });
  expect(await chosen(p, Object.keys(expected))).toEqual(expected);
});

test('a snapshot that a test writes does not run it again', async ({ project }) => {
  const p = project({
    '.spotter': 'test[imports]: *.test.js -> echo {path} >> "$LOG"; node {path}; : jest',
    ...blank([A, '__snapshots__/a.test.js.snap']),
  });
  await p.watch();
  await p.atRest();
  p.write(A, "require('fs').writeFileSync('__snapshots__/a.test.js.snap', 'new')");
  await p.logged(1);
  await p.atRest();
  expect(p.log()).toEqual([A]);
});

test('a configuration that hangs gets a warning, and its tests are open', async ({ project, skip }) => {
  const p = project({
    ...FILES,
    '.spotter': ruleFor('jest'),
    'jest.config.js': 'module.exports = () => new Promise(() => {})',
  });
  linkPeers(p, skip);
  const { stderr } = await p.run(['run', 'src/unused.js']);
  expect(stderr).toMatch(/jest could not read its configuration.*: it hangs/);
  expect(p.log()).toEqual([A, B]);
});

test('check warns of a runner that is not installed, and names the open entries', async ({ project }) => {
  const p = project({ ...FILES, '.spotter': ruleFor('vitest'), 'vitest.config.js': '' });
  p.env.PATH = p.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter);
  const { stderr } = await p.run(['check']);
  expect(stderr).toContain('warning: .spotter:1: vitest could not read its configuration');
  expect(stderr).toContain('note: b.test.js is open, since b.test.js runs under vitest');
  expect(await chosen(p, ['src/unused.js'])).toEqual({ 'src/unused.js': [A, B] });
});
