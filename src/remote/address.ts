import { lstatSync, mkdirSync } from 'node:fs';
import { createConnection, type Socket } from 'node:net';
import { codeOf, SpotterError } from '../base/errors.js';
import { shortHash } from '../base/hash.js';
import { socketFolder } from '../base/paths.js';
import { platform } from '../process/platform.js';

const UID = process.getuid?.();
const MOST_SPOTTERS = 16;

export const SOCKET_FOLDER = socketFolder();

/** A socket's path may have about 100 bytes, so it holds only a hash of the project's real path. */
export function socketOf(project: string, place = 0): string {
  return `${SOCKET_FOLDER}/${shortHash(project)}${place > 0 ? `-${place + 1}` : ''}.sock`;
}

/** Each spotter in a folder takes the first of these that is free, as `spotter api` and `spotter web` do. */
export function socketsOf(project: string): string[] {
  return Array.from({ length: MOST_SPOTTERS }, (_, place) => socketOf(project, place));
}

/** Anyone may make a name in /tmp. Throws unless the folder is this user's alone; false if it is missing. */
export function checkPrivate(folder: string): boolean {
  const stats = lstatSync(folder, { throwIfNoEntry: false });
  if (!stats) return false;
  if (!stats.isDirectory()) throw new SpotterError(`${folder} is a link or a file, not a folder; remove it`);
  // Without user ids, the folder is in the user's profile, which the system keeps private.
  if (UID === undefined) return true;
  if (stats.uid !== UID) throw new SpotterError(`${folder} belongs to another user; have it removed`);
  if (stats.mode & 0o077) throw new SpotterError(`${folder} is open to other users; remove it`);
  return true;
}

export function prepareSocketFolder(): void {
  if (checkPrivate(SOCKET_FOLDER)) return;
  mkdirSync(SOCKET_FOLDER, { recursive: true, mode: 0o700 });
  checkPrivate(SOCKET_FOLDER);
}

/** Undefined if nobody listens there. */
export function dial(path: string): Promise<Socket | undefined> {
  const closed = (error: unknown) => new SpotterError(`cannot open ${path} (${codeOf(error)}); check its permissions`);
  if (platform.sockets) return platform.sockets.dial(path).catch((error) => Promise.reject(closed(error)));
  return new Promise((resolve, reject) => {
    const socket = createConnection({ path }, () => resolve(socket));
    socket.on('error', (error) => {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ECONNREFUSED') resolve(undefined);
      else reject(closed(error));
    });
  });
}
