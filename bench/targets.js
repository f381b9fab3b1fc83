import { MANY_LINES } from './rig/gitignore.js';
import { count, figure, mb, ms, printTable, times } from './rig/markdown.js';
import { MANY_RULES } from './rig/spotter.js';
import { SMALL_FILES } from './rig/trees.js';
import { FEW_GROUPS, FLOOD_MB, MANY_GROUPS } from './scenarios/groups.js';
import { MODULES } from './scenarios/imports.js';
import { LIBRARIES } from './scenarios/monorepo.js';
import { GROWTH } from './scenarios/scale.js';

// "Level with" and "costs nothing" allow for the noise between two medians.
const LEVEL = 1.1;

/** `figures` holds what each scenario that ran has returned. */
export function printTargets(figures, { files, 'burst-files': burstFiles }) {
  const { 'latency-small': small, 'latency-large': large, ready, scale, excluded, startup, burst, idle } = figures;
  const many = `${count(files)} files`;
  const grown = `${many} to ${count(GROWTH * files)}`;
  const readyTo = (peer) => ready?.spotter?.readyMs / ready?.[peer]?.readyMs;
  const { restart, rspec, proxy, typed } = figures;
  const restartTo = (own, peer) => restart?.[own] / restart?.[peer];
  const targets = [
    ['Save to the new answer with `preload`, to nodemon', restartTo('spotter-preload', 'nodemon'), 0.25, times],
    ['Save to the new answer with `preload`, to bun', restartTo('spotter-preload', 'bun'), 1, times],
    ['Save to the new answer without it, to nodemon', restartTo('spotter', 'nodemon'), 1, times],
    ['Save to the type-checked answer with `preload`, to the faster peer', typed?.preload, 0.7, times],
    ['The same without `preload`', typed?.plain, 1, times],
    ["A round's end to the return of `wait`", typed?.afterRoundMs, 150, ms],
    ['`wait` after a save that the tool ignores', typed?.ignoredMs, 1000, ms],
    ["Save to RSpec's verdict with `preload`, to without", rspec?.preload / rspec?.cold, 0.33, times],
    ["Save to vitest's verdict with `warm`, to `vitest --watch`", figures.warm?.warm / figures.warm?.watch, 0.9, times],
    ['What the proxy adds to a request', proxy?.addedMs, 1, (value) => figure(value, 2, ' ms')],
    [`Save to command, ${SMALL_FILES} files, to Watchman`, small?.spotter / small?.watchman, 0.5, times],
    [`Save to command, ${many}, ${MANY_RULES} rules, to Watchman`, large?.spotter / large?.watchman, 0.5, times],
    [
      `Save to command with \`--debounce 0\`, ${SMALL_FILES} files, to onchange`,
      small?.['spotter-debounce-0'] / small?.onchange,
      LEVEL,
      times,
    ],
    [`The same at the defaults`, small?.spotter / small?.onchange, 1, times],
    [`Ready, ${many}, to Watchman`, readyTo('watchman'), 0.5, times],
    [`Ready, ${many}, to nodemon`, readyTo('nodemon'), 1 / 15, times],
    [`Peak memory, ${many}`, ready?.spotter?.peakMb, 100, mb],
    [`Growth of the time to ready, ${grown}`, scale?.time, GROWTH, times],
    [`Growth of peak memory, ${grown}`, scale?.memory, GROWTH, times],
    ...['ignored', 'unreachable'].flatMap((kind) => [
      [`Ready with an ${kind} folder of ${many}, to without`, excluded?.[kind].time, LEVEL, times],
      [`Watches for that ${kind} folder`, excluded?.[kind].watches, 0, count],
    ]),
    [`Ready, ${many}, with ${count(MANY_LINES)} ignore lines, to none`, figures.ignoring?.ready, 1.5, times],
    [`\`spotter run\`, ${many}, with ${count(MANY_LINES)} ignore lines, to none`, figures.ignoring?.run, 1.5, times],
    [`Ready, ${many}, with git's index and links, to without`, figures.links, LEVEL, times],
    [`Save to command with ${FEW_GROUPS} groups, to one`, figures.groups?.latency, LEVEL, times],
    [
      `Growth from ${FEW_GROUPS} to ${MANY_GROUPS} groups, at its worst`,
      figures.groups?.growth,
      MANY_GROUPS / FEW_GROUPS,
      times,
    ],
    [`Peak memory while a server prints ${FLOOD_MB} MB`, figures.groups?.floodMb, 120, mb],
    // Less than anyone can notice. The printing itself takes both cores of a small machine.
    ['What that adds to a save in another group', figures.groups?.floodDelayMs, 20, ms],
    [`${FLOOD_MB} MB on a terminal with the status line, to without`, figures['status-line']?.flood, LEVEL, times],
    ['Idle wake-ups with the status line', figures['status-line']?.wakeUps, 0, count],
    [`Cold start of ${LIBRARIES} libraries and a server, to Turborepo`, figures.monorepo?.cold, 1, times],
    ['Their second start, to Turborepo', figures.monorepo?.second, 1, times],
    ['Libraries built for a comment in the first', figures.monorepo?.builds, 1, count],
    ['Growth of those starts, with ten times the libraries', figures.monorepo?.growth, 12, times],
    [`Ready, ${SMALL_FILES} files, to \`node -e 0\``, startup?.spotter, 3, times],
    [`Files lost from a change of ${count(burstFiles)}`, burst?.spotter?.lost, 0, count],
    ["That change's last write to its last command", burst?.spotter?.delayMs, 1000, ms],
    [`The graph of ${count(MODULES)} modules`, figures.imports?.graphMs, 2000, ms],
    ['Memory for that graph', figures.imports?.moreMb, 60, mb],
    ['Ready with that graph, to without', figures.imports?.ready, LEVEL, times],
    ['Growth of its time, from a tenth of the modules', figures.imports?.time, 12, times],
    ['Growth of its memory', figures.imports?.memory, 12, times],
    ['What it adds to a save', figures.imports?.saveMs, 5, ms],
    ['A restart that learns what is loaded, to one that does not', figures.learning?.restart, 1.05, times],
    ['The same for a run of Node tests', figures.learning?.node, 1.05, times],
    ['The same for a run of pytest', figures.learning?.python, 1.05, times],
    ['Idle wake-ups on inotify', idle?.spotter, 0, count],
  ];
  const measured = targets.filter(([, value]) => Number.isFinite(value));
  printTable(
    'Targets',
    ['Target', 'At most', 'Measured', 'Verdict'],
    measured.map(([name, value, limit, show]) => [name, show(limit), show(value), value <= limit ? 'met' : 'missed']),
  );
  if (measured.length < targets.length) console.log(`\n${targets.length - measured.length} targets were not measured.`);
}
