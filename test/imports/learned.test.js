import fs from 'node:fs';
import { expect, need, test, until } from '../support/rig.js';
import { blank, chosen, linkPeers } from './support.js';

const [A, B] = ['a.test.cjs', 'b.test.cjs'];
const TESTS = {
  [A]: "require('./lib/' + 'one.cjs'); require('fs').readFileSync('a.txt')",
  [B]: "require('./lib/two.cjs')",
  ...blank(['lib/one.cjs', 'lib/two.cjs', 'lib/unused.cjs', 'a.txt', 'unused.txt']),
};
const LEARNED = { 'lib/one.cjs': [A], 'lib/two.cjs': [B], 'lib/unused.cjs': [], 'a.txt': [A], 'unused.txt': [] };

test('an open test runs for any module until it has passed, and again when that is out of date', async ({
  project,
  skip,
}) => {
  need(skip, 'git');
  const p = project({ ...TESTS, '.spotter': 'test[imports]: *.test.cjs -> node {path}' });
  await p.sh('git init -q; git add .; git commit -qm first');
  p.write('lib/one.cjs', "throw new Error('broken')");
  const fresh = await p.run(['run', '--since', 'HEAD']);
  expect(fresh.code).toBe(1);
  expect(fresh.stderr).toContain(`${A} is open, since ${A} has a computed import`);
  const isOpen = async () => (await chosen(p, ['lib/unused.cjs']))['lib/unused.cjs'].includes(A);
  expect(await isOpen()).toBe(true);

  p.write('lib/one.cjs');
  await p.run(['run']);
  expect(await chosen(p, Object.keys(LEARNED))).toEqual(LEARNED);
  const state = `${p.env.XDG_STATE_HOME}/spotter`;
  const folder = `${state}/${fs.readdirSync(state)[0]}/loaded`;
  const file = `${folder}/${fs.readdirSync(folder).find((name) => name.endsWith('.json'))}`;
  const good = p.read(file);
  for (const bad of [good.slice(0, 99), good.replace('"version":1', '"version":2'), good.replace('"code":', '"x":')]) {
    p.write(file, bad);
    expect(await isOpen()).toBe(true);
  }
  p.write(file, good);
  expect(await isOpen()).toBe(false);
  p.write('lib/one.cjs', '// It may load something else now.');
  expect(await isOpen()).toBe(true);
});

test('wait runs a test whose loaded module was broken while spotter was off', async ({ project }) => {
  const p = project({ ...TESTS, '.spotter': 'test[imports]: *.test.cjs -> echo {path} >> "$LOG"; node {path}' });
  await p.run(['run']);
  p.write('lib/one.cjs', "throw new Error('broken')");
  await p.watch();
  expect((await p.run(['wait'])).code).toBe(1);
  expect(p.log()).toEqual([A, B, A]);
});

test.for(['mocha {paths}', 'jest -i {paths}'])(
  'the tests that "%s" runs in one process each get their own files',
  async (command, { project, skip }) => {
    const tests = {
      // By the time of the computed import, the other test has loaded the module.
      [A]: `${TESTS[A]}; it('passes', () => { require('./lib/' + 'both.cjs') })`,
      [B]: `${TESTS[B]}; require('./lib/both.cjs')
      it('passes', () => Promise.resolve('late.txt').then(require('fs').promises.readFile))`,
      'late.txt': '',
      'lib/both.cjs': '',
      'package.json': '{ "jest": { "transform": {}, "watchman": false } }',
    };
    const p = project({ ...TESTS, ...tests, '.spotter': `test[imports]: *.test.cjs -> ${command}` });
    linkPeers(p, skip);
    expect((await p.run(['run'], { env: { TMPDIR: p.outside } })).code).toBe(0);
    const expected = { ...LEARNED, 'lib/both.cjs': [A, B], 'lib/new.cjs': [] };
    const found = await chosen(p, [...Object.keys(expected), 'late.txt']);
    // No module of the project is on the stack when that file is read.
    expect(found).toEqual({ ...expected, 'late.txt': expect.arrayContaining([B]) });
  },
);

