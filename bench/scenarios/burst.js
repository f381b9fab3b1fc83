import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { withTool } from '../rig/instance.js';
import { count, ms, printTable } from '../rig/markdown.js';
import { medians, sum } from '../rig/numbers.js';
import { inRounds } from '../rig/rounds.js';
import { sourcesAmong } from '../rig/tools.js';
import { pathOf, save, treeOf } from '../rig/trees.js';

// A file that has not reached a command after this much silence is lost.
const SILENCE_MS = 10_000;
const BUDGET_MS = 8000;
// The probe is heard only between writes.
const WRITES_A_TURN = 100;

export async function burst({ tools, 'burst-files': files, rounds }) {
  const tree = await treeOf(files);
  const limits = { rounds: rounds ?? 3, budgetMs: rounds ? Infinity : BUDGET_MS };
  const results = await inRounds(sourcesAmong(tools), limits, (tool) =>
    withTool(tool, tree, { words: '{paths}' }, changeAll),
  );
  const rows = results.map(({ subject: { name }, samples, failure }) => {
    // A median would hide a loss in one round.
    const total = (key) => (failure ? Number.NaN : sum(samples.map((sample) => sample[key])));
    return { name, ...medians(samples), lost: total('lost'), twice: total('twice'), rounds: samples.length, failure };
  });
  printTable(
    `A change of ${count(files)} files`,
    [
      'Tool',
      'Writing',
      'Last write to next command',
      'To last command',
      'Commands',
      'Lost',
      'Run twice',
      'Rounds',
      'Failure',
    ],
    rows.map(({ name, writingMs, nextMs, delayMs, commands, lost, twice, rounds, failure }) => [
      name,
      ...[writingMs, nextMs, delayMs].map(ms),
      ...[commands, lost, twice, rounds].map(count),
      failure,
    ]),
  );
  return Object.fromEntries(rows.map((row) => [row.name, row]));
}

async function changeAll(instance) {
  const { tree, probe } = instance;
  const paths = Array.from({ length: tree.files }, (_, index) => pathOf(index));
  await instance.settle();
  const startedAt = performance.now();
  for (const index of paths.keys()) {
    if (index % WRITES_A_TURN === 0) await setImmediate();
    save(tree, index);
  }
  const writtenAt = performance.now();

  const heard = () => sum(probe.runs.map(({ words }) => words.length));
  const isSilent = () => performance.now() - Math.max(writtenAt, probe.runs.at(-1)?.at ?? 0) > SILENCE_MS;
  while (!isSilent() && (heard() < paths.length || firstRuns(probe).size < paths.length)) await sleep(100);
  await instance.settle();

  const firstAt = firstRuns(probe);
  return {
    writingMs: writtenAt - startedAt,
    nextMs: probe.runs.find(({ at }) => at > writtenAt)?.at - writtenAt,
    // The argument limit splits the files over several commands, and the change is served only with the last.
    delayMs: [...firstAt.values()].reduce((a, b) => Math.max(a, b), -Infinity) - writtenAt,
    commands: probe.runs.length,
    lost: paths.filter((path) => !firstAt.has(path)).length,
    twice: heard() - firstAt.size,
  };
}

/** For each path, the start of the first command that had it. */
function firstRuns({ runs }) {
  return new Map(runs.toReversed().flatMap(({ at, words }) => words.map((path) => [path, at])));
}
