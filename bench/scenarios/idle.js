import { setTimeout as sleep } from 'node:timers/promises';
import { withTool } from '../rig/instance.js';
import { count, figure, ms, printTable } from '../rig/markdown.js';
import { activityOf } from '../rig/proc.js';
import { sourcesAmong } from '../rig/tools.js';
import { describeTree, treeOf } from '../rig/trees.js';

/**
 * The sources wait side by side. Each has run its command once, so that a timer left over from a run shows.
 * V8 tidies its heap within two minutes of any work, and looks every 8 s until then, so that phase is counted apart.
 */
export async function idle({ tools, 'idle-files': files, 'idle-after': afterS, 'idle-seconds': seconds }) {
  const sources = sourcesAmong(tools);
  const trees = [];
  for (const copy of sources.keys()) trees.push(await treeOf(files, copy));
  const observe = async (instance) => {
    await instance.timeSave();
    await sleep(1000);
    const { family } = instance;
    const early = activityOf(family);
    await sleep(1000 * afterS);
    const before = activityOf(family);
    await sleep(1000 * seconds);
    const after = activityOf(family);
    instance.check();
    return {
      earlySwitches: before.switches - early.switches,
      switches: after.switches - before.switches,
      cpuMs: after.cpuMs - before.cpuMs,
    };
  };
  const results = await Promise.all(
    sources.map((tool, copy) =>
      withTool(tool, trees[copy], {}, observe).catch(({ message }) => ({ failure: message })),
    ),
  );
  printTable(
    `Idle for ${seconds} s, from ${afterS} s after a run: ${describeTree(files)}`,
    [
      'Tool',
      `Context switches in the ${afterS} s before`,
      'Context switches',
      'CPU time',
      'Share of a core',
      'Failure',
    ],
    results.map(({ earlySwitches, switches, cpuMs, failure }, index) => [
      sources[index].name,
      count(earlySwitches),
      count(switches),
      ms(cpuMs),
      figure(cpuMs / seconds / 10, 2, '%'),
      failure,
    ]),
  );
  return Object.fromEntries(results.map(({ switches }, index) => [sources[index].name, switches]));
}