test('a server restarts for the modules, folders, data and children that it uses, and not for what it writes', async ({
  project,
}) => {
  const p = project({
    'server.mjs': `import { fork } from 'node:child_process'; import fs from 'node:fs'
      for (const name of fs.readdirSync('routes', { recursive: true })) if (name.endsWith('js')) await import('./routes/' + name)
      fs.readFileSync('.env')
      fs.writeFileSync('state.json', fs.readFileSync('state.json') + ' ')
      fork('./job.cjs').on('exit', () => fs.appendFileSync(process.env.LOG, 'up\\n'))
      setInterval(() => {}, 1e6)`,
    ...blank(['routes/a.mjs', 'job.cjs', 'unused.js', '.env', 'state.json']),
  });
  const spotter = await p.watch(['server.mjs']);
  await p.logged(1);
  const acts = [
    () => p.write('routes/a.mjs', '//'),
    () => p.write('routes/more/b.mjs'),
    () => p.write('routes/more/c.mjs'),
    () => p.write('job.cjs', '//'),
    () => p.write('.env', 'A=1'),
    () => fs.rmSync(p.path('routes/a.mjs')),
  ];
  for (const [index, act] of acts.entries()) {
    act();
    await p.logged(index + 2);
  }
  await p.atRest();
  p.write('unused.js', '//');
  p.write('state.json', '{}');
  await p.atRest();
  expect(spotter.stderr).not.toMatch(/unused|state\.json/);
});

test('Python tests get what is loaded by name and read, and the program sees no difference', async ({
  project,
  skip,
}) => {
  need(skip, 'python3');
  const look = 'import os, sys\nprint(sys.path, os.environ["PYTHONPATH"], sys.modules["sitecustomize"].__file__)';
  const p = project({
    '.spotter': 'test[imports]: test_*.py -> python3 {path} >> "$LOG"',
    'test_a.py': `${look}
import importlib, pkgutil, subprocess
for found in pkgutil.iter_modules(['plugins']): importlib.import_module('plugins.' + found.name)
open('a.txt').read(); open('made.txt', 'w').close(); open('made.txt').read()
subprocess.run([sys.executable, 'child.py'], env=dict(os.environ))`,
    ...blank(['plugins/one.py', 'child.py', 'unused.py', 'a.txt', 'site/sitecustomize.py']),
  });
  const env = { PYTHONPATH: 'site' };
  const plain = await p.sh('python3 test_a.py', env);
  await p.run(['run'], { env });
  expect(p.log()).toEqual([plain.trim()]);
  const [used, unused] = [
    ['plugins/one.py', 'plugins/new.py', 'child.py', 'a.txt'],
    ['unused.py', 'made.txt'],
  ];
  const found = await chosen(p, [...used, ...unused], { env });
  expect(Object.keys(found).filter((path) => found[path].length > 0)).toEqual(used);
});

test('the Python tests of one process each get their own modules, and all of them under a framework', async ({
  project,
  skip,
}) => {
  need(skip, 'python3');
  const testOf = (head, body) => `import unittest\n${head}\nclass T(unittest.TestCase):\n  def test(self): ${body}`;
  const p = project({
    '.spotter': 'test[imports]: test_*.py -> python3 -m unittest {paths}',
    'test_a.py': testOf('import importlib', 'importlib.import_module("bo" + "th")'),
    'test_b.py': testOf('import both, two', 'pass'),
    'test_c.py': testOf('if False: import django', 'pass'),
    ...blank(['both.py', 'two.py', 'unused.py']),
  });
  expect((await p.run(['run'])).code).toBe(0);
  expect(await chosen(p, ['both.py', 'two.py', 'unused.py'])).toEqual({
    'both.py': ['test_a.py', 'test_b.py', 'test_c.py'],
    'two.py': ['test_b.py', 'test_c.py'],
    'unused.py': [],
  });
});

