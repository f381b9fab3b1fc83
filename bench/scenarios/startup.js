import { once } from 'node:events';
import { withTool } from '../rig/instance.js';
import { ms, printTable, times } from '../rig/markdown.js';
import { median } from '../rig/numbers.js';
import { inRounds } from '../rig/rounds.js';
import { start } from '../rig/scratch.js';
import { describeTree, SMALL_FILES, treeOf } from '../rig/trees.js';

const BARE_NODE = { name: 'node -e 0' };

export async function startup({ tools, rounds = 15 }) {
  const tree = await treeOf(SMALL_FILES);
  const results = await inRounds([BARE_NODE, ...tools], { rounds }, (tool) =>
    tool === BARE_NODE ? timeBareNode(tree) : withTool(tool, tree, {}, (_, readyMs) => readyMs),
  );
  const bareMs = median(results[0].samples);
  const rows = results.map(({ subject, samples, failure }) => ({ ...subject, readyMs: median(samples), failure }));
  printTable(
    `Ready: ${describeTree(SMALL_FILES)}`,
    ['Tool', 'Ready', 'To bare Node', 'Failure'],
    rows.map(({ name, readyMs, failure }) => [name, ms(readyMs), times(readyMs / bareMs), failure]),
  );
  return Object.fromEntries(rows.map(({ name, readyMs }) => [name, readyMs / bareMs]));
}

async function timeBareNode({ root }) {
  const startedAt = performance.now();
  await once(start([process.execPath, '-e', '0'], { cwd: root, home: root }), 'exit');
  return performance.now() - startedAt;
}
