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
  expect(directives.join()).not.toContain('lint');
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

test('a fault in one script or its configuration spares the rest', async ({ project }) => {
  const scripts = { a: 'nodemon a.js', b: 'nodemon --config b.json a.js', c: 7, d: 'onchange a.js -- make' };
  const { text, directives } = await initialise(project, { scripts }, { 'nodemon.json': '{', 'b.json': '{"ext":1}' });
  expect(paragraph(text, 'a')).toContain('nodemon.json is not valid JSON');
  expect(paragraph(text, 'b')).toContain('"ext" is 1 in b.json; make it a string');
  expect(text).toContain('the script "c" is not a string');
  expect(directives).toEqual(['watch[name=d, added, modified, removed]: a.js -> make']);
});
