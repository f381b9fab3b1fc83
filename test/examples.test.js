import fs from 'node:fs';
import { join } from 'node:path';
import { linkPackages } from './support/package.js';
import { expect, need, REPOSITORY, test } from './support/rig.js';

function copy(project, name) {
  const p = project();
  fs.cpSync(join(REPOSITORY, 'examples', name), p.dir, { recursive: true });
  p.edit = (path, from = '', to = '') => p.write(path, p.read(path).replace(from, to));
  return p;
}

/** Makes an edit and returns the commands that its batch ran, each with its outcome, and their output. */
async function batchAfter(spotter, edit) {
  const seen = spotter.events().length;
  const nth = spotter.events('done').length + 1;
  edit();
  await spotter.event('done', nth);
  const of = (type) => spotter.events().filter((event, index) => index >= seen && event.type === type);
  const output = of('output').map(({ text }) => text);
  return { runs: of('result').map(({ command, outcome }) => `${outcome}: ${command}`), output: output.join('') };
}

test('first-steps', async ({ project }) => {
  const p = copy(project, 'first-steps');
  const spotter = await p.watch();
  await spotter.prints(/\d+ notes\/hello\.txt/);
  p.write('notes/new.txt', 'TODO: write\n');
  await spotter.prints('✗ exit 1');
  p.write('notes/new.txt', 'two words\n');
  await spotter.prints('2 notes/new.txt');
  expect((await spotter.stop()).stdout).toMatch(/new\.txt:1:TODO: write\n *2 notes\/new\.txt\nGoodbye\n$/);
});

test('typescript-server', async ({ project }) => {
  const p = copy(project, 'typescript-server');
  linkPackages(p, ['.bin', '@types']);
  const spotter = await p.watch([], { env: { PORT: '0' } });
  const greeting = async (nth) => {
    await spotter.prints(/listening on \S+\n/, nth);
    return (await fetch(spotter.stdout.match(/http:\/\/127\S+/g).at(-1))).text();
  };
  expect(await greeting(1)).toBe('Hello\n');
  p.edit('src/greeting.ts', "'Hello'", '42');
  await spotter.prints('✗ exit');
  expect(await greeting(1)).toBe('Hello\n');
  p.edit('src/greeting.ts', '42', "'Hi'");
  expect(await greeting(2)).toBe('Hi\n');
});

test('python', async ({ project, skip }) => {
  need(skip, 'python3');
  const p = copy(project, 'python');
  const spotter = await p.watch(['--json']);
  const runs = async (...edit) => (await batchAfter(spotter, () => p.edit(...edit))).runs;
  expect(await runs('tests/test_prices.py')).toEqual(['pass: python3 -B -m unittest tests/test_prices.py']);
  expect(await runs('shop/prices.py', '1.2', '1.3')).toEqual([
    expect.stringMatching(/^pass: .* ast /),
    'fail: python3 -B -m unittest discover -s tests',
  ]);
});

test('library', async ({ project }) => {
  const p = copy(project, 'library');
  p.write('package.json', '{ "type": "module" }');
  linkPackages(p, ['spotter']);
  const [changes, embedded] = ['changes.js', 'embedded.js'].map((script) => p.spawn(process.execPath, [script]));
  const [spotter] = await Promise.all([p.watch(), changes.prints('a note'), embedded.prints('a note')]);
  p.write('notes/new.md', 'untitled\n');
  await Promise.all([
    spotter.prints('needs a title'),
    changes.prints('added notes/new.md'),
    embedded.prints('lines: 1'),
  ]);
  p.write('notes/new.md', '# Title\n');
  await spotter.prints('✓ passed', 2);
  expect(spotter.stdout).toBe('publishing notes/new.md\n');
  expect((await embedded.stop('SIGINT')).code).toBe(0);
});

test('node-tests', async ({ project }) => {
  const p = copy(project, 'node-tests');
  const spotter = await p.watch(['--json']);
  const runs = async (...edit) => (await batchAfter(spotter, () => p.edit(...edit))).runs.sort();
  expect(await runs('src/sum.js', '+', '-')).toEqual(['fail: node --test test/sum.test.js']);
  expect(await runs('package.json')).toEqual([
    'fail: node --test test/sum.test.js',
    'pass: node --test test/slug.test.js',
  ]);
});

test('rails', async ({ project, skip }) => {
  need(skip, 'rspec');
  const p = copy(project, 'rails');
  const spotter = await p.watch(['--json']);
  const after = (...edit) => batchAfter(spotter, () => p.edit(...edit));
  const [model, integration] = ['spec/models/post_spec.rb', 'spec/integration/post_spec.rb'];
  const passes = (...specs) => specs.map((spec) => `pass: rspec --format documentation ${spec}`);
  const failing = async () => (await p.run(['remote', 'fail?'])).stdout;
  expect((await after('app/models/post.rb')).runs).toEqual(passes(model));
  expect((await after('app/controllers/posts_controller.rb')).runs).toEqual(passes(integration));
  expect((await after('spec/spec_helper.rb')).runs).toEqual(passes(integration, model));

  const broken = await after(model, 'not_to', 'to');
  expect(broken.output).toMatch(/needs a title.*1 example, 1 failure/s);
  expect(await failing()).toBe(`${model}\n`);
  expect((await after(model, 'to be_valid', 'not_to be_valid')).runs).toEqual(passes(`${model}:9`, model));
  expect(await failing()).toBe('');
});
