import { expect, need, test } from '../support/rig.js';
import { blank, graphOf } from './support.js';

const SHOP = ['__init__', 'a', 'b', 'c', 'd', 'e', 'sub/__init__', 'sub/f', 'sub/g', 'space/h', 'typed', 'quoted'].map(
  (name) => `src/shop/${name}.py`,
);
const LOADED = `
import os, runpy, sys
sys.path[:0] = ['src', 'tests']
runpy.run_path('tests/test_a.py')
for module in list(sys.modules.values()):
    if (getattr(module, '__file__', None) or '').startswith((os.getcwd() + '/src', os.getcwd() + '/tests')): print(os.path.relpath(module.__file__))`;

test.for([
  'import shop.a',
  'import os, shop.a as a, shop.sub.f; import helper',
  'from shop import (\n    a,  # b )\n    c as d,\n)\nfrom shop.sub \\\n    import f',
  'from shop.space import h\nfrom shop.sub.g import *',
  'import typing\nif typing.TYPE_CHECKING:\n    import shop.typed\nelse:\n    import shop.a',
  '"""\nimport shop.quoted\n"""\n# import shop.b\nimport shop.a\nx = """\nfrom shop import quoted\n"""',
  'def f():\n    try:\n        from shop.a import nothing\n    except ImportError:\n        pass\nf()',
  'import importlib\r\nimportlib.import_module("shop.c")\r\nfrom shop import é\r\n',
  'from shop.sub import *',
  'from unittest import mock\nmock.patch("shop.a.x", create=True).start()',
  'from importlib import import_module\nimport_module(".g", "shop.sub")\nimport_module("..b", package="shop.sub")',
])('%j leads to the files that Python loads', async (text, { project, skip }) => {
  need(skip, 'python3');
  const files = [...SHOP, 'src/shop/é.py', 'tests/helper.py'];
  const p = project({
    ...blank(files),
    'src/shop/sub/f.py': 'from . import g\nfrom ..d import *\nfrom .. import e',
    'src/shop/sub/__init__.py': '__all__ = [\n  "f",\n]',
    'tests/test_a.py': text,
    '../loaded.py': LOADED,
  });
  const loaded = (await p.sh('python3 -B ../loaded.py')).trim().split('\n');
  expect(graphOf(p, ['tests/test_a.py']).among(files).sort()).toEqual(loaded.sort());
});

test('a test, but no program, imports each conftest.py above it and what that imports', ({ project }) => {
  const files = [
    'conftest.py',
    'tests/unit/conftest.py',
    'fixtures/db.py',
    'tests/other/conftest.py',
    'tests/conftest.py',
  ];
  const p = project({
    ...blank([...files.slice(0, -1), 'tests/unit/test_a.py']),
    'conftest.py': 'pytest_plugins = ["fixtures.db"]',
  });
  const graph = graphOf(p, ['tests/unit/test_a.py']);
  p.write('tests/conftest.py');
  expect(graph.among(files)).toEqual(files.filter((file) => !file.includes('other')));
  expect(graphOf(p, ['tests/unit/test_a.py'], { isTest: false }).among(files)).toEqual([]);
});

test("pytest's pythonpath, PYTHONPATH and editable installs are searched", ({ project }) => {
  const files = ['lib/a.py', 'given/b.py', '../other/c/__init__.py'];
  const p = project({
    ...blank(files),
    'test_a.py': 'import a, b, c',
    'pyproject.toml': '[tool.pytest.ini_options]\npythonpath = [\n  "lib",\n]',
  });
  p.write('.venv/lib/python3.12/site-packages/_c.pth', p.path('../other'));
  expect(graphOf(p, ['test_a.py'], { searchPaths: { python: [p.path('given')], sass: [] } }).among(files)).toEqual(
    files,
  );
});

test('a flat layout that setuptools has linked through a finder is followed', ({ project }) => {
  const files = ['libs/core/core/__init__.py', 'libs/core/core/a.py', 'libs/other/code/b.py', 'libs/one/single.py'];
  const p = project({ ...blank(files), 'test_a.py': 'import core.a, single\nfrom space.renamed import b' });
  const links = { core: 'libs/core/core', 'space.renamed': 'libs/other/code', single: 'libs/one/single' };
  const mapping = Object.entries(links).map(([name, path]) => `'${name}': '${p.path(path)}'`);
  const finder = '.venv/lib/python3.12/site-packages/__editable___core_1_0_finder.py';
  p.write(finder, `MAPPING: dict[str, str] = {${mapping.join(', ')}}\n`);
  expect(graphOf(p, ['test_a.py']).among(files)).toEqual(files);
});

test('a module that does not parse keeps its old edges, and one that does drops them', ({ project }) => {
  const p = project({ 'a.py': 'import b', 'b.py': '' });
  const graph = graphOf(p, ['a.py']);
  p.write('a.py', 'def f(:\n');
  expect(graph.among(['a.py', 'b.py'])).toEqual(['a.py', 'b.py']);
  p.write('a.py', 'def f(): pass\n');
  expect(graph.among(['a.py', 'b.py'])).toEqual(['a.py']);
});
