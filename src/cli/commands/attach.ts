import { isatty } from 'node:tty';
import { Emitter, type SpotterEvent } from '../../events.js';
import { type RunningCommand, RunningCommands } from '../../exec/running-commands.js';
import type { Child } from '../../process/child.js';
import type { Project } from '../../project/project.js';
import { dial } from '../../remote/address.js';
import type { Card } from '../../remote/cards.js';
import { Client } from '../../remote/client.js';
import type { Answer } from '../../remote/messages.js';
import { paletteFor } from '../../report/colour.js';
import { groupOf } from '../../report/history.js';
import { write } from '../../report/write.js';
import { hasKeyboard } from '../keyboard.js';
import { openView } from '../output.js';
import { bindScreenKeys } from '../screen-keys.js';

// The reporter has no line for this one.
const READY: SpotterEvent = { type: 'ready', backend: 'none', folders: 0, rules: 0 };

/**
 * Shows the output of a spotter that is running already, and passes keys on to it. Resolves with the exit code, or
 * with undefined if that spotter was on its way out or does not answer. A `detached` one only checks that.
 */
export async function attach(project: Project, card: Card, detached: boolean): Promise<number | undefined> {
  const { pid } = card;
  const socket = await dial(card.socket);
  if (!socket) return undefined;
  // `spotter api` shows only that part of a whole stack.
  const isShown = (group: string) => !project.settings.only || project.groups.has(group);
  const events = new Emitter();
  const forward = (event: SpotterEvent) => isShown(groupOf(event)) && events.emit(event);
  let [isLive, hasStopped] = [false, false];
  const client = new Client(socket, (event) => {
    hasStopped ||= event.type === 'stop';
    if (isLive) forward(event.type === 'ready' ? READY : event);
  });
  const isOpen = await client.open().catch(() => false);
  // The wait of `--detach` says that a suspended spotter does not answer.
  if (!isOpen) return detached && socket.bytesRead === 0 ? 0 : undefined;
  const palette = await paletteFor(2);
  const { events: recent = [], phase = 'stopping' } = await client.ask(['recent']).catch((): Answer => ({}));
  if (phase === 'stopping') {
    write(2, `waiting for the spotter that is stopping here (pid ${pid})\n`);
    return client.closed.then(() => undefined);
  }
  if (detached) return 0;

  let leave = () => {};
  const left = new Promise<'left'>((resolve) => (leave = () => resolve('left')));
  const commands = new RunningCommands();
  const view = openView({ events, commands, project: () => project, stop: leave }, { palette });
  const { printer, labels } = view.screen;
  printer.say(`spotter is running already (pid ${pid}), so this one attaches to it`);
  for (const event of recent) if (event.type !== 'ready') forward(event);
  // As for any spotter, the line with "watching" says that the start is over.
  events.on('ready', () => {
    const keys = hasKeyboard() ? '; press h for keys, or q to leave it running' : '';
    printer.say(`${palette.bold('spotter')} is watching ${palette.dim(`(attached to pid ${pid})${keys}`)}`);
  });
  isLive = true;

  const status = async () => (await client.ask(['groups']).catch(() => undefined))?.groups ?? [];
  events.on('reload', async () => {
    const names = (await status()).map(({ name }) => name);
    labels.setGroups(names.filter(Boolean), names.filter(isShown));
  });
  events.on('event', (event) => {
    const hasEnded =
      event.type === 'result' || (event.type === 'server' && ['exited', 'stopped'].includes(event.state));
    for (const command of hasEnded ? commands.all : []) if (command.info.id === idOf(event)) commands.delete(command);
  });
  const press = async (key: string) => (await client.ask(['press', key])).lines ?? [];
  const listCommands = async () => {
    for (const command of commands.all) commands.delete(command);
    for (const one of (await client.ask(['commands'])).commands ?? []) commands.add(standInFor(one, client));
  };
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK']) process.on(signal, leave);
  process.on('SIGQUIT', () => press('\r').catch(() => {}));
  if (isatty(0)) {
    const stack = {
      events,
      commands,
      host: { commands, emit: events.emit, suspend: () => () => {} },
      status: async () => (await status()).filter(({ name }) => isShown(name)),
      press,
      listCommands,
      restart: (group: string) => client.ask(['restart', group]),
      stop: (group: string) => client.ask(['switch-off', group]),
      quit: { describe: 'leave; the stack stays up until "spotter stop"', press: leave },
    };
    bindScreenKeys(stack, view);
  }
  if (phase === 'ready') events.emit(READY);

  const ending = await Promise.race([left, client.closed]);
  printer.endAll();
  if (!hasStopped) events.emit({ type: 'stop' });
  if (ending === 'left') write(2, `spotter keeps running (pid ${pid}); "spotter stop" ends it\n`);
  else if (hasStopped) write(2, `the spotter that this one was attached to has stopped (pid ${pid})\n`);
  else write(2, `the connection to the running spotter (pid ${pid}) is lost; start "spotter" again\n`);
  return ending === 'left' || hasStopped ? 0 : 1;
}

function idOf(event: SpotterEvent): number | undefined {
  return 'id' in event ? event.id : undefined;
}

/** A command of the other process, as far as a hand-over needs one. */
function standInFor({ info, hasTerminal }: { info: RunningCommand['info']; hasTerminal: boolean }, client: Client) {
  const type = (text: string) => void client.ask(['type', info.id, text]).catch(() => {});
  const child = { hasTerminal, write: type, resize() {} } as unknown as Child;
  const plumbing = {
    captured: true,
    ownTerminal: hasTerminal,
    colours: false,
    input: 'open',
    keyboard: 'asked',
  } as const;
  return { info, child, ...plumbing };
}
