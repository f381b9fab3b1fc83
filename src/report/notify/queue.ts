import { messageOf } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import type { Notice, Notifier } from './notice.js';

// A desktop may have to start its notification service first.
const SLOW_MS = 5000;
const EXIT_WAIT_MS = 2000;
// Behind a slow notifier, older notices are dropped: they are no longer true.
const MOST_WAITING = 5;

/** Carries notices to one notifier, in order and in the background. Warns of its first trouble, and keeps trying. */
export class NotificationQueue {
  #waiting: Notice[] = [];
  #busy: Promise<void> | undefined;
  #attempt: AbortController | undefined;
  #warned = false;

  constructor(
    readonly notifier: Notifier,
    readonly warn: (trouble: string) => void,
  ) {}

  post(notice: Notice): void {
    this.#waiting = [...this.#waiting, notice].slice(-MOST_WAITING);
    this.#busy ??= this.#work();
  }

  /** Waits a short while for the last notice. */
  async close(): Promise<void> {
    this.#waiting = this.#waiting.slice(-1);
    const timer = setTimeout(() => {
      this.#waiting = [];
      this.#attempt?.abort();
    }, EXIT_WAIT_MS);
    await this.#busy;
    clearTimeout(timer);
    this.notifier.close?.();
  }

  async #work(): Promise<void> {
    for (let next = this.#waiting.shift(); next; next = this.#waiting.shift()) await this.#deliver(next);
    this.#busy = undefined;
  }

  async #deliver(notice: Notice): Promise<void> {
    const attempt = new AbortController();
    this.#attempt = attempt;
    const timer = setTimeout(() => attempt.abort(), SLOW_MS);
    try {
      await this.notifier.send(notice, attempt.signal);
    } catch (error) {
      const trouble = attempt.signal.aborted ? 'is too slow' : `failed (${printable(messageOf(error))})`;
      if (!this.#warned) this.warn(`${trouble}. ${this.notifier.remedy}`);
      this.#warned = true;
    } finally {
      clearTimeout(timer);
    }
  }
}
