// Every Node process of a warm command loads this through NODE_OPTIONS. In vitest's own, it takes the place of the
// command line, so the flags and variables are those that npx or a package's script would have given to that.
import { mkdirSync, realpathSync, rmSync } from 'node:fs';
import Module from 'node:module';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import { endMarkOf, type Order, type Reply, VARIABLE } from '../protocol.js';
import { WarmVitest } from './vitest.js';

const BEAT_MS = 1000;

const { env, argv, stdout, stderr } = process;
const [, main = ''] = argv;
if (env[VARIABLE] && /(^|[/\\])vitest(\.mjs)?$/.test(main)) {
  const [port, token, option] = JSON.parse(env[VARIABLE]);
  delete env[VARIABLE];
  env.NODE_OPTIONS = env.NODE_OPTIONS?.replace(option, '').trim();
  if (!env.NODE_OPTIONS) delete env.NODE_OPTIONS;
  const { runMain } = Module;
  Module.runMain = () => {
    Module.runMain = runMain;
    serve(port, token, () => runMain(main)).catch((error) => {
      console.error(error);
      process.exit(1);
    });
  };
}

async function serve(port: number, token: string, runCold: () => void): Promise<void> {
  // vitest's reporters put a buffer in front of these.
  const [print, printError] = [stdout.write.bind(stdout), stderr.write.bind(stderr)];
  const socket = connect({ host: '127.0.0.1', port, noDelay: true }).on('error', () => process.exit(1));
  const send = (reply: Reply) => socket.write(`${JSON.stringify(reply)}\n`);
  socket.write(`${token}\n`);
  let vitest: WarmVitest | undefined;
  let report: string | undefined;
  for await (const line of createInterface({ input: socket })) {
    const order: Order = JSON.parse(line);
    const beat = setInterval(() => socket.write('\n'), BEAT_MS);
    if (!vitest) {
      const opened = await WarmVitest.open(realpathSync(main), argv.slice(2), order);
      if (typeof opened === 'string') {
        clearInterval(beat);
        send({ kind: 'declined', reason: opened });
        socket.end();
        return runCold();
      }
      [vitest, report] = [opened, order.report];
    }
    // The flags keep the first run's `{report}`, whose folder spotter has removed.
    const folder = report && report !== order.report && mkdirSync(dirname(report), { recursive: true, mode: 0o700 });
    send(await vitest.run(order.filters));
    clearInterval(beat);
    printError('', () => print(endMarkOf(token)));
    if (folder) rmSync(folder, { recursive: true, force: true });
    await vitest.rest();
  }
  await vitest?.close();
  process.exit(0);
}
