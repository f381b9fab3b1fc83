import fs from 'node:fs';
import { expect, test } from '../support/rig.js';
import { blank, graphOf } from './support.js';

test.for([
  ['a.js', `import a from './y1'; import './y2.js'; export * from "./y3"; export { b } from './y4'`],
  [
    'a.js',
    "await import('./y1'); import(/* chunk */ `./y2`); import(`./n1${x}`); require('./y3').x; ({ ...require('./y4') })",
  ],
  [
    'a.js',
    `// import './n1'\n/* require('./n2') */ const s = "import './n3'", r = /import '.n4'/; x.require('./n4'); require('./y1')`,
  ],
  [
    'a.ts',
    `import type A from './n1'; export type { B } from './n2'; import { type C, type D as E } from './n3'; import { type F, g } from './y1'`,
  ],
  [
    'a.ts',
    `import a = require('./y1'); let b: typeof import('./n1'); type C = import('./n2').C; enum D {} const e = <T>(f: T) => f; import('./y2.js')`,
  ],
  [
    'a.ts',
    `@Injectable() class A { constructor(private b: B) {} }\njest.requireActual('./y1'); vi.importActual<typeof import('./n1')>('./y2')`,
  ],
  ['a.tsx', `import a from './y1';\nimport type B from './n1';\nexport const c = <p>don't {a}</p>;`],
  ['a.jsx', `export const a = <p>it's <b>x</b> {import('./y1')} <i>import './n1'</i></p>;\nconst b = require('./y2');`],
  [
    'a.js',
    `// @flow\nimport type { A } from './n1';\nimport typeof B from './n2';\nconst c = (d: A) => <e />;\nimport f from './y1';`,
  ],
  ['a.js', `\ufeff#!/usr/bin/env node\r\nimport {\r\n  a,\r\n} from './y1.js?raw'\r\nimport './%79%32.js'`],
  ['a.js', `// the import path\nconst a = require('./y1');`],
  ['a.vue', `<template><p>don't</p></template>\n<script setup>\nimport a from './y1'\n</script>`],
  ['a.vue', `<script src="./y1.js"></script><img src="./n1.js">`],
  [
    'a.js',
    "require(path.join(__dirname, '.', 'y1')); require(__dirname + '/y2'); require(`${__dirname}/y3`); read(__dirname + '/n1.js')",
  ],
  ['a.js', "new Worker(new URL('./y1.js', import.meta.url)); fork(require.resolve('./y2')); new URL('./n1.js', base)"],
  ['www', `#!/usr/bin/env node\nrequire('./y1')`],
  ['a.js', Buffer.from(`\ufeffimport './y1'`, 'utf16le')],
  ['a.js', Buffer.from(`\0\xff\xfe(((" import './y1'`, 'latin1')],
  ['a.js', `${'['.repeat(20_000)}\nimport './y1'`],
])('%s with %j imports the files that start with y', ([name, text], { project }) => {
  const files = ['y1', 'y2', 'y3', 'y4', 'n1', 'n2', 'n3', 'n4'].map((stem) => `${stem}.js`);
  const p = project({ ...blank(files), [name]: text });
  const plain = String(text).replaceAll('\0', '').replace('%79%32', 'y2');
  expect(graphOf(p, [name]).among(files)).toEqual(
    files.filter((file) => file[0] === 'y' && plain.includes(file.slice(0, 2))),
  );
});

test('a specifier may leave out the extension, name a folder, or say .js for .ts', ({ project }) => {
  const used = [
    'b.ts',
    'c.tsx',
    'd.mts',
    'e/index.js',
    'f/lib/main.js',
    'g.json',
    'h.svg',
    'i.service.ts',
    'j/index.ts',
    'index.js',
  ];
  const unused = ['b/index.ts', 'f/index.js', 'j.ts', 'node_modules/k/index.js', 'h.js'];
  const names = [
    './b',
    './c.js',
    './d.mjs',
    './e',
    './f',
    './g',
    './h.svg',
    './i.service',
    './j/',
    '.',
    'k',
    './node_modules/k',
    'fs',
  ];
  const p = project({
    ...blank([...used, ...unused]),
    'a.ts': names.map((name) => `import '${name}';`).join('\n'),
    'f/package.json': '{ "main": "lib/main" }',
    'h.svg': "import './h.js'",
  });
  expect(graphOf(p, ['a.ts']).among([...used, ...unused])).toEqual(used);
});

