import fs from 'node:fs';
import { join } from 'node:path';
import { PEERS } from '../imports/support.js';
import { linkPackages } from '../support/package.js';
import { expect, need, REPOSITORY, test } from '../support/rig.js';
import { openTerminal } from '../support/terminal.js';

const MANUAL = fs.readFileSync(join(REPOSITORY, 'docs/testing.md'), 'utf8');

/** The file that the manual gives for a runner. */
const fileFor = (heading) => new RegExp(`### ${heading}\n[^]*?\`\`\`spotter\n([^]*?)\`\`\``).exec(MANUAL)[1];

const javascript = (head, load) => ({
  module: 'src/shared.js',
  moduleText: (value) => (head === '' ? `exports.value = ${value};\n` : `export const value = ${value};\n`),
  path: (name) => `test/${name}.test.js`,
  text: (shares, [first, second]) => `${head}${load('assert', 'node:assert')}
${shares ? load('{ value }', '../src/shared.js') : 'const value = 1;'}

describe('sums', () => {
  it('first', () => {
    assert.equal(value, ${first});
  });
  it('second', () => {
    assert.equal(value, ${second});
  });
});
`,
  first: 'sums > first',
});
const importing = (names, from) => `import ${names} from '${from}';`;

const RUNNERS = {
  vitest: {
    ...javascript("import { describe, it } from 'vitest';\n", importing),
    focused: 'vitest run {location}',
    focus: ':6',
    prepare(p) {
      linkPackages(p, ['vitest']);
      p.env.PATH = `${join(REPOSITORY, 'node_modules/.bin')}:${p.env.PATH}`;
    },
  },
  Jest: {
    ...javascript('', (names, from) => `const ${names} = require('${from}');`),
    focused: 'jest {location}',
    focus: '',
    prepare(p, skip) {
      need(skip, join(PEERS, '.bin/jest'));
      p.write(
        'package.json',
        JSON.stringify({ jest: { watchman: false, maxWorkers: 1, transform: {}, cacheDirectory: '../cache' } }),
      );
      p.env.PATH = `${join(PEERS, '.bin')}:${p.env.PATH}`;
    },
  },
  'node --test': {
    ...javascript("import { describe, it } from 'node:test';\n", importing),
    focused: 'node --test {location}',
    focus: '',
    first: 'first',
    prepare: (p) => p.write('package.json', '{ "type": "module" }'),
  },
  pytest: {
    module: 'src/shared.py',
    moduleText: (value) => `value = ${value}\n`,
    path: (name) => `tests/test_${name}.py`,
    text: (shares, [first, second]) => `${shares ? 'from shared import value' : 'value = 1'}

class TestSums:
    def test_first(self):
        assert value == ${first}

    def test_second(self):
        assert value == ${second}
`,
    first: 'test_first',
    focused: 'pytest {location}',
    focus: '::TestSums::test_first',
    prepare(p, skip) {
      need(skip, '/usr/bin/pytest');
      p.write('pytest.ini', '[pytest]\npythonpath = src\n');
      fs.mkdirSync(p.path('../bin'));
      fs.symlinkSync('/usr/bin/pytest', p.path('../bin/pytest'));
      // Python tells a changed source by its size and the second of its saving.
      Object.assign(p.env, { PATH: `${p.path('../bin')}:${p.env.PATH}`, PYTHONDONTWRITEBYTECODE: '1' });
    },
  },
  RSpec: {
    module: 'lib/shared.rb',
    moduleText: (value) => `SHARED = ${value}\n`,
    // Ruby has no graph, so a map leads from the module to its specs.
    path: (name) => `spec/${name}_spec.rb`,
    more: 'map: lib/shared.rb -> spec/a_spec.rb, spec/b_spec.rb\n',
    text: (shares, [first, second]) => `${shares ? "require 'shared'" : ''}

RSpec.describe 'sums' do
  it 'first' do
    expect(${shares ? 'SHARED' : 1}).to eq(${first})
  end
  it 'second' do
    expect(${shares ? 'SHARED' : 1}).to eq(${second})
  end
end
`,
    first: 'sums first',
    focused: 'rspec {location}',
    focus: ':5',
    prepare: (_p, skip) => need(skip, 'rspec'),
  },
};

function setUp(project, skip, name, directives) {
  const runner = RUNNERS[name];
  const tests = ['a', 'b', 'c'].map((stem) => [runner.path(stem), runner.text(stem !== 'c', [1, 1])]);
  const p = project({ '.spotter': directives, [runner.module]: runner.moduleText(1), ...Object.fromEntries(tests) });
  runner.prepare(p, skip);
  return [p, runner, tests.map(([path]) => path)];
}

