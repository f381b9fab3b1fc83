import { count, mb, ms, printTable, times } from '../rig/markdown.js';
import { medians } from '../rig/numbers.js';
import { inRoundsOrFail } from '../rig/rounds.js';
import { treeOf } from '../rig/trees.js';
import { measureStart } from './ready.js';

export const GROWTH = 10;

export async function scale({ spotter, files, rounds = 3 }) {
  const trees = [await treeOf(files), await treeOf(GROWTH * files)];
  const samples = await inRoundsOrFail(trees, { rounds }, (tree) => measureStart(spotter, tree));
  const [base, grown] = samples.map(medians);
  const row = (label, key, show) => [label, show(base[key]), show(grown[key]), times(grown[key] / base[key])];
  printTable(
    `Spotter on a tree ${GROWTH} times as large`,
    ['', ...trees.map((tree) => `${count(tree.files)} files`), 'Growth'],
    [
      row('Ready', 'readyMs', ms),
      row('Peak RSS', 'peakMb', mb),
      row('Settled RSS', 'rssMb', mb),
      row('Watches', 'watches', count),
    ],
  );
  return { time: grown.readyMs / base.readyMs, memory: grown.peakMb / base.peakMb };
}