test('a module that a passing test has sought in vain counts when it comes', async ({ project, skip }) => {
  need(skip, 'python3');
  const p = project({
    '.spotter': 'test[imports]: test_*.py -> python3 {path}\ntest[imports]: *.test.cjs -> node {path}',
    'test_a.py': `import importlib.util
importlib.util.find_spec('app.' + 'models')
try: importlib.import_module('app.' + 'admin')
except ImportError: pass`,
    [A]: "for (const path of ['./local.cjs']) if (require('fs').existsSync(path)) require(path)",
    'app/__init__.py': '',
  });
  expect((await p.run(['run'])).code).toBe(0);
  const python = { 'app/models.py': ['test_a.py'], 'app/admin/__init__.py': ['test_a.py'], 'app/other.py': [] };
  const expected = { ...python, 'local.cjs': [A], 'other.cjs': [] };
  for (const [path, tests] of Object.entries(expected)) {
    p.write(path);
    expect(await chosen(p, [path])).toEqual({ [path]: tests });
    fs.rmSync(p.path(path));
  }
});

test("the data that Python's loaders read for a package counts", async ({ project, skip }) => {
  need(skip, 'python3');
  const p = project({
    '.spotter': 'test[imports]: test_*.py -> python3 {path}',
    'test_a.py': "import pkgutil\npkgutil.get_data('app', 'a.txt')",
    'test_b.py': "from importlib import resources\nresources.open_text('app', 'b.txt').close()",
    ...blank(['app/__init__.py', 'app/a.txt', 'app/b.txt']),
  });
  expect(await chosen(p, ['app/a.txt'])).toEqual({ 'app/a.txt': ['test_a.py', 'test_b.py'] });
  expect((await p.run(['run'])).code).toBe(0);
  expect(await chosen(p, ['app/a.txt', 'app/b.txt'])).toEqual({
    'app/a.txt': ['test_a.py'],
    'app/b.txt': ['test_b.py'],
  });
});

test('a Node program sees no difference', async ({ project }) => {
  const p = project({
    'a.cjs': `const fs = require('fs'), { execSync } = require('child_process')
      const seen = [process.env.NODE_OPTIONS, process.execArgv, process._preload_modules, Object.keys(require.cache), new Error().stack]
      console.log(JSON.stringify([...seen, fs.readFile.name, fs.readFile.length, Error.stackTraceLimit]))
      console.log(execSync('node -p process.env.NODE_OPTIONS', { encoding: 'utf8' }))`,
  });
  for (const env of [{}, { NODE_OPTIONS: '--no-warnings' }]) {
    const { stdout } = await p.run(['run', '-e', 'watch[imports]: a.cjs -> node a.cjs'], { env });
    expect(stdout).toBe(await p.sh('node a.cjs', env));
  }
});

test('a file that is saved after a running test has read it runs that test again', async ({ project }) => {
  const p = project({
    '.spotter': 'test[imports]: a.cjs -> node {path}',
    '.gitignore': 'local.txt',
    'a.cjs': `const fs = require('fs')
      fs.appendFileSync(process.env.LOG, fs['readFile' + 'Sync']('local.txt') + '\\n')
      const timer = setInterval(() => fs.existsSync(process.env.GATE) && clearInterval(timer), 10)`,
    'local.txt': 'old',
  });
  await p.watch();
  p.write('a.cjs', `${p.read('a.cjs')}\n`);
  await p.logged(1);
  p.write('local.txt', 'new');
  p.write(p.env.GATE);
  await until(() => p.log().at(-1) === 'new');
  await p.atRest();
  expect(p.log().slice(0, 2)).toEqual(['old', 'new']);
});

test('no remark is made of a source that the tests need built, nor of what a build writes', async ({ project }) => {
  const p = project({
    '.spotter': `group[in=lib]: lib
      watch: src/ -> mkdir -p dist; cp src/a.js dist/a.js; cp src/a.js dist/b.js
      group[needs=lib]: tests
      test[imports]: *.test.js -> :`,
    'a.test.js': "import './lib/dist/a.js'",
    ...blank(['lib/src/a.js', 'lone.js']),
  });
  const spotter = await p.watch();
  await p.atRest();
  p.write('lib/src/a.js', '//');
  await p.atRest();
  p.write('lone.js', '//');
  await spotter.prints('no test covers lone.js');
  expect(spotter.stderr.match(/no test covers.*|rebuilt.*a\.test\.js.*/g)).toEqual(['no test covers lone.js']);
});