/** Does something, and returns the summary of the batch that follows. */
async function after(spotter, act) {
  const summaries = () => spotter.events('done').flatMap(({ tests }) => tests ?? []);
  const before = summaries().length;
  await act();
  return spotter.until(() => summaries()[before]);
}

test.for(Object.keys(RUNNERS))(
  "under %s, each file's verdict is the runner's own",
  { timeout: 240_000 },
  async (name, { project, skip }) => {
    const [p, runner, [a, b, c]] = setUp(
      project,
      skip,
      name,
      fileFor(name).replace('bundle exec ', '') + (RUNNERS[name].more ?? ''),
    );
    const spotter = await p.watch(['--json']);
    const all = () => p.run(['remote', 'test!']);
    const passesAlone = (path) =>
      p.sh(runner.focused.replace('{location}', path)).then(
        () => true,
        () => false,
      );

    expect(await after(spotter, all)).toEqual({ passed: [a, b, c], failed: [], failing: [] });

    p.write(a, runner.text(true, [2, 1]));
    await spotter.until(() => spotter.events('done').at(-1).tests.failed.length > 0);
    expect(await after(spotter, all)).toEqual({
      passed: [b, c],
      failed: [a],
      failing: [a],
      cases: { [a]: [runner.first] },
    });
    expect(await after(spotter, () => p.write(a, runner.text(true, [1, 1])))).toMatchObject({
      passed: [a],
      failing: [],
    });

    expect(await after(spotter, () => p.write(runner.module, runner.moduleText(2)))).toMatchObject({
      passed: [],
      failed: [a, b],
    });
    expect(await after(spotter, () => p.write(runner.module, runner.moduleText(1)))).toEqual({
      passed: [a, b],
      failed: [],
      failing: [],
    });

    expect(await after(spotter, () => fs.rmSync(p.path(runner.module)))).toMatchObject({ passed: [], failed: [a, b] });
    expect(await after(spotter, all)).toMatchObject({ passed: [c], failed: [a, b] });
    expect([await passesAlone(a), await passesAlone(c)]).toEqual([false, true]);
    expect(spotter.events('warning')).toEqual([]);
  },
);

test.for(Object.keys(RUNNERS))(
  '%s passes a correct edit and fails a wrong one through {location}',
  { timeout: 180_000 },
  async (name, { project, skip }) => {
    const { path, focused } = RUNNERS[name];
    const [p, runner, [a]] = setUp(project, skip, name, `test: ${path('*')} -> ${focused}`);
    const spotter = await p.watch(['--json']);
    const save = async (values) => {
      await after(spotter, () => p.write(a, runner.text(true, values)));
      return [spotter.events('run').at(-1).command, spotter.events('test-result').at(-1).passed];
    };
    const command = (focus) => focused.replace('{location}', a + focus);
    expect(await save([1, 1])).toEqual([command(''), true]);
    expect(await save(['0 + 1', 1])).toEqual([command(runner.focus), true]);
    expect((await save([2, 2]))[1]).toBe(false);
  },
);

test.for([
  ['vitest', 'vitest {path}', '1 passed'],
  ['vitest', 'npm test -- {path}', '1 passed'],
  ['Jest', 'jest {path}', '2 passed'],
  ['node --test', 'node --test {path}', '✔ first'],
  ['pytest', 'pytest {path}', '2 passed'],
  ['RSpec', 'rspec {path}', '2 examples, 0 failures'],
])(
  'on a terminal, %s as "%s" prints in colour, and ends',
  { timeout: 180_000 },
  async ([name, command, words], { project, skip }) => {
    const [p, runner, [a]] = setUp(project, skip, name, `test: ${RUNNERS[name].path('*')} -> ${command}`);
    if (name === 'vitest') p.write('package.json', '{ "scripts": { "test": "vitest" } }');
    const terminal = await openTerminal(p, skip);
    await terminal.type('spotter');
    await terminal.shows('is watching');
    p.write(a, runner.text(true, [1, 1]));
    await terminal.shows('1 test file passed, 0 failed');
    const [own] = (await terminal.screen('-e')).split('✓ passed');
    // Spotter's own first green is that of the verdict, right at the end.
    expect(own.slice(0, -30)).toContain('\x1b[32m');
    expect(await terminal.screen()).toContain(words);
  },
);

