import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { connect } from '../../src/remote/connect.ts';
import { catchUp, REPOSITORY } from '../support/rig.js';

// To try another version of vitest, name the node_modules that has it.
const PACKAGES = process.env.WARM_PACKAGES ?? join(REPOSITORY, 'node_modules');

export const RULE = 'test[warm]: **/*.test.js -> vitest run {paths}';
/** Threads start faster than the default of processes. */
export const configOf = (test = '', rest = '') => `export default { test: { pool: 'threads', ${test} }, ${rest} };`;

/** A test file with one test, named "holds". */
export const holds = (condition, head = '') =>
  `import { expect, inject, test } from 'vitest';\n${head}\ntest('holds', async () => {\n  expect(${condition}).toBe(true);\n});\n`;

export function vitestProject(project, files) {
  const base = { '.spotter': RULE, 'package.json': '{ "type": "module" }', 'vitest.config.js': configOf() };
  const p = project({ ...base, ...files });
  for (const [link, target] of [
    ['vitest', 'vitest'],
    ['.bin/vitest', 'vitest/vitest.mjs'],
  ]) {
    fs.mkdirSync(dirname(p.path(`node_modules/${link}`)), { recursive: true });
    fs.symlinkSync(join(PACKAGES, target), p.path(`node_modules/${link}`));
  }
  Object.assign(p.env, { npm_config_update_notifier: 'false', npm_config_offline: 'true' });
  return p;
}

/** A spotter that is paused, so that tests run only when they are asked for. */
export async function startPaused(p, flags = []) {
  const spotter = await p.watch(['--json', '--debug', ...flags]);
  const client = await connect(p.dir);
  p.defer(() => client.close());
  await client.send('pause');
  const summaries = () => spotter.events('done').flatMap(({ tests }) => tests ?? []);
  return Object.assign(spotter, {
    client,
    /** Runs some test files, and returns the summary. */
    async test(...paths) {
      const before = summaries().length;
      await client.send('test', paths);
      await catchUp();
      return spotter.until(() => summaries()[before]);
    },
    /** How many vitests have been started. */
    starts: () => spotter.events('debug').filter(({ message }) => message.includes('a new vitest')).length,
  });
}
