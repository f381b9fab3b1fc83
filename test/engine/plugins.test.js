import { observe } from '../support/observe.js';
import { expect, test } from '../support/rig.js';

const plugin = (body) => `import fs from 'node:fs';
const log = (...words) => fs.appendFileSync(process.env.LOG, words.join(' ') + '\\n');
export default ${body};`;

const LOGGING = plugin(`Object.fromEntries(
  ['start', 'stop', 'reload', 'runAll', 'onChanges', 'onAdditions', 'onModifications', 'onRemovals'].map((name) => [
    name, async (paths) => log(name, ...(Array.isArray(paths) ? paths : [])),
  ]))`);

test('a plugin hears of its start, each kind of change, a reload, a full run and its stop', async ({ project }) => {
  const p = project({ '.spotter': 'plugin: *.js -> ./p.mjs', 'p.mjs': LOGGING, 'b.js': '' });
  const spotter = await observe(p);
  for (const step of ['touch a.js', 'touch a.js', 'rm a.js', 'echo >> .spotter']) {
    // A touch that falls into the last run would pass for that run's own.
    await p.atRest();
    await p.sh(step);
    await spotter.settle();
  }
  spotter.child.kill('SIGQUIT');
  await p.logged(9);
  await spotter.stop();
  const changes = ['Additions', 'Modifications', 'Removals'].flatMap((kind) => ['onChanges a.js', `on${kind} a.js`]);
  expect(p.log()).toEqual(['start', ...changes, 'reload', 'runAll b.js', 'stop']);
});

test('a plugin has its place in the order, and false fails like a command', async ({ project }) => {
  const rules = 'watch: *.js -> echo before >> "$LOG"\nplugin: *.js -> checker\nwatch: *.js -> echo after >> "$LOG"';
  const checker = plugin(
    `{ onChanges: ([path]) => path === 'good.js', onEvent: ({ type }) => type === 'done' && log(type) }`,
  );
  const p = project({
    '.spotter': rules,
    'node_modules/checker/package.json': '{ "main": "p.mjs" }',
    'node_modules/checker/p.mjs': checker,
    'good.js': '',
    'bad.js': '',
  });
  expect((await p.run(['run', 'bad.js'])).code).toBe(1);
  expect((await p.run(['run', 'good.js'])).code).toBe(0);
  expect(p.log()).toEqual(['before', 'done', 'before', 'after', 'done']);
});

test('a plugin that throws is reported and switched off', async ({ project }) => {
  const p = project({ 'p.mjs': plugin(`{ onChanges() { log('called'); throw new Error('boom'); } }`) });
  const spotter = await observe(p, [], { rules: ['plugin: *.js -> p.mjs', 'watch: *.js -> echo {path} >> "$LOG"'] });
  for (const path of ['a.js', 'b.js']) {
    p.write(path);
    await spotter.settle();
  }
  expect(p.log()).toEqual(['called', 'b.js']);
  expect(spotter.events('error')).toEqual([{ type: 'error', message: '-e:1: the plugin p.mjs is switched off: boom' }]);
});

test('a plugin that never returns does not hold up the stop', async ({ project }) => {
  const p = project({ 'p.mjs': plugin(`{ onChanges: () => new Promise(() => log('called')) }`) });
  const spotter = await p.watch(['-e', 'plugin: *.js -> ./p.mjs']);
  p.write('a.js');
  await p.logged(1);
  expect((await spotter.stop()).code).toBe(0);
});

test.for([
  ['p.mjs', 'export default'],
  ['p.cjs', 'module.exports ='],
])('a reload brings back a mended %s', async ([file, exports], { project }) => {
  const p = project({ [file]: `${exports} { start() { throw new Error('boom'); } };` });
  const spotter = await p.watch(['-e', `plugin: *.js -> ${file}`]);
  p.write(file, `${exports} { start() { console.log('mended'); } };`);
  await p.run(['remote', 'reload']);
  await spotter.prints('mended');
  expect(spotter.stderr.match(/boom/g)).toHaveLength(1);
});

