import { withTool } from '../rig/instance.js';
import { count, mb, ms, printTable, times } from '../rig/markdown.js';
import { medians } from '../rig/numbers.js';
import { handlesOf, memoryOf } from '../rig/proc.js';
import { inRounds } from '../rig/rounds.js';
import { MANY_RULES } from '../rig/spotter.js';
import { describeTree, treeOf } from '../rig/trees.js';

// The slowest peers need about this long for one start.
const BUDGET_MS = 12_000;

export async function ready({ tools, files, rounds }) {
  const tree = await treeOf(files);
  const limits = { rounds: rounds ?? 5, budgetMs: rounds ? Infinity : BUDGET_MS };
  const results = await inRounds(tools, limits, (tool) => measureStart(tool, tree));
  const figures = Object.fromEntries(results.map(({ subject, samples }) => [subject.name, medians(samples)]));
  printTable(
    `Ready, and memory: ${describeTree(files)}, ${MANY_RULES} rules for spotter`,
    ['Tool', 'Ready', 'To spotter', 'First save', 'Peak RSS', 'To spotter', 'Settled RSS', 'Watches', 'Starts', 'Note'],
    results.map(({ subject: { name }, samples, failure }) => {
      const { readyMs, firstSaveMs, peakMb, rssMb, watches } = figures[name];
      return [
        name,
        ms(readyMs),
        times(readyMs / figures.spotter?.readyMs),
        ms(firstSaveMs),
        mb(peakMb),
        times(peakMb / figures.spotter?.peakMb),
        mb(rssMb),
        count(watches),
        samples.length,
        failure ?? (samples.some(({ idle }) => !idle) ? 'did not go idle' : ''),
      ];
    }),
  );
  return figures;
}

/** A tool's word that it is ready counts only if it answers a save made straight afterwards. */
export function measureStart(tool, tree) {
  return withTool(tool, tree, { rules: MANY_RULES }, async (instance, readyMs) => {
    const firstSaveMs = await instance.timeSave();
    const idle = await instance.settle();
    const { family } = instance;
    return { readyMs, firstSaveMs, idle, ...memoryOf(family), ...handlesOf(family) };
  });
}
