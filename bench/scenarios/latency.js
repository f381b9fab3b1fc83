import { setTimeout as sleep } from 'node:timers/promises';
import { Instance } from '../rig/instance.js';
import { ms, printTable, times } from '../rig/markdown.js';
import { median, quantile } from '../rig/numbers.js';
import { inRounds } from '../rig/rounds.js';
import { MANY_RULES } from '../rig/spotter.js';
import { describeTree, SMALL_FILES, treeOf } from '../rig/trees.js';

// Twice the quiet period in which spotter and chokidar take a save for part of the one before.
const GAP_MS = 100;
// Saves must fall anywhere in the polling interval, not always just after the scan that saw the last.
const POLL_JITTER_MS = 400;
const WARM_UP_SAVES = 3;
const SAVES = 40;
const BUDGET_MS = 6000;
// A prime, to spread the saves over the tree.
const STRIDE = 7919;

export async function latencySmall({ tools, saves }) {
  const results = await timeSaves(tools, SMALL_FILES, 1, saves);
  return report(describeTree(SMALL_FILES), results);
}

export async function latencyLarge({ tools, files, saves }) {
  const groups = [
    tools.filter(({ perFile }) => !perFile),
    ...tools.filter(({ perFile }) => perFile).map((one) => [one]),
  ];
  const results = [];
  for (const group of groups) results.push(...(await timeSaves(group, files, MANY_RULES, saves)));
  return report(`${describeTree(files)}, ${MANY_RULES} rules for spotter`, results);
}

/** The tools run side by side, each on its own copy of the tree, and take turns. */
async function timeSaves(tools, files, rules, saves) {
  const trees = [];
  for (const copy of tools.keys()) trees.push(await treeOf(files, copy));
  const instances = tools.map((tool, copy) => new Instance(tool, trees[copy], { rules }));
  try {
    const started = await inRounds(instances, { rounds: 1 }, async (instance) => {
      await instance.ready();
      await instance.settle();
      for (let round = 0; round < WARM_UP_SAVES; round++) await timeLoneSave(instance, round);
    });
    const ready = started.filter(({ failure }) => !failure).map(({ subject }) => subject);
    const limits = { rounds: saves ?? SAVES, budgetMs: saves ? Infinity : BUDGET_MS };
    return [...(await inRounds(ready, limits, timeLoneSave)), ...started.filter(({ failure }) => failure)];
  } finally {
    for (const instance of instances) await instance.stop();
  }
}

async function timeLoneSave(instance, round) {
  if (instance.tool.source === 'poll') await sleep(Math.random() * POLL_JITTER_MS);
  const earlier = instance.probe.runs.length;
  const latencyMs = await instance.timeSave((round * STRIDE) % instance.tree.files);
  await sleep(GAP_MS);
  return { latencyMs, extraRuns: instance.probe.runs.length - earlier - 1 };
}

function report(title, results) {
  const latenciesOf = (samples) => samples.map(({ latencyMs }) => latencyMs);
  const figures = Object.fromEntries(
    results.map(({ subject, samples }) => [subject.tool.name, median(latenciesOf(samples))]),
  );
  printTable(
    `Save to the command's start: ${title}`,
    ['Tool', 'Median', 'To spotter', '10th percentile', '90th percentile', 'Saves', 'Saves run twice', 'Failure'],
    results.map(({ subject: { tool }, samples, failure }) => [
      tool.name,
      ms(figures[tool.name]),
      times(figures[tool.name] / figures.spotter),
      ...[0.1, 0.9].map((share) => ms(quantile(latenciesOf(samples), share))),
      samples.length,
      samples.filter(({ extraRuns }) => extraRuns > 0).length,
      failure,
    ]),
  );
  return figures;
}
