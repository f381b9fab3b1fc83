import { type FSWatcher, mkdtempSync, rmSync, unlinkSync, watch, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from '../../base/paths.js';

const REPEAT_MS = 20;
const PATIENCE_MS = 2000;
// Where echoes have stopped coming, the wait is just long enough for a stream that works.
const SHORT_PATIENCE_MS = 100;

/** Sends a change of its own through a stream of events. When that arrives, so has all that came before it. */
export class Echo {
  readonly #waiting = new Set<{ first: number; end(heard: boolean): void }>();
  #folder: string | undefined;
  #watcher: FSWatcher | undefined;
  #sent = 0;
  #patienceMs = PATIENCE_MS;

  /** Makes this the stream's newest watch, so that an echo speaks for all the others. */
  renew(): void {
    this.#watcher?.close();
    try {
      this.#folder ??= mkdtempSync(join(tmpdir(), 'spotter-'));
      this.#watcher = watch(this.#folder, (_event, name) => this.#onEcho(Number(name)));
      this.#watcher.on('error', () => {});
    } catch {
      this.#patienceMs = SHORT_PATIENCE_MS;
    }
  }

  /** Resolves with false if no echo came. */
  pass(): Promise<boolean> {
    return new Promise((resolve) => {
      const repeat = setInterval(() => this.#send(), REPEAT_MS);
      const timeout = setTimeout(() => {
        this.#patienceMs = SHORT_PATIENCE_MS;
        end(false);
      }, this.#patienceMs);
      const end = (heard: boolean) => {
        clearInterval(repeat);
        clearTimeout(timeout);
        this.#waiting.delete(waiter);
        resolve(heard);
      };
      const waiter = { first: this.#sent + 1, end };
      this.#waiting.add(waiter);
      this.#send();
    });
  }

  close(): void {
    for (const { end } of this.#waiting) end(true);
    this.#watcher?.close();
    if (this.#folder) rmSync(this.#folder, { recursive: true, force: true });
    this.#folder = undefined;
    this.#patienceMs = 0;
  }

  #send(): void {
    if (!this.#folder) return;
    const file = join(this.#folder, String(++this.#sent));
    try {
      writeFileSync(file, '');
      unlinkSync(file);
    } catch {
      // The folder was cleared away. No echo comes, so the caller scans.
    }
  }

  #onEcho(number: number): void {
    this.#patienceMs = PATIENCE_MS;
    for (const { first, end } of this.#waiting) if (number >= first) end(true);
  }
}
