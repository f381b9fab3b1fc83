import { Project } from '../../src/project/project.ts';
import { warningOf } from '../../src/testing/warm/command.ts';
import { expect, test } from '../support/rig.js';

const scripts = {
  test: 'cross-env TZ=UTC vitest run',
  unit: 'npm test --',
  built: 'tsc && vitest run',
  hooked: 'vitest',
  prehooked: 'tsc',
  other: 'jest',
  loop: 'npm run loop',
};

test.for([
  ['vitest run {paths}'],
  ['TZ=UTC npx --no vitest@4 run --dir src -t "a b" {location} --outputFile={report}'],
  ['pnpm exec vitest run {path}'],
  ['yarn vitest run'],
  ['node node_modules/vitest/vitest.mjs run {filenames}'],
  ['npm t -- {paths}'],
  ['corepack pnpm run --silent unit {paths}'],
  ['jest {paths}', 'jest is not vitest'],
  ['npm run other -- {paths}', 'jest is not vitest'],
  ['npx jest vitest', 'does not run vitest'],
  ['npx nyc vitest run {paths}', 'does not run vitest'],
  ['npm run loop', 'does not run vitest'],
  ['vitest run {paths} | cat', 'more than one program'],
  ['npm run built -- {paths}', 'the script "built" is more than one program'],
  ['npm run hooked -- {paths}', '"prehooked"'],
  ['pnpm -r test {paths}', '"-r"'],
  ['vitest run --changed', '"--changed"'],
  ['vitest related {paths}', '"vitest related"'],
  ['vitest run {path} -t {stem}', 'placeholders'],
  ['vitest run x/{path}', 'placeholders'],
])('whether %s can stay warm', ([command, reason], { project }) => {
  const p = project({ '.spotter': `test[warm]: *.js -> ${command}`, 'package.json': JSON.stringify({ scripts }) });
  const loaded = Project.load({ cwd: p.dir });
  expect(warningOf(loaded, loaded.rules[0])).toEqual(reason && expect.stringContaining(reason));
});
