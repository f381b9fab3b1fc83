import { expandScripts } from '../../src/project/scripts.ts';
import { namesTool } from '../../src/rounds/tools.ts';
import { expect, test } from '../support/rig.js';

test.for([
  ['npm run build', false],
  ['npm run build -- --watch', true],
  ['npm run build -w web', false],
  ['pnpm build --watch', true],
  ['yarn build && tail -w', false],
  ['npm run dev', true],
  ['vite --port 3000', true],
  ['vite build', false],
  ['vite --mode test build', false],
  ['PORT=1 next', true],
  ['next start', false],
  ['tsx --env-file .env --watch src/main.ts', true],
  ['tsx build.ts --watch', false],
  ['git checkout next', false],
])('%s starts a watching tool: %s', ([command, expected], { project }) => {
  const p = project({ 'package.json': JSON.stringify({ scripts: { build: 'tsc', dev: 'npx vite' } }) });
  expect(namesTool(expandScripts(command, p.dir))).toBe(expected);
});
