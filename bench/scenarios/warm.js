import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { Instance } from '../rig/instance.js';
import { mb, ms, printTable, times } from '../rig/markdown.js';
import { median } from '../rig/numbers.js';
import { memoryOf } from '../rig/proc.js';
import { inRoundsOrFail } from '../rig/rounds.js';
import { scratchFolder } from '../rig/scratch.js';
import { SPOTTER } from '../rig/spotter.js';

const SAVES = 12;
const MODULES = 20;
const VITEST = join(import.meta.dirname, '../../node_modules/vitest');
const spotterWith = (options) => ({
  name: `\`test[${options}]\``,
  argv: [SPOTTER, '-e', `test[${options}]: *.test.ts -> vitest run {paths}`],
  readyLine: /watching/,
  verdict: /\d+ test files? passed, \d+ failed/,
});
const TOOLS = {
  watch: {
    name: '`vitest --watch`',
    argv: [join(VITEST, 'vitest.mjs'), '--watch'],
    readyLine: /Waiting for file changes/,
    verdict: /Test Files .*\n/,
  },
  warm: spotterWith('imports, warm'),
  cold: spotterWith('imports'),
};

/** With `--saves 300`, the last two columns show whether memory grows. */
export async function warm({ saves = SAVES }) {
  const instances = Object.values(TOOLS).map(start);
  try {
    for (const instance of instances) await instance.ready();
    for (const instance of instances) await timeSave(instance, -1);
    const samples = await inRoundsOrFail(instances, { rounds: saves }, timeSave);
    const [watch, own, cold] = samples.map((all) => median(all.map(({ tookMs }) => tookMs)));
    const memory = (some) => mb(median(some.map(({ rssMb }) => rssMb)));
    const quarter = Math.ceil(saves / 4);
    printTable(
      `Save to the verdict: a vitest file that imports ${MODULES} TypeScript modules`,
      ['Tool', 'Median', 'To `vitest --watch`', 'RSS, second quarter of the saves', 'Last quarter'],
      [watch, own, cold].map((tookMs, at) => [
        instances[at].tool.name,
        ms(tookMs),
        times(tookMs / watch),
        memory(samples[at].slice(quarter, 2 * quarter)),
        memory(samples[at].slice(-quarter)),
      ]),
    );
    return { watch, warm: own, cold };
  } finally {
    for (const instance of instances) await instance.stop();
  }
}

function start(tool) {
  const root = scratchFolder('vitest');
  for (const folder of ['src', 'node_modules/.bin']) mkdirSync(join(root, folder), { recursive: true });
  symlinkSync(VITEST, join(root, 'node_modules/vitest'));
  symlinkSync(join(VITEST, 'vitest.mjs'), join(root, 'node_modules/.bin/vitest'));
  writeFileSync(join(root, 'package.json'), '{ "type": "module" }');
  for (let index = 0; index < MODULES; index++) {
    const text = `import { value as inner } from './m${index + 1}';\nexport const value: number = inner + 1;\n`;
    writeFileSync(join(root, `src/m${index}.ts`), index + 1 < MODULES ? text : 'export const value = 1;\n');
  }
  const test = `import { expect, test } from 'vitest';
import { value } from './src/m0';
test('adds up', () => expect(value).toBe(${MODULES}));
`;
  writeFileSync(join(root, 'sum.test.ts'), test);
  const instance = new Instance({ ...tool, prepare: () => [process.execPath, ...tool.argv] }, { root });
  for (const stream of [instance.child.stdout, instance.child.stderr]) {
    stream.on('data', (text) => {
      const line = tool.verdict.exec(stripVTControlCharacters(String(text)))?.[0];
      if (line) instance.verdict = { line, at: performance.now() };
    });
  }
  return instance;
}

/** Every other save breaks the test, so a verdict on old code would show. */
async function timeSave(instance, round) {
  const breaks = round % 2 === 0;
  instance.verdict = undefined;
  const savedAt = performance.now();
  writeFileSync(join(instance.tree.root, `src/m${MODULES - 1}.ts`), `export const value = ${breaks ? 2 : 1};\n`);
  const { line, at } = await instance.until(() => instance.verdict, 'the verdict');
  if (line.includes('1 failed') !== breaks) throw new Error(`${instance.tool.name} has the wrong verdict: ${line}`);
  await instance.settle();
  return { tookMs: at - savedAt, ...memoryOf(instance.family) };
}
