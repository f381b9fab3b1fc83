import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { askUntil, createApp } from '../rig/app.js';
import { Instance } from '../rig/instance.js';
import { ms, printTable, times } from '../rig/markdown.js';
import { median } from '../rig/numbers.js';
import { inRoundsOrFail } from '../rig/rounds.js';
import { SPOTTER } from '../rig/spotter.js';

const SAVES = 11;
const MODULES = 50;
const PYTEST = '/usr/bin/python3 -m pytest';

// Without `imports` nothing is learned, and the same save leads to the same command.
const CASES = {
  restart: {
    title: 'To the new answer of an Express app',
    plain: 'serve: src/ -> node src/main.js',
    learning: 'serve[imports]: src/main.js -> node src/main.js',
    ready: (instance) => askUntil(instance, instance.tree.port, instance.tree.first),
    save: (instance) => askUntil(instance, instance.tree.port, instance.tree.save()),
  },
  node: testCase('To the verdict of `node --test`', 'app.test.js', 'node --test', {
    module: (index) => [`lib/m${index}.js`, `export const value = ${index};\n`],
    test: (names) => `import 'express';\nimport 'zod';\n${names.map((name) => `import './${name}';\n`).join('')}`,
  }),
  python: testCase('To the verdict of pytest', 'test_app.py', `${PYTEST} -q`, {
    module: (index) => [`lib/m${index}.py`, `value = ${index}\n`],
    test: (names) => `${names.map((name) => `import lib.${name.slice(4, -3)}\n`).join('')}def test_it(): pass\n`,
  }),
};

/** The same save with and without `imports`, under which a command notes what it loads. The two take turns. */
export async function learning({ saves = SAVES }) {
  const hasPytest = spawnSync(`${PYTEST} --version`, { shell: true }).status === 0;
  const rows = [];
  for (const [name, one] of Object.entries(CASES)) {
    if (name !== 'python' || hasPytest) rows.push([name, one.title, ...(await measure(one, saves))]);
  }
  printTable(
    'What learning adds to a save',
    ['', 'Without `imports`', 'With', 'Ratio'],
    rows.map(([, title, plain, own]) => [title, ms(plain), ms(own), times(own / plain)]),
  );
  return Object.fromEntries(rows.map(([name, , plain, own]) => [name, own / plain]));
}

async function measure(one, saves) {
  const instances = [];
  const timeSave = async (instance) => {
    const savedAt = performance.now();
    const { at } = await one.save(instance);
    await instance.settle();
    return at - savedAt;
  };
  try {
    for (const rule of [one.plain, one.learning]) {
      const prepare = ({ root, command }) => {
        one.fill?.(root);
        writeFileSync(join(root, '.spotter'), `${rule}\non: pass -> ${command}\n`);
        return [process.execPath, SPOTTER];
      };
      instances.push(new Instance({ prepare, readyLine: /watching/ }, await createApp()));
      await one.ready(instances.at(-1));
      await timeSave(instances.at(-1));
    }
    return (await inRoundsOrFail(instances, { rounds: saves }, timeSave)).map(median);
  } finally {
    for (const instance of instances) await instance.stop();
  }
}

/** A test of some modules. The test itself is saved, and a hook tells of its verdict. */
function testCase(title, file, runner, { module, test }) {
  const modules = Array.from({ length: MODULES }, (_, index) => module(index));
  const write = (root) => writeFileSync(join(root, file), `${test(modules.map(([name]) => name))}'${Date.now()}'\n`);
  return {
    title,
    plain: `test: ${file} -> ${runner} {paths}`,
    learning: `test[imports]: ${file} -> ${runner} {paths}`,
    fill(root) {
      mkdirSync(join(root, 'lib'));
      for (const [name, text] of modules) writeFileSync(join(root, name), text);
      write(root);
    },
    ready: (instance) => instance.ready().then(() => instance.settle()),
    save(instance) {
      const earlier = instance.probe.runs.length;
      write(instance.tree.root);
      return instance.run(earlier);
    },
  };
}
