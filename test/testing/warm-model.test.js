import fs from 'node:fs';
import { relative } from 'node:path';
import fc from 'fast-check';
import { expect, test } from '../support/rig.js';
import { configOf, holds, startPaused, vitestProject } from './warm-support.js';

const ROUNDS = Number(process.env.WARM_ROUNDS ?? 2);
const SEED = Number(process.env.WARM_SEED ?? 1);

const exporting = ['export default 0;', 'export default 1;', 'export default 1;', 'export default 2;'];
// A test's verdict turns with each change to one of its values.
const even = (sum, head) => holds(`(${sum}) % 2 === 0`, head);
const TESTS = [
  even('a + b', "import a from './src/a';\nimport b from '@/b';"),
  even('c + FLAG + Number(import.meta.env.VITE_N ?? 0)', "import c from './src/c';"),
  even("Object.values(import.meta.glob('./parts/**/*.js', { eager: true })).reduce((n, m) => n + m.default, 0)"),
  even("inject('n') + globalThis.n + (await import('./src/a').catch(() => ({ default: 0 }))).default"),
];
const config = (flag, folder, more = '') =>
  configOf(
    `globalSetup: 'global.js', setupFiles: 'setup.js', ${more}`,
    `define: { FLAG: ${flag} }, resolve: { alias: { '@': import.meta.dirname + '/${folder}' } }`,
  );

/** The texts that each file may have, the first at the start. Null is no file. */
const VERSIONS = {
  'src/a.ts': [...exporting, 'export default (', null],
  'src/a.js': [null, null, ...exporting],
  'src/a/index.js': exporting,
  'src/b.js': [...exporting, "export { default } from './a';"],
  'lib/b.js': exporting,
  'src/c.js': ["export { default } from './b';", "export { default } from './data.json';", ...exporting],
  'src/data.json': ['1', '2'],
  'parts/x.js': [null, ...exporting],
  'parts/deep/y.js': [null, ...exporting],
  'setup.js': ['globalThis.n = 0;', 'globalThis.n = 1;', "import b from './src/b';\nglobalThis.n = b;"],
  'global.js': [0, 1].map((n) => `export default ({ provide }) => provide('n', ${n});`),
  '.env': [null, 'VITE_N=1', 'VITE_N=2'],
  'vitest.config.js': [
    config(0, 'src'),
    config(1, 'src'),
    config(0, 'lib'),
    config(0, 'src', 'isolate: false, fileParallelism: false'),
  ],
  'one.test.js': TESTS,
  'two.test.js': [...TESTS.slice(1), null],
  'three.test.js': [...TESTS.slice(2), null],
};
const RENAMES = [
  ['src/a.ts', 'src/a.js'],
  ['parts/x.js', 'parts/deep/y.js'],
  ['two.test.js', 'three.test.js'],
];
const step = fc.oneof(
  { weight: 6, arbitrary: fc.record({ path: fc.constantFrom(...Object.keys(VERSIONS)), version: fc.nat() }) },
  fc.record({ rename: fc.constantFrom(...RENAMES, ...RENAMES.map(([from, to]) => [to, from])) }),
  fc.constant('undo'),
);

test(`warm and cold runs agree through edits, undos, renames and removals (seed ${SEED})`, {
  timeout: 240_000 + ROUNDS * 20_000,
}, async ({ project }) => {
  const p = vitestProject(project, {});
  const history = [Object.fromEntries(Object.entries(VERSIONS).map(([path, [text]]) => [path, text]))];
  const textOf = (path) => (fs.existsSync(p.path(path)) ? p.read(path) : null);
  const save = () => {
    for (const [path, text] of Object.entries(history.at(-1)).filter(([path, text]) => textOf(path) !== text)) {
      if (text === null) fs.rmSync(p.path(path));
      else p.write(path, text);
    }
  };
  const take = ({ path, version, rename: [from, to] = [] }) => {
    const files = history.at(-1);
    if (path) history.push({ ...files, [path]: VERSIONS[path][version % VERSIONS[path].length] });
    else if (from && files[from] !== null) {
      fs.mkdirSync(p.path(`${to}/..`), { recursive: true });
      fs.renameSync(p.path(from), p.path(to));
      history.push({ ...files, [from]: null, [to]: files[from] });
    } else if (history.length > 1) history.pop();
    save();
  };
  save();
  const spotter = await startPaused(p);
  const rounds = fc.sample(fc.array(step, { minLength: 1, maxLength: 4 }), {
    seed: SEED,
    numRuns: ROUNDS,
    unbiased: true,
  });
  await spotter.test('one.test.js', 'two.test.js', 'three.test.js');
  for (const [round, steps] of rounds.entries()) {
    steps.forEach(take);
    const paths = fs.readdirSync(p.dir).filter((name) => name.endsWith('.test.js'));
    const { passed } = await spotter.test(...paths);
    await p.sh('node_modules/.bin/vitest run --reporter=json --outputFile=../cold.json >/dev/null 2>&1 || true');
    const cold = JSON.parse(p.read('../cold.json')).testResults.filter(({ status }) => status === 'passed');
    fs.rmSync(p.path('../cold.json'));
    expect(passed, `round ${round}: ${JSON.stringify(steps)}`).toEqual(
      cold.map(({ name }) => relative(p.dir, name)).sort(),
    );
  }
  expect(spotter.starts()).toBeLessThanOrEqual(ROUNDS);
});