test('tsconfig paths count, through extends and references, and a change to them is followed', ({ project }) => {
  const base = (folder) =>
    `// comment\n{ "compilerOptions": { "paths": { "@lib/*": ["../none/*", "../${folder}/*"] }, } }`;
  const p = project({
    ...blank(['one/b.ts', 'two/b.ts', 'web/c.ts', 'types.ts']),
    'src/a.ts': "import '@lib/b.js'; import 'c'; import { type T } from '../types'",
    'tsconfig.json': '{ "extends": "./config/base", "references": [{ "path": "./tsconfig.app.json" }] }',
    'tsconfig.app.json': '{ "compilerOptions": { "baseUrl": "web", "verbatimModuleSyntax": true } }',
    'config/base.json': base('one'),
  });
  const graph = graphOf(p, ['src/a.ts']);
  expect(graph.among(['one/b.ts', 'two/b.ts', 'web/c.ts', 'types.ts', 'config/base.json'])).toEqual([
    'one/b.ts',
    'web/c.ts',
    'types.ts',
  ]);
  p.write('config/base.json', base('two'));
  expect(graph.among(['config/base.json', 'one/b.ts', 'two/b.ts'])).toEqual(['config/base.json', 'two/b.ts']);
});

test("a package's imports and exports count, and a linked package is followed but an installed one is not", ({
  project,
}) => {
  const used = [
    'app/src/db.ts',
    'app/src/self.js',
    'lib/dist/esm.js',
    'lib/dist/parts/x.js',
    'old/main.js',
    'old/deep/y.js',
    'app/src/ui/z.ts',
  ];
  const unused = ['lib/dist/cjs.js', 'lib/hidden.js', 'node_modules/.pnpm/dep/node_modules/dep/index.js'];
  const names = [
    '#db',
    'app/self',
    '@x/lib',
    '@x/lib/parts/x',
    '@x/lib/hidden.js',
    'old',
    'old/deep/y',
    'dep',
    '@/ui/z',
    '#none',
    '#loop',
  ];
  const p = project({
    ...blank([...used, ...unused]),
    'app/a.ts': names.map((name) => `import '${name}';`).join('\n'),
    'app/package.json':
      '{ "name": "app", "imports": { "#db": "./src/db.js", "#loop": "#loop" }, "exports": { "./self": "./src/self.js" } }',
    'lib/package.json': JSON.stringify({
      exports: { '.': { require: './dist/cjs.js', import: './dist/esm.js' }, './parts/*': './dist/parts/*.js' },
    }),
    'old/package.json': '{ "main": "main.js" }',
  });
  fs.mkdirSync(p.path('node_modules/@x'));
  fs.symlinkSync('../../lib', p.path('node_modules/@x/lib'));
  fs.symlinkSync('../old', p.path('node_modules/old'));
  fs.symlinkSync('.pnpm/dep/node_modules/dep', p.path('node_modules/dep'));
  const graph = graphOf(p, ['app/a.ts']);
  expect(graph.among([...used, ...unused])).toEqual(used);
  expect(graph.watches('node_modules/dep/package.json')).toBe(false);
});

test('the graph follows edits, removals and files that appear, also in a circle', ({ project }) => {
  const p = project({ 'a.js': "import './b.js'", 'b.js': "import './a.js'; import './new/c'", 'd.js': '' });
  const graph = graphOf(p, ['a.js']);
  expect(graph.watches('new/c/index.ts')).toBe(true);
  p.write('new/c/index.ts', "import '../../d.js'");
  expect(graph.affected('new/c/index.ts')).toEqual(['a.js']);
  expect(graph.chain('a.js', 'd.js')).toEqual(['a.js', 'b.js', 'new/c/index.ts', 'd.js']);
  fs.rmSync(p.path('new'), { recursive: true });
  expect(graph.among(['new/c/index.ts', 'd.js'])).toEqual(['new/c/index.ts']);
  p.write('b.js', "import './d.js'");
  expect(graph.among(['b.js', 'd.js'])).toEqual(['b.js', 'd.js']);
  p.write('b.js', '');
  expect(graph.among(['b.js', 'd.js'])).toEqual(['b.js']);
});

test('a file that was gone before the graph was built still leads to its importers', ({ project }) => {
  const p = project({ 'a.js': "import './b'", 'c.js': "import './d'", 'd.js': '' });
  const graph = graphOf(p, ['a.js', 'c.js']);
  expect([graph.affected('b.ts'), graph.affected('d.json'), graph.affected('e.js')]).toEqual([['a.js'], [], []]);
});

test.for(['import {', 'this is no code', 'export const = ;', '"', '<div>'])(
  '%j does not parse, and keeps its old edges',
  (text, { project }) => {
    const p = project({ 'a.js': "import './b.js'", 'b.js': '' });
    const graph = graphOf(p, ['a.js']);
    p.write('a.js', text);
    expect(graph.among(['a.js', 'b.js'])).toEqual(['a.js', 'b.js']);
  },
);

