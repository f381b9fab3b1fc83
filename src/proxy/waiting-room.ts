// Far more than a browser sends, and far fewer than a process may have files open.
export const MOST_WAITING = 1000;
// Not every step towards a restart is an event.
const RECHECK_MS = 25;

export interface RoomHost<Answer> {
  /** Resolves when all that has been saved so far counts for `decide`. */
  flush(): Promise<void>;
  /** Undefined while requests have to wait. */
  decide(): Answer | undefined;
  /** Hears what the other two have thrown. */
  failed?(error: unknown): void;
}

/** Why a request has left without an answer. */
export type Dismissal = 'full' | 'late' | 'gone' | 'broken';

export interface Ticket<Answer> {
  answer: Promise<Answer | Dismissal>;
  leave(): void;
}

/** Holds requests until there is an answer that follows every save made before they came. They share each flush. */
export class WaitingRoom<Answer> {
  readonly #waiting = new Set<(answer: Answer | Dismissal) => void>();
  #isAnswering = false;
  #closed = false;
  #wake: (() => void) | undefined;

  constructor(readonly host: RoomHost<Answer>) {}

  enter(patienceMs: number): Ticket<Answer> {
    if (this.#closed) return { answer: Promise.resolve('gone'), leave() {} };
    if (this.#waiting.size >= MOST_WAITING) return { answer: Promise.resolve('full'), leave() {} };
    let leave = () => {};
    const answer = new Promise<Answer | Dismissal>((resolve) => {
      const settle = (given: Answer | Dismissal) => {
        clearTimeout(timer);
        this.#waiting.delete(settle);
        resolve(given);
      };
      const timer = setTimeout(settle, patienceMs, 'late');
      leave = () => settle('gone');
      this.#waiting.add(settle);
    });
    if (!this.#isAnswering) this.#answerAll().catch((error) => this.#giveUp(error));
    return { answer, leave };
  }

  /** Call when the answer may have changed. */
  invalidate(): void {
    // The step that follows an event has been taken by then.
    if (this.#wake) setImmediate(this.#wake);
  }

  close(): void {
    this.#closed = true;
    for (const settle of this.#waiting) settle('gone');
    this.#wake?.();
  }

  async #answerAll(): Promise<void> {
    this.#isAnswering = true;
    while (this.#waiting.size > 0) {
      // One that comes during the flush may follow a save that the flush is too early for.
      const flushedFor = [...this.#waiting];
      await this.host.flush();
      const answer = this.host.decide();
      if (answer !== undefined) for (const settle of flushedFor) settle(answer);
      else await this.#untilDecided();
    }
    this.#isAnswering = false;
  }

  #giveUp(error: unknown): void {
    this.#isAnswering = false;
    for (const settle of this.#waiting) settle('broken');
    this.host.failed?.(error);
  }

  async #untilDecided(): Promise<void> {
    do {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((wake) => {
        this.#wake = wake;
        timer = setTimeout(wake, RECHECK_MS);
      });
      clearTimeout(timer);
      this.#wake = undefined;
    } while (this.#waiting.size > 0 && this.host.decide() === undefined);
  }
}
