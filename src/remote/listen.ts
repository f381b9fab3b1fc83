import type { Socket } from 'node:net';
import { messageOf } from '../base/errors.js';
import type { Control } from '../engine/control/control.js';
import { dial, prepareSocketFolder, socketOf, socketsOf } from './address.js';
import { bind } from './bind.js';
import { otherCards, removeCard } from './cards.js';
import type { OwnCommands } from './commands.js';
import { serve } from './serve.js';
import type { Dialect } from './tork.js';

// Relative, since the project's path may be too long for a socket's.
const TORK_SOCKET = '.tork-engine.sock';
// tork 19's editor plugins ask its driver, which alone can run all tests.
const TORK_DRIVER_SOCKET = '.tork-driver.sock';
// At exit, a client has this long to read its last messages.
const LAST_WORDS_MS = 1000;

export interface SocketOptions {
  /** The socket of `spotter remote` and `connect()`. */
  own?: { commands: OwnCommands; putUpCard(socket: string): void };
  tork?: boolean;
  torkLegacy?: boolean;
}

/** Call it just before the spotter starts. Resolves with a function that removes the sockets and ends their clients. */
export async function listen(control: Control, options: SocketOptions): Promise<() => Promise<void>> {
  // `start` commands run after the scan and before `ready`, and may be clients themselves.
  const scanned = new Promise((resolve) => control.on('run', resolve).on('ready', resolve));
  const clients = new Set<Socket>();
  const removers: (() => void)[] = [];
  const bindFor = async (dialect: Dialect, path: string) => {
    const accept = async (socket: Socket) => {
      clients.add(socket.on('error', () => {}).on('close', () => clients.delete(socket)));
      // No command may get ahead of the spotter's start.
      await opened;
      await serve({ control, scanned, own: options.own?.commands }, socket, dialect).catch(() => socket.destroy());
    };
    return removers.push(await bind(path, accept));
  };
  const open = async (
    loser: string,
    dialect: Dialect,
    path: () => string,
    detail?: () => Promise<string>,
  ): Promise<boolean> => {
    try {
      await bindFor(dialect, path());
      return true;
    } catch (error) {
      const message = `${loser} will not reach this spotter: ${messageOf(error)}${(await detail?.()) ?? ''}`;
      control.emit({ type: 'warning', message });
      return false;
    }
  };
  let isTaken = false;
  const nameFirst = async () => {
    const first = socketOf(control.cwd);
    isTaken = (await dial(first).catch(() => undefined))?.destroy() !== undefined;
    const pid = (await otherCards(control.cwd)).find(({ socket }) => socket === first)?.pid;
    return pid
      ? `. It is running already (pid ${pid}), so any rule that both have runs twice. "spotter remote quit" stops it`
      : '';
  };
  const openOwn = async ({ putUpCard }: NonNullable<SocketOptions['own']>) => {
    const isFirst = await open('"spotter remote"', 'tork', () => prepareSocketOf(control.cwd), nameFirst);
    // `status` and `wait` ask every spotter in the folder.
    for (const [place, path] of isFirst || isTaken ? socketsOf(control.cwd).entries() : []) {
      if (place === 0 ? !isFirst : !(await bindFor('tork', path).catch(() => false))) continue;
      putUpCard(path);
      removers.unshift(() => removeCard(path));
      return;
    }
  };
  const { own, tork, torkLegacy } = options;
  const opened: Promise<unknown> = Promise.all([
    own && openOwn(own),
    (tork || torkLegacy) && open("tork's clients", torkLegacy ? 'legacy' : 'tork', () => TORK_SOCKET),
    torkLegacy && open("the clients of tork's driver", 'legacy', () => TORK_DRIVER_SOCKET),
  ]);
  await opened;

  const removeAll = () => {
    for (const remove of removers.splice(0)) remove();
  };
  // A second Ctrl-C exits at once.
  process.once('exit', removeAll);
  return async () => {
    removeAll();
    await Promise.all([...clients].map(hangUp));
  };
}

function prepareSocketOf(project: string): string {
  prepareSocketFolder();
  return socketOf(project);
}

function hangUp(socket: Socket): Promise<unknown> {
  const timer = setTimeout(() => socket.destroy(), LAST_WORDS_MS);
  socket.destroySoon();
  return new Promise((resolve) => socket.on('close', resolve)).finally(() => clearTimeout(timer));
}