const THROWS = 'throw new Error()';
test.for([
  ['vitest', 'an unhandled error', `it('a', () => new Promise((go) => Promise.reject(1) && setTimeout(go, 20)));`],
  ['node --test', 'a test with subtests', `it('a', async (t) => { await t.test('b', () => {}); ${THROWS} });`],
  [
    'node --test',
    'a hook',
    `import { after } from 'node:test'; describe('a', () => { it('b'); after(() => { ${THROWS} }) });`,
  ],
])("under %s, another file's failure does not hide that of %s", async ([name, , text], { project, skip }) => {
  const withReport = fileFor(name).replace(
    /, warm(.*)/,
    `$1 ${/`(--reporter=default .*?)`/s.exec(MANUAL)[1].replace('\n', ' ')}`,
  );
  const [p, runner, [a, b, c]] = setUp(project, skip, name, withReport);
  p.write(a, runner.text(true, [1, 1]) + text);
  p.write(c, runner.text(false, [1, 2]));
  const spotter = p.start(['run', '--json']);
  await spotter.ended();
  expect(spotter.events('done')[0].tests).toMatchObject({ passed: [b], failed: [a, c] });
});

test('a pytest file passes whose only test fails as expected', async ({ project, skip }) => {
  const [p, , [a]] = setUp(project, skip, 'pytest', fileFor('pytest'));
  p.write(a, 'import pytest\n@pytest.mark.xfail\ndef test_a(): assert False\n');
  expect((await p.run(['run', a])).code).toBe(0);
});

test.for([
  ['a test that fails', 'def test_b(): assert False'],
  ['a file that does not load', 'import nonesuch'],
])('a pytest file that skips itself is no failure beside %s', async ([, text], { project, skip }) => {
  const [p, , [a, b, c]] = setUp(project, skip, 'pytest', fileFor('pytest'));
  p.write(a, 'import pytest\npytest.importorskip("nonesuch")\n');
  p.write(b, text);
  const spotter = p.start(['run', '--json']);
  await spotter.ended();
  expect(spotter.events('done')[0].tests).toMatchObject({ passed: [a, c], failed: [b] });
});

test("odd text and a todo that times out leave Node's own verdicts", async ({ project, skip }) => {
  const [p, runner, [a, b, c]] = setUp(project, skip, 'node --test', fileFor('node --test'));
  const head = runner.text(true, [1, 1]);
  p.write(a, `${head}it('says "a" & <b>', () => assert.equal(']]> <!-- \\0', '<![CDATA['));`);
  p.write(b, `${head}it('later', { todo: true, timeout: 1 }, () => new Promise((go) => setTimeout(go, 100)));`);
  const spotter = p.start(['run', '--json']);
  await spotter.ended();
  const cases = { [a]: ['says "a" & <b>'] };
  expect(spotter.events('done')[0].tests).toEqual({ passed: [b, c], failed: [a], failing: [a], cases });
});

test("the key a reaches pytest's debugger", async ({ project, skip }) => {
  const [p] = setUp(project, skip, 'pytest', 'test: tests/*.py -> pytest {path}');
  const terminal = await openTerminal(p, skip);
  await terminal.type('spotter');
  await terminal.shows('is watching');
  p.write('tests/test_a.py', 'def test_a():\n    answer = 6\n    breakpoint()\n    assert answer\n');
  await terminal.shows('(Pdb)');
  await terminal.press('a');
  await terminal.shows('Ctrl-]');
  await terminal.type('p answer * 7000');
  await terminal.shows('42000');
  await terminal.type('c');
  await terminal.shows('1 test file passed, 0 failed');
});

test('a test that waits for input on its terminal gets a hint, and the remedy works', async ({ project, skip }) => {
  const p = project({ '.spotter': 'test: a.t -> cat </dev/null\ntest: b.t -> cat', 'a.t': '', 'b.t': '' });
  const terminal = await openTerminal(p, skip);
  await terminal.type('spotter run');
  expect(await terminal.shows('.spotter:2: the test has gone silent')).toContain('✓ passed');
});

test('check accepts a map that feeds only a plugin', async ({ project }) => {
  const p = project({
    '.spotter': 'map: templates/ -> notes/\nplugin[hooks]: notes/*.md -> ./plugin.mjs',
    'plugin.mjs': 'export default {};',
    'templates/t': '',
    'notes/a.md': '',
  });
  const { code, stderr } = await p.run(['check']);
  expect([code, stderr]).toEqual([0, expect.stringContaining('2 rules, 0 warnings')]);
});
