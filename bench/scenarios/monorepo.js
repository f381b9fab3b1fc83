import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { askUntil, freePort } from '../rig/app.js';
import { findInstalled } from '../rig/installed.js';
import { Instance } from '../rig/instance.js';
import { ms, printTable } from '../rig/markdown.js';
import { medians } from '../rig/numbers.js';
import { inRoundsOrFail } from '../rig/rounds.js';
import { scratchFolder } from '../rig/scratch.js';
import { SPOTTER } from '../rig/spotter.js';
import { PEERS_FOLDER } from '../rig/tools.js';

export const LIBRARIES = 20;

// It drops comments, and costs next to nothing, so that the runners themselves are measured.
const BUILD = 'mkdir -p dist && grep -v ^// src/index.js > dist/index.js && echo >> ../../builds.log';
const OFFLINE = ['TURBO_TELEMETRY_DISABLED=1', 'TURBO_NO_UPDATE_NOTIFIER=1', 'npm_config_update_notifier=false'];
const COMMANDS = {
  spotter: ['env', ...OFFLINE, process.execPath, SPOTTER],
  Turborepo: ['env', ...OFFLINE, join(PEERS_FOLDER, 'node_modules/.bin/turbo'), 'run', 'dev'],
};

export async function monorepo({ rounds = 3 }) {
  const [{ absent }] = findInstalled([{ name: 'turbo', npm: true }]);
  if (absent) throw new Error(absent);
  const subjects = [
    { name: 'spotter', size: LIBRARIES },
    { name: 'Turborepo', size: LIBRARIES },
    // Without npm, whose own start would hide how spotter grows.
    { name: 'spotter', size: LIBRARIES, direct: true },
    { name: 'spotter', size: 10 * LIBRARIES, direct: true },
  ];
  for (const subject of subjects) subject.repository = await createRepository(subject);
  const results = (await inRoundsOrFail(subjects, { rounds }, timeStarts)).map(medians);
  printTable(
    'From the start until a server that uses all libraries answers',
    ['Tool', 'Libraries', 'Built by', 'Cold', 'Second start'],
    subjects.map(({ name, size, direct }, at) => [
      name,
      size,
      direct ? 'the shell' : 'npm',
      ms(results[at].coldMs),
      ms(results[at].secondMs),
    ]),
  );
  const [own, turbo, few, many] = results;
  return {
    cold: own.coldMs / turbo.coldMs,
    second: own.secondMs / turbo.secondMs,
    builds: own.builds,
    growth: Math.max(many.coldMs / few.coldMs, many.secondMs / few.secondMs),
  };
}

async function timeStarts({ name, size, repository: { root, port } }) {
  execFileSync('git', ['clean', '-qfdX', 'packages', '.turbo'], { cwd: root });
  // Both starts have the same variables, and the folder in which spotter keeps its fingerprints.
  const home = scratchFolder('home');
  const [env, ...rest] = COMMANDS[name];
  const tool = { prepare: () => [env, `HOME=${home}`, ...rest] };
  const timeStart = async (then) => {
    const instance = new Instance(tool, { root });
    try {
      const { at } = await askUntil(instance, port, String(size));
      await instance.settle();
      return [at - instance.startedAt, then?.()];
    } finally {
      await instance.stop();
    }
  };
  const [coldMs] = await timeStart();
  const [secondMs, builds = 0] = await timeStart(name === 'spotter' ? () => buildsForComment(root) : undefined);
  return { coldMs, secondMs, builds };
}

function buildsForComment(root) {
  rmSync(join(root, 'builds.log'), { force: true });
  appendFileSync(join(root, 'packages/l0/src/index.js'), '// a comment\n');
  execFileSync(process.execPath, [SPOTTER, 'wait', '-q'], { cwd: root });
  return readFileSync(join(root, 'builds.log')).length;
}

/** The libraries form a tree, with the first at its root. `spotter init` writes the directive file. */
async function createRepository({ size, direct }) {
  const [root, port] = [scratchFolder('monorepo'), await freePort()];
  const write = (path, content) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), typeof content === 'string' ? content : JSON.stringify(content));
  };
  const run = (command, ...args) => execFileSync(command, args, { cwd: root, encoding: 'utf8', stdio: 'pipe' });
  const names = Array.from({ length: size }, (_, at) => `l${at}`);
  const on = (some) => Object.fromEntries(some.map((name) => [`@bench/${name}`, '*']));
  for (const [at, name] of names.entries()) {
    const dependencies = on(at > 0 ? [names[(at - 1) >> 1]] : []);
    write(`packages/${name}/package.json`, {
      name: `@bench/${name}`,
      main: 'dist/index.js',
      scripts: { build: BUILD },
      dependencies,
    });
    write(`packages/${name}/src/index.js`, 'module.exports = 1;\n');
  }
  write('apps/api/package.json', { name: 'api', scripts: { dev: 'node main.js' }, dependencies: on(names) });
  write(
    'apps/api/main.js',
    `const sum = ${names.map((name) => `require('@bench/${name}')`).join(' + ')};
require('node:http').createServer((_, response) => response.end(String(sum))).listen(${port}, '127.0.0.1');\n`,
  );
  const packageManager = `npm@${run('npm', '--version').trim()}`;
  write('package.json', {
    name: 'root',
    packageManager,
    workspaces: ['packages/*', 'apps/*'],
    scripts: { dev: 'turbo run dev' },
  });
  write('turbo.json', {
    tasks: {
      build: { dependsOn: ['^build'], outputs: ['dist/**'] },
      dev: { dependsOn: ['^build'], persistent: true, cache: false },
    },
  });
  write('.gitignore', 'node_modules\ndist\n.turbo\n*.log\n');
  run('npm', 'install', '--offline', '--no-audit', '--no-update-notifier');
  run('git', 'init', '-q');
  run(process.execPath, SPOTTER, 'init');
  if (direct) write('.spotter', readFileSync(join(root, '.spotter'), 'utf8').replace('npm run build', BUILD));
  run('git', 'add', '.');
  run('git', '-c', 'user.name=bench', '-c', 'user.email=bench@example.com', 'commit', '-qm', 'first');
  return { root, port };
}
