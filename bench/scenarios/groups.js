import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Instance, withTool } from '../rig/instance.js';
import { count, mb, ms, printTable, times } from '../rig/markdown.js';
import { median, medians } from '../rig/numbers.js';
import { identify, memoryOf } from '../rig/proc.js';
import { inRoundsOrFail } from '../rig/rounds.js';
import { SMALL_FILES, treeOf } from '../rig/trees.js';

export const [FEW_GROUPS, MANY_GROUPS] = [20, 200];
export const FLOOD_MB = 100;
// As in the other scenarios of single saves.
const GAP_MS = 100;
const WARM_UP_SAVES = 3;
export const FLOOD_LINE = 'GET /api/orders/1234567 200 12.3 ms - a line of a request log, of about the usual width';

export async function groups({ spotter, saves = 60, rounds = 5 }) {
  const sizes = [1, FEW_GROUPS, MANY_GROUPS];
  const latencies = await timeSaves(spotter, sizes, saves);
  const tree = await treeOf(SMALL_FILES);
  const starts = (await inRoundsOrFail(sizes, { rounds }, (size) => timeStart(spotter, tree, size))).map(medians);
  printTable(
    'Groups, each with a build step and a server',
    ['Groups', 'Save to command', 'Start to all servers up', 'Peak memory'],
    sizes.map((size, at) => [size, ms(latencies[at]), ms(starts[at].upMs), mb(starts[at].peakMb)]),
  );
  const [floods] = await inRoundsOrFail([tree], { rounds }, () => flood(spotter, tree));
  const loud = medians(floods);
  printTable(
    `One group's server prints ${FLOOD_MB} MB`,
    ['All passed on after', 'Peak memory', 'Save to command in another group', 'To a quiet spotter', 'Saves'],
    [[ms(loud.floodMs), mb(loud.peakMb), ms(loud.latencyMs), times(loud.latencyMs / latencies[0]), count(loud.saves)]],
  );
  const growth = (of) => of(2) / of(1);
  return {
    latency: latencies[1] / latencies[0],
    growth: Math.max(
      growth((at) => latencies[at]),
      growth((at) => starts[at].upMs),
      growth((at) => starts[at].peakMb),
    ),
    floodMb: loud.peakMb,
    floodDelayMs: loud.latencyMs - latencies[0],
  };
}

/** The group that a save reaches comes last, so that the save is tried against all. */
function stackOf(size, last = []) {
  const other = (n) => [`group: g${n}`, `watch: src/**/*.x${n} -> true`, 'serve: sleep 1000'];
  return (command) => [
    ...Array.from({ length: size - 1 }, (_, n) => other(n)).flat(),
    'group: own',
    'serve: sleep 1000',
    `watch: src/**/*.js -> ${command}`,
    ...last,
  ];
}

/** Resolves with the time at which that many servers had started. */
function allUp(instance, size) {
  let [started, upAt] = [0, undefined];
  instance.child.stderr.on('data', (text) => {
    started += String(text).split('▶').length - 1;
    if (started >= size) upAt ??= performance.now();
  });
  return instance.until(() => upAt, `${size} servers`);
}

async function timeSaves(spotter, sizes, saves) {
  const instances = [];
  try {
    for (const [copy, size] of sizes.entries()) {
      const instance = new Instance(spotter, await treeOf(SMALL_FILES, copy), { directives: stackOf(size) });
      instances.push(instance);
      await allUp(instance, size);
      await instance.settle();
    }
    const samples = await inRoundsOrFail(instances, { rounds: WARM_UP_SAVES + saves }, async (instance) => {
      const latencyMs = await instance.timeSave();
      await sleep(GAP_MS);
      return latencyMs;
    });
    return samples.map((all) => median(all.slice(WARM_UP_SAVES)));
  } finally {
    for (const instance of instances) await instance.stop();
  }
}

async function timeStart(spotter, tree, size) {
  const instance = new Instance(spotter, tree, { directives: stackOf(size) });
  try {
    const upMs = (await allUp(instance, size)) - instance.startedAt;
    return { upMs, peakMb: ownPeakMb(instance) };
  } finally {
    await instance.stop();
  }
}

/** The server begins at a signal, so that the saves before it warm spotter up. */
function flood(spotter, tree) {
  const print = `yes '${FLOOD_LINE}' | head -c ${FLOOD_MB}000000; echo`;
  const loud = ['group: loud', `serve: until test -e "$HOME/go"; do sleep 0.02; done; ${print}`];
  return withTool(spotter, tree, { directives: stackOf(1, loud) }, async (instance) => {
    let [bytes, endedAt] = [0, undefined];
    // Counting is all that the benchmark has time for.
    instance.child.stdout.removeAllListeners('data').on('data', ({ length }) => {
      bytes += length;
      if (bytes >= FLOOD_MB * 1e6) endedAt ??= performance.now();
    });
    for (let save = 0; save < WARM_UP_SAVES; save++) await instance.timeSave().then(() => sleep(GAP_MS));
    writeFileSync(join(instance.home, 'go'), '');
    await instance.until(() => bytes > 0, 'the output');
    const [beganAt, latencies] = [performance.now(), []];
    do {
      latencies.push(await instance.timeSave());
      await sleep(GAP_MS);
    } while (!endedAt);
    return {
      floodMs: endedAt - beganAt,
      peakMb: ownPeakMb(instance),
      latencyMs: median(latencies),
      saves: latencies.length,
    };
  });
}

/** Without its servers. */
function ownPeakMb({ child }) {
  return memoryOf([identify(child.pid)]).peakMb;
}
