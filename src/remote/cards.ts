import { existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { readIfThere } from '../base/read.js';
import { checkPrivate, dial, SOCKET_FOLDER, socketsOf } from './address.js';
import type { Stack } from './stack.js';

const VERSION = 1;

/** What a spotter runs. It lies in a file beside the socket, since a busy or suspended spotter cannot be asked. */
export interface Card extends Stack {
  pid: number;
  socket: string;
}

export function writeCard(socket: string, stack: Stack): void {
  const file = cardFileOf(socket);
  try {
    writeFileSync(`${file}.new`, JSON.stringify({ version: VERSION, pid: process.pid, ...stack }), { mode: 0o600 });
    renameSync(`${file}.new`, file);
  } catch {
    // Without a card, a second spotter starts by itself.
  }
}

export function removeCard(socket: string): void {
  if (readCard(socket)?.pid === process.pid) rmSync(cardFileOf(socket), { force: true });
}

/** The cards of the other spotters that are alive in a folder. */
export async function otherCards(project: string): Promise<Card[]> {
  const cards: Card[] = [];
  try {
    for (const socket of checkPrivate(SOCKET_FOLDER) ? socketsOf(project).filter(existsSync) : []) {
      const card = readCard(socket);
      if (card && card.pid !== process.pid && (await dial(socket))?.destroy()) cards.push(card);
    }
  } catch {
    // `listen` says what is wrong with the sockets.
  }
  return cards;
}

function readCard(socket: string): Card | undefined {
  try {
    const card = JSON.parse(readIfThere(cardFileOf(socket)));
    return card.version === VERSION ? { ...card, socket } : undefined;
  } catch {
    return undefined;
  }
}

function cardFileOf(socket: string): string {
  return socket.replace(/\.sock$/, '.json');
}
