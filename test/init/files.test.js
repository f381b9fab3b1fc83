import fs from 'node:fs';
import { expect, test } from '../support/rig.js';
import { initialise, paragraph } from './support.js';

test.for([
  ['Node', { 'package.json': '{"scripts":{"test":"jest","lint":"eslint --watch"}}' }, 'npm run --silent test'],
  ['Python', { 'pyproject.toml': '', 'package.json': '{}' }, 'python3 -m pytest'],
  ['Ruby with RSpec', { '.rspec': '', Gemfile: '' }, 'bundle exec rspec {location}'],
  ['Go', { 'go.mod': '', Makefile: '' }, 'go test ./...'],
  ['Rust', { 'Cargo.toml': '' }, 'cargo test'],
  ['Make', { Makefile: '' }, '-> make'],
  ['any project', {}, 'echo {path}'],
])('writes a starter for %s', async ([kind, files, command], { project }) => {
  const { directives, stderr } = await initialise(project, undefined, files);
  expect(stderr).toContain(`a starter for ${kind}`);
  expect(directives.at(-1)).toContain(command);
  // A script that watches by itself would never end in a rule.
  expect(directives.filter((line) => line.startsWith('watch')).join()).not.toContain('lint');
});

test('overwrites no file and writes through no dangling link', async ({ project }) => {
  const p = project({ '.spotter': 'mine' });
  fs.symlinkSync('target', p.path('link'));
  for (const args of [['init'], ['init', '-f', 'link']]) {
    expect(await p.run(args)).toMatchObject({ code: 1, stderr: expect.stringContaining('already exists') });
  }
  expect(p.read('.spotter')).toBe('mine');
  expect(fs.existsSync(p.path('target'))).toBe(false);
});

test('of two at once, one writes; package.json stays as it was, in any encoding', async ({ project }) => {
  const manifest = Buffer.from('\ufeff{"scripts":{"dev":"nodemon é.js"}}\r\n', 'utf16le');
  const p = project({ 'package.json': manifest });
  const results = await Promise.all([p.run(['init']), p.run(['init'])]);
  expect(results.map(({ code }) => code).sort()).toEqual([0, 1]);
  expect(p.read('.spotter')).toContain('-> node é.js');
  expect(fs.readFileSync(p.path('package.json'))).toEqual(manifest);
});

test.for([
  ['{\n"scripts": {},\n}', /package.json is not valid JSON \(.*line 3\)\. Mend it/],
  ['[]', /package.json does not hold an object/],
])('refuses the package.json %j and writes nothing', async ([text, message], { project }) => {
  const p = project({ 'package.json': text });
  expect(await p.run(['init'])).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(fs.readdirSync(p.dir)).toEqual(['package.json']);
});

test('a package.json that is a dead link is named, and so is a broken one in a workspace', async ({ project }) => {
  const linked = project();
  fs.symlinkSync('gone', linked.path('package.json'));
  expect(await linked.run(['init'])).toMatchObject({ code: 1, stderr: expect.stringContaining('leads nowhere') });

  const files = { 'a/package.json': '{', 'b/package.json': '{"scripts":{"dev":"vite"}}' };
  const { text, directives } = await initialise(project, { workspaces: ['*'] }, files);
  expect(text).toContain('# Not converted: in a, package.json is not valid JSON');
  expect(directives).toEqual(['group[in=b]: b', 'serve[ready]: vite']);
});

test('a fault in one script or its configuration spares the rest', async ({ project }) => {
  const scripts = { a: 'nodemon a.js', b: 'nodemon --config b.json a.js', c: 7, d: 'onchange a.js -- make' };
  const { text, directives } = await initialise(project, { scripts }, { 'nodemon.json': '{', 'b.json': '{"ext":1}' });
  expect(paragraph(text, 'a')).toMatch(/nodemon.json is not valid JSON.*\nserve: nodemon a.js$/);
  expect(paragraph(text, 'b')).toContain('"ext" is 1 in b.json; make it a string');
  expect(text).toContain('the script "c" is not a string');
  expect(directives).toContain('watch[added, modified, removed]: a.js -> make');
});

test('a Procfile line that no rule can hold is named, and spares the rest', async ({ project }) => {
  const { text, directives } = await initialise(project, undefined, { Procfile: 'web: a "$PORT\ncss: b\njs: c' });
  expect(text).toContain('# Not converted: "web" in Procfile: a " is not closed');
  expect(directives.filter((line) => line.startsWith('serve'))).toEqual(['serve: b', 'serve: c']);
});

const script = (test) => JSON.stringify({ scripts: { test } });

test.for([
  [{ 'package.json': script('vitest'), 'src/a.test.ts': '' }, '*.test.ts -> npm run --silent test -- --run {paths}'],
  [{ 'package.json': script('vitest run'), 'pnpm-lock.yaml': '' }, '-> pnpm run --silent test {paths}'],
  [
    { 'package.json': script('mocha -r ./r.js test/'), 'r.js': '', 'test/a.js': '' },
    'test/**/*.js -> mocha -r ./r.js {paths}',
  ],
  [{ 'package.json': '{"devDependencies":{"jest":"1"}}', 'a/__tests__/b.js': '' }, '**/__tests__/**/*.js -> jest '],
  [{ 'package.json': script('tsc && ./check') }, 'tsx} -> npm run --silent test'],
  [{ 'package.json': script('tsc && vitest') }, '-> CI=true npm run --silent test'],
  [{ 'setup.py': '', 'tests/test_a.py': 'import unittest' }, '-> python3 -m unittest {paths}'],
  [{ 'manage.py': '', 'requirements.txt': 'pytest-django' }, '-> python3 -m pytest {paths}'],
  [{ 'manage.py': '' }, '-> python3 manage.py test'],
  [{ Gemfile: '', 'bin/rails': '', 'test/test_helper.rb': '' }, '-> bin/rails test {paths}'],
])('the starter for %j fits its test runner', async ([files, rule], { project }) => {
  expect((await initialise(project, undefined, files)).directives.at(-1)).toContain(rule);
});

test("the starter for Node's runner runs just the tests that import a changed file", async ({ project }) => {
  const files = { 'a.js': '', 'b.js': '' };
  for (const name of 'ab') {
    files[`test/${name}.test.js`] =
      `require('../${name}.js'); require('fs').appendFileSync(process.env.LOG, '${name}\\n');`;
  }
  const { p } = await initialise(project, { scripts: { test: 'node --test test/' } }, files);
  expect((await p.run(['run', 'b.js'])).code).toBe(0);
  expect(p.log()).toEqual(['b']);
});

test('a build that fails before commands without patterns is tried again at a save', async ({ project }) => {
  const scripts = { dev: 'sh build.sh && concurrently "sh a.sh" "sh b.sh"' };
  const serve = 'echo $0 >> $LOG; exec sleep 600';
  const files = { 'build.sh': '! grep bad src/a', 'src/a': 'bad', 'a.sh': serve, 'b.sh': serve };
  const { p } = await initialise(project, { scripts }, files);
  await p.watch();
  expect((await p.run(['wait'])).code).toBe(1);
  p.write('src/a', 'good');
  expect((await p.logged(2)).sort()).toEqual(['a.sh', 'b.sh']);
});
