import { Importers } from '../../src/imports/importers.ts';
import { Project } from '../../src/project/project.ts';
import { expect, test } from '../support/rig.js';

const CHANGES = ['lib/x.js', 'lib/x.py', 'data.json', 'README.md', 'run.log', 'other.test.js'];
const [SCRIPT, PYTHON, DATA] = CHANGES;

/** Those of `CHANGES` for which an entry would run. */
function mattersTo(p, entry, directive = 'test') {
  const project = Project.load({ cwd: p.dir, directives: [`${directive}[imports]: ${entry}, other.test.js -> :`] });
  const importers = Importers.built(project, [entry, 'other.test.js']);
  const marked = importers.mark(CHANGES.map((path) => ({ kind: 'modified', path })));
  return marked.filter(({ importers }) => importers?.includes(entry)).map(({ path }) => path);
}

test.for([
  ['a.js', "import 'node:test'; import 'path'; import 'vitest'; import 'installed/sub'; import './gone.js'", []],
  ['a.js', "require(path.join(__dirname, 'b')); // require(name)", [DATA]],
  ['a.js', 'await import(name)', [SCRIPT, DATA]],
  ['a.js', "require('./routes/' + name)", [SCRIPT, DATA]],
  ['a.jsx', "import b from './b'\nexport const c = <p>{import(`./${b}.js`)}</p>", [SCRIPT, DATA]],
  ['a.vue', '<script>import(`./${b}.js`)</script>', [SCRIPT, DATA]],
  ['a.js', "import 'kit'", [SCRIPT, DATA]],
  ['a.js', "import '@fastify/autoload'", [SCRIPT, DATA]],
  ['a.js', "import { fork } from 'node:child_process'", [SCRIPT, PYTHON, DATA]],
  ['a.js', "fs.readFileSync('data.json')", [DATA]],
  ['a.py', 'import os, requests\nfrom . import b', []],
  ['a.py', 'import x', [PYTHON]],
  ['a.py', 'import importlib\nimportlib.import_module(f"lib.{name}")', [PYTHON, DATA]],
  ['a.py', 'import importlib\nimportlib.import_module("lib." + name)', [PYTHON, DATA]],
  ['a.py', 'from django.test import TestCase', [PYTHON, DATA]],
  ['a.py', 'import sys\nsys.path.insert(0, here)', [PYTHON, DATA]],
  ['a.py', 'open("data.json")', [DATA]],
])('%s with %j runs for %j', ([name, text, expected], { project }) => {
  const installed = { 'node_modules/installed/index.js': '', 'node_modules/@fastify/autoload/index.js': '' };
  const p = project({ ...installed, [name]: text, 'other.test.js': '' });
  expect(mattersTo(p, name)).toEqual(expected);
});

test('a doubt is passed up the imports, and data matters only to a test', ({ project }) => {
  const p = project({ 'a.js': "import './b.js'", 'b.js': 'import(name)', 'other.test.js': '' });
  expect(mattersTo(p, 'a.js')).toEqual([SCRIPT, DATA]);
  expect(mattersTo(p, 'a.js', 'serve')).toEqual([SCRIPT, 'other.test.js']);
});

test("a test reaches its imports, and the set-up files that its command or Mocha's settings name", ({ project }) => {
  const p = project({
    'a.js': "import './b.js'",
    'b.js': '',
    'env.js': "require('./deep')",
    'deep.js': '',
    'hooks.cjs': '',
    '.mocharc.yml': 'require:\n  - ./hooks.cjs\n',
    'package.json': '{ "scripts": { "test": "mocha -r ./env" } }',
  });
  const rules = Project.load({ cwd: p.dir, directives: ['test[imports]: a.js -> npm test -- {paths}'] });
  const reached = Importers.built(rules, ['a.js']).reachedBy('a.js');
  expect(reached.sort()).toEqual(['.mocharc.yml', 'a.js', 'b.js', 'deep.js', 'env.js', 'hooks.cjs']);
});
