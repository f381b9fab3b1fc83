import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { askUntil, freePort, PACKAGES } from '../rig/app.js';
import { Instance } from '../rig/instance.js';
import { ms, printTable, times } from '../rig/markdown.js';
import { median, quantile } from '../rig/numbers.js';
import { inRoundsOrFail } from '../rig/rounds.js';
import { scratchFolder } from '../rig/scratch.js';
import { SPOTTER } from '../rig/spotter.js';
import { PEERS_FOLDER } from '../rig/tools.js';

const SAVES = 12;
const BUILD = 'watch: src/ -> tsc -w';
const BIN = join(PEERS_FOLDER, 'node_modules/.bin');

const inShell = (script) => () => ['/bin/sh', '-c', `PATH="$0:$PATH"; ${script}`, BIN];
const spotter =
  (rules) =>
  ({ root, port }) => {
    writeFileSync(join(root, '.spotter'), `${rules(port).join('\n')}\n`);
    return [process.execPath, SPOTTER];
  };

const OWN = [
  { name: 'spotter', prepare: spotter(() => [BUILD, 'serve: node dist/main.js']) },
  {
    name: 'spotter with `preload`',
    prepare: spotter((port) => [BUILD, `serve[ready=${port}, preload=${PACKAGES.join(' ')}]: node dist/main.js`]),
  },
];
const PEERS = [
  { name: 'tsc-watch', prepare: inShell('tsc-watch --onSuccess "node dist/main.js"') },
  // nodemon needs dist/ to be there when it starts.
  { name: '`tsc -w` and nodemon', prepare: inShell('tsc; tsc -w & nodemon --no-update-notifier -w dist dist/main.js') },
];

/** The Express app of the `restart` scenario in TypeScript 5.9, which is type-checked before each restart. */
export async function typed({ saves = SAVES }) {
  const instances = [];
  const start = async (tool) => {
    const app = await createTypedApp();
    instances.push(new Instance(tool, app, { port: app.port }));
    return instances.at(-1);
  };
  try {
    const tools = [...OWN, ...PEERS];
    for (const tool of tools) {
      const instance = await start(tool);
      await askUntil(instance, instance.tree.port, instance.tree.first);
      await instance.settle();
      await timeSave(instance);
    }
    const samples = await inRoundsOrFail(instances, { rounds: saves }, timeSave);
    const waits = await timeWaits(await start({ prepare: spotter(() => [BUILD]) }), saves);
    const [plain, preload, ...peers] = samples.map(median);
    const best = Math.min(...peers);
    printTable(
      'Save to the new answer: an Express server that TypeScript 5.9 checks first',
      ['Tool', 'Median', 'To the faster peer', '10th percentile', '90th percentile', 'Saves'],
      samples.map((own, index) => [
        tools[index].name,
        ms(median(own)),
        times(median(own) / best),
        ...[0.1, 0.9].map((share) => ms(quantile(own, share))),
        own.length,
      ]),
    );
    printTable(
      `\`wait\` with \`${BUILD}\``,
      ['From', 'Median'],
      [
        ["tsc's result", ms(waits.afterRoundMs)],
        ['A save that tsc ignores', ms(waits.ignoredMs)],
      ],
    );
    return { plain: plain / best, preload: preload / best, ...waits };
  } finally {
    for (const instance of instances) await instance.stop();
  }
}

async function timeSave(instance) {
  const { tree: app } = instance;
  const savedAt = performance.now();
  const { at } = await askUntil(instance, app.port, app.save());
  await instance.settle();
  return at - savedAt;
}

/** Through the library, so that the start of a client's process is not in the times. */
async function timeWaits(instance, saves) {
  const { connect } = await import('../../dist/index.js');
  const { tree: app, child } = instance;
  let endedAt;
  child.stdout.on('data', (text) => {
    if (text.includes('Found 0 errors')) endedAt = performance.now();
  });
  // A step with no server below it waits for a save.
  await instance.until(() => instance.output.includes('watching'), 'its ready line');
  app.save();
  await instance.until(() => endedAt, "tsc's first result", 60_000);
  const client = await connect(app.root);
  const wait = async () => {
    if ((await client.wait([], { timeout: 20_000 })).length > 0) throw new Error('`wait` reported a failure');
    return performance.now();
  };
  const [afterRound, ignored] = [[], []];
  try {
    await wait();
    for (let count = 0; count < saves; count++) {
      endedAt = undefined;
      app.save();
      const returnedAt = await wait();
      await instance.settle();
      // The result and the answer come through different pipes, so either may be read a little earlier.
      if (!(endedAt < returnedAt + 20)) throw new Error('`wait` returned before the round had ended');
      afterRound.push(returnedAt - endedAt);
      const savedAt = performance.now();
      writeFileSync(join(app.root, 'src/notes.txt'), String(count));
      ignored.push((await wait()) - savedAt);
    }
  } finally {
    client.close();
  }
  return { afterRoundMs: median(afterRound), ignoredMs: median(ignored) };
}

async function createTypedApp() {
  const root = scratchFolder('typed');
  const port = await freePort();
  const main = `import express from 'express';
import 'pg';
import { pino } from 'pino';
import { z } from 'zod';
import { version } from './version.js';

const log = pino();
const Query = z.object({ name: z.string().optional() });
const app = express();
app.get('/', (request, response) => response.send(Query.parse(request.query).name ?? String(version)));
app.listen(${port}, '127.0.0.1', () => log.info('listening'));
`;
  const compilerOptions = { module: 'nodenext', outDir: 'dist', strict: true, skipLibCheck: true, types: ['node'] };
  let version = 0;
  const save = () => {
    writeFileSync(join(root, 'src/version.ts'), `export const version: number = ${++version};\n`);
    return String(version);
  };
  mkdirSync(join(root, 'src'));
  symlinkSync(join(PEERS_FOLDER, 'node_modules'), join(root, 'node_modules'));
  writeFileSync(join(root, 'package.json'), '{ "type": "module" }\n');
  writeFileSync(join(root, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['src'] }));
  writeFileSync(join(root, 'src/main.ts'), main);
  return { root, port, save, first: save() };
}
