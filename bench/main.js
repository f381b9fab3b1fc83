import { availableParallelism, cpus, loadavg, release, totalmem, type } from 'node:os';
import { readFlags } from './rig/flags.js';
import { findInstalled } from './rig/installed.js';
import { count, printTable } from './rig/markdown.js';
import { watchLimit } from './rig/proc.js';
import { RESTARTERS } from './rig/restarters.js';
import { TOOLS } from './rig/tools.js';
import { burst } from './scenarios/burst.js';
import { excluded } from './scenarios/excluded.js';
import { groups } from './scenarios/groups.js';
import { idle } from './scenarios/idle.js';
import { ignoring } from './scenarios/ignoring.js';
import { imports } from './scenarios/imports.js';
import { latencyLarge, latencySmall } from './scenarios/latency.js';
import { learning } from './scenarios/learning.js';
import { links } from './scenarios/links.js';
import { monorepo } from './scenarios/monorepo.js';
import { proxy } from './scenarios/proxy.js';
import { ready } from './scenarios/ready.js';
import { restart } from './scenarios/restart.js';
import { rspec } from './scenarios/rspec.js';
import { scale } from './scenarios/scale.js';
import { startup } from './scenarios/startup.js';
import { statusLine } from './scenarios/status-line.js';
import { typed } from './scenarios/typed.js';
import { warm } from './scenarios/warm.js';
import { printTargets } from './targets.js';

// The largest tree comes last, so that it disturbs nothing else.
const SCENARIOS = {
  startup,
  'latency-small': latencySmall,
  'latency-large': latencyLarge,
  restart,
  typed,
  rspec,
  warm,
  proxy,
  ready,
  excluded,
  ignoring,
  links,
  groups,
  'status-line': statusLine,
  monorepo,
  imports,
  learning,
  burst,
  idle,
  scale,
};
const LISTS = {
  only: Object.keys(SCENARIOS),
  tools: TOOLS.map(({ name }) => name),
  restarters: RESTARTERS.map(({ name }) => name),
};
const COUNTS = {
  files: 100_000,
  'burst-files': 30_000,
  'idle-files': 10_000,
  // V8 tidies its heap a few times, starting 8 s after it has grown.
  'idle-after': 120,
  'idle-seconds': 10,
  saves: undefined,
  rounds: undefined,
};

const USAGE = `Usage: node bench/main.js [options]

  --only A,B        ${LISTS.only.join(', ')}
  --tools A,B       ${LISTS.tools.join(', ')}
  --restarters A,B  for "restart": ${LISTS.restarters.join(', ')}
  --files N         the large tree (${COUNTS.files}); "scale" adds one ten times its size
  --burst-files N   the files that "burst" changes (${COUNTS['burst-files']})
  --idle-files N    the tree of "idle" (${COUNTS['idle-files']})
  --idle-after N    the seconds that "idle" waits after a run (${COUNTS['idle-after']})
  --idle-seconds N  the seconds that it then measures (${COUNTS['idle-seconds']})
  --saves N         timed saves for each tool (40, fewer for slow tools)
  --rounds N        starts for each tool (3 to 15, fewer for slow tools)`;

const flags = readFlags(USAGE, COUNTS, LISTS);
if (process.platform !== 'linux') {
  console.error('The benchmark reads /proc, so it needs Linux.');
  process.exit(1);
}

const chosen = findInstalled(TOOLS.filter(({ name }) => flags.tools.includes(name)));
printTable(
  'Machine and versions',
  ['', ''],
  [
    ['Processor', `${cpus()[0]?.model}, ${availableParallelism()} cores, load ${loadavg()[0]} at the start`],
    ['Memory', `${count(totalmem() / 2 ** 30)} GiB`],
    ['System', `${type()} ${release()}, fs.inotify.max_user_watches ${count(watchLimit())}`],
    ['Node', process.versions.node],
    ...chosen.map(({ name, version, absent }) => [name, version ?? `skipped: ${absent}`]),
  ],
);

const setup = { ...flags, tools: chosen.filter(({ absent }) => !absent), spotter: TOOLS[0] };
const figures = {};
for (const name of flags.only) {
  const startedAt = performance.now();
  try {
    figures[name] = await SCENARIOS[name](setup);
  } catch (error) {
    console.log(`\n## ${name}\n\nNot measured: ${error.message}`);
    process.exitCode = 1;
  }
  console.error(`\n(${name} took ${count((performance.now() - startedAt) / 1000)} s)`);
}
printTargets(figures, flags);
