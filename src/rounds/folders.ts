import { upwards } from '../base/paths.js';
import { statPath } from '../watch/stamp.js';

const MOST_FOLDERS = 10_000;

/** Tells a folder that has been removed and made again from one that is simply new. Both count from now on. */
export class Folders {
  readonly #startedAt = Date.now();
  /** The birth time of each folder that is simply new. */
  readonly #births = new Map<string, number | undefined>();

  /** Call it for the folder of a file that was not there before. */
  noteNewFile(folder: string): void {
    if (this.#births.size < MOST_FOLDERS) this.#births.set(folder, statPath(folder)?.stats.birthtimeMs);
  }

  /** Ask it about the folder of a file that was there before. */
  isReplaced(folder: string): boolean {
    const birth = statPath(folder)?.stats.birthtimeMs ?? 0;
    return birth > this.#startedAt && birth !== this.#births.get(folder) && hasBirthTimes(folder);
  }
}

/** Without `statx`, Node gives the change time in place of the birth time. */
function hasBirthTimes(folder: string): boolean {
  return upwards(folder).some((one) => {
    const stats = statPath(one)?.stats;
    return stats?.birthtimeMs !== stats?.ctimeMs;
  });
}
