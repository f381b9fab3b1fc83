import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { SpotterError, UsageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { Project } from '../../project/project.js';
import { ONE_LINER } from '../../project/read.js';
import { dial } from '../../remote/address.js';
import { type Card, otherCards } from '../../remote/cards.js';
import { Client } from '../../remote/client.js';
import { describeStack, includesStack } from '../../remote/stack.js';
import { write } from '../../report/write.js';
import type { Arguments } from '../options.js';
import { DETACHED } from '../sharing.js';
import { steer } from './steer.js';

const RETRY_MS = 20;
// Only another spotter that takes this long to stop holds up the start so much.
const LEAST_START_MS = 10_000;

/** Starts spotter in the background unless the stack is running already, and then does what `wait` does. */
export async function detach(args: Arguments): Promise<number> {
  // Whatever is wrong with the files is said here, since the other process has nowhere to say it.
  const project = Project.load(args.options);
  const piped = project.texts.find(({ name, path }) => !path && name !== '-e' && name !== ONE_LINER);
  if (piped) throw new UsageError(`--detach cannot read ${printable(piped.name)} a second time; save it as a file`);
  const stack = describeStack(project, true);
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    windowsHide: true,
    stdio: 'ignore',
    env: { ...process.env, [DETACHED]: '1' },
  });
  let ending: string | number | undefined;
  child.on('error', ({ message }) => (ending = message)).on('exit', (code, signal) => (ending = code ?? `${signal}`));

  // The child decides, under the start lock: it exits with 0 if the stack is running already.
  let card: Card | undefined;
  while (!card) {
    if (performance.now() > (args.timeoutMs ?? Infinity) + LEAST_START_MS) {
      throw new SpotterError('timed out while spotter was starting in the background; "spotter wait" waits on');
    }
    await sleep(RETRY_MS);
    const hadEnded = ending !== undefined;
    const cards = await otherCards(project.cwd);
    card = cards.find((one) => (ending === 0 ? includesStack(one, stack) : one.pid === child.pid));
    if (card || !hadEnded) continue;
    const how = typeof ending === 'number' ? `exit ${ending}` : ending;
    throw new SpotterError(`spotter has ended in the background (${how}); start it without --detach to see why`);
  }
  const isNew = card.pid === child.pid;
  const state = isNew ? 'is running in the background' : 'is running already';
  if (!args.options.quiet) write(2, `spotter ${state} (pid ${card.pid}); "spotter stop" ends it\n`);
  const words = project.settings.only?.filter((name) => project.groups.has(name)) ?? [];
  const code = await steer({ ...args, subcommand: 'wait', words });
  if (isNew) await printWarnings(card);
  return code;
}

/** Nobody has seen those of the start. */
async function printWarnings(card: Card): Promise<void> {
  const socket = await dial(card.socket);
  if (!socket) return;
  const client = new Client(socket);
  await client.open();
  for (const event of (await client.ask(['recent'])).events ?? []) {
    if (event.type === 'warning' || event.type === 'error') write(2, `${event.type}: ${event.message}\n`);
  }
}