test('a plugin that throws outside any call is switched off, and spotter goes on', async ({ project }) => {
  const p = project({ 'p.mjs': plugin(`{ start() { Promise.reject(new Error('late')); } }`) });
  const spotter = await observe(p, [], { rules: 'plugin: *.js -> p.mjs' });
  await spotter.settle();
  expect(spotter.events('error')).toEqual([{ type: 'error', message: '-e:1: the plugin p.mjs is switched off: late' }]);
});

test.for([
  ['runAll', 'can never settle'],
  ['stop', 'has not returned'],
])('a %s that never settles fails spotter run, after the stop commands', async ([method, message], { project }) => {
  const p = project({ 'p.mjs': plugin(`{ ${method}: () => new Promise(() => {}) }`) });
  const result = await p.run(['run', '-e', 'plugin: * -> p.mjs', '-e', 'stop: echo stop']);
  expect(result).toMatchObject({ code: 1, stdout: 'stop\n', stderr: expect.stringContaining(message) });
});

test.for([
  ['./none.js', 'it was not found'],
  ['./empty.mjs', 'its default export must be an object'],
])('the plugin %s is refused with a remedy', async ([module, message], { project }) => {
  const result = await project({ 'empty.mjs': '' }).run(['run', '-e', `plugin: * -> ${module}`]);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test.for([
  ['p.mjs', 'export default'],
  ['p.cjs', 'module.exports ='],
])('each set of options gets a %s of its own', async ([file, exports], { project }) => {
  const p = project({
    'a.js': '',
    [file]: `let own; ${exports} { start({ options }) { own = options; }, onChanges() { console.log(JSON.stringify(own)); } };`,
  });
  const rules = [`plugin: a.js -> ${file} port=35729 open=false title="a b" tag=007`, `plugin: a.js -> ${file}`];
  const { stdout } = await p.run(['run', 'a.js', '-e', rules.join('\n')]);
  expect(stdout).toBe('{"port":35729,"open":false,"title":"a b","tag":"007"}\n{}\n');
  expect(await p.run(['run', '-e', `plugin: * -> ${file} a="b`])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('key=value'),
  });
});

test('a map feeds a plugin the targets that no test rule covers', async ({ project }) => {
  const p = project({
    'p.mjs': plugin('{ onModifications: (paths) => log(paths.join()) }'),
    'layout.html': '',
    'pages/a.md': '',
    'pages/b.md': '',
    'pages/tested.md': '',
    '.spotter': 'map: *.html -> pages/\nplugin: *.md -> ./p.mjs\ntest: pages/tested.md -> true',
  });
  await p.run(['run', 'layout.html']);
  expect(p.log()).toEqual(['pages/a.md,pages/b.md']);
  expect((await p.run(['explain', 'layout.html'])).stdout).toContain('calls the plugin ./p.mjs');
});

test('with the option hooks, and only then, a plugin fires the hooks', async ({ project }) => {
  const p = project({
    'p.mjs': `import fs from 'node:fs';\nexport default { onChanges: ([path]) => fs.readFileSync(path, 'utf8') !== 'bad' };`,
  });
  const hooks = ['pass', 'fail', 'fixed'].map((event) => `on: ${event} -> echo ${event} {command} {status} >> "$LOG"`);
  const spotter = await observe(p, [], {
    rules: ['plugin[hooks]: *.js -> p.mjs', 'plugin: *.md -> p.mjs', ...hooks].join('\n'),
  });
  for (const [path, text] of [
    ['a.md', 'bad'],
    ['a.js', 'bad'],
    ['a.js', 'good'],
  ]) {
    p.write(path, text);
    await spotter.settle();
  }
  expect(p.log()).toEqual(['fail p.mjs 1', 'pass p.mjs 0', 'fixed p.mjs 0']);
});
