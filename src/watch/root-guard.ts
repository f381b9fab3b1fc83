import { opendirSync } from 'node:fs';
import { statPath } from './stamp.js';

const CHECK_DELAY_MS = 100;
const EMPTY_INTERVAL_MS = 500;

/**
 * Notices when the working folder is deleted. The kernel holds that event back while a process sits in the folder,
 * and watching its parent would wake spotter for every neighbour. But only an empty folder can be deleted,
 * so it is enough to look after entries have gone, and to keep looking while there are none.
 */
export class RootGuard {
  readonly #ino: number | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    readonly root: string,
    readonly onGone: () => void,
  ) {
    this.#ino = statPath(root)?.stats.ino;
  }

  /** Calls `onGone`, once, if the folder is no longer there. */
  check(): boolean {
    if (this.#closed) return false;
    const stats = statPath(this.root)?.stats;
    if (stats && stats.ino === this.#ino) return true;
    this.close();
    this.onGone();
    return false;
  }

  checkSoon(delayMs = CHECK_DELAY_MS): void {
    if (this.#closed) return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      if (this.check() && this.#isEmpty()) this.checkSoon(EMPTY_INTERVAL_MS);
    }, delayMs);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #isEmpty(): boolean {
    try {
      const folder = opendirSync(this.root);
      const first = folder.readSync();
      folder.closeSync();
      return first === null;
    } catch {
      return true;
    }
  }
}