test('a huge file is read to its end, and a FIFO is not read', async ({ project }) => {
  const huge = `${'x = "from";\n'.repeat(400_000)}import './b.js'; import './pipe.js'`;
  const p = project({ 'a.js': huge, 'b.js': '' });
  await p.sh('mkfifo pipe.js');
  expect(graphOf(p, ['a.js', 'pipe.js']).affected('b.js')).toEqual(['a.js']);
});

test.for([
  ["import.meta.glob('./pages/*.js')", ['pages/a.js', 'pages/b.js', 'deep.js']],
  ["import.meta.glob<T>(['/pages/**/*.js', '!**/a.js'], { eager: true })", ['pages/b.js', 'pages/sub/c.js']],
  ["import.meta.glob('@/*.{vue,css}')", ['src/Foo.vue', 'src/a.css', 'src/b.css', 'src/c.css']],
  ['/** @jsxImportSource ./jsx */', ['jsx/jsx-runtime.ts']],
  ["import F from './src/Foo'", ['src/Foo.vue']],
  ["import './button'", ['button.native.js']],
  ["import './src/a.css'", ['src/a.css', 'src/b.css', 'src/c.css']],
])('%s leads to %j', ([text, used], { project }) => {
  const files = {
    'pages/a.js': "import '../deep.js'",
    ...blank(['pages/b.js', 'pages/sub/c.js', 'deep.js', 'jsx/jsx-runtime.ts', 'src/Foo.vue']),
    'src/a.css': '.a { composes: b c from \'./b.css\' }\n@value red from "./c.css";',
    ...blank(['src/b.css', 'src/c.css', 'button.native.js', 'button.test.js']),
  };
  const p = project({ ...files, 'main.tsx': text, 'package.json': '{}' });
  expect(graphOf(p, ['main.tsx']).among(Object.keys(files))).toEqual(used);
});

test('a glob follows the files that come and go, also before the graph is built', ({ project }) => {
  const p = project({ 'a.js': "import.meta.glob('./pages/**/*.js')" });
  const graph = graphOf(p, ['a.js']);
  expect([graph.affected('pages/gone.js'), graph.affected('pages/other.txt')]).toEqual([['a.js'], []]);
  p.write('pages/new/b.js');
  expect([graph.watches('pages/new/c.js'), graph.affected('pages/new/b.js')]).toEqual([true, ['a.js']]);
});

const SETTINGS = '"compilerOptions": { "paths": { "kit/*": ["./lib/*"] }, "jsxImportSource": "kit" }';

test.for([
  ['extends a file that is not generated yet', `{ "extends": "./.nuxt/tsconfig.json", ${SETTINGS} }`],
  ['extends a package that is not installed', '{ "extends": ["@absent/tsconfig", "./base.json", "./none"] }'],
  ['is in UTF-16', Buffer.from(`\ufeff{ ${SETTINGS} }`, 'utf16le')],
  ['is in big-endian UTF-16', Buffer.from('\ufeff{ "extends": "./base" }', 'utf16le').swap16()],
])('a tsconfig.json that %s keeps its settings', ([, text], { project }) => {
  const used = ['lib/b.ts', 'lib/jsx-runtime.ts'];
  const p = project({
    ...blank(used),
    'a.tsx': "import 'kit/b'",
    'tsconfig.json': text,
    'base.json': `{ ${SETTINGS} }`,
  });
  expect(graphOf(p, ['a.tsx']).among(used)).toEqual(used);
});

test('a file that a tsconfig.json extends counts once it has been generated', ({ project }) => {
  const p = project({ 'lib/b.ts': '', 'a.ts': "import 'kit/b'", 'tsconfig.json': '{ "extends": "./made.json" }' });
  const graph = graphOf(p, ['a.ts']);
  p.write('made.json', `{ ${SETTINGS} }`);
  expect(graph.among(['made.json', 'lib/b.ts'])).toEqual(['made.json', 'lib/b.ts']);
});

test('a mocked module leads to its file in __mocks__', ({ project }) => {
  const files = ['src/__mocks__/b.ts', '__mocks__/axios.js', 'src/b.ts', 'src/__mocks__/c.ts'];
  const p = project({
    ...blank([...files, 'src/c.ts']),
    'a.ts': "vi.mock('./src/b'); jest.mock('axios'); import './src/c'",
  });
  expect(graphOf(p, ['a.ts']).among(files)).toEqual(files.slice(0, 2));
});
