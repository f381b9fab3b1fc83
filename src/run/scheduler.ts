/** Does one piece of work at a time, in the order given. */
export class Scheduler {
  #queue: { work(): Promise<void>; settle(done: boolean): void }[] = [];
  #busy: Promise<void> | undefined;
  #closed = false;

  constructor(
    readonly host: {
      /** After each piece. */
      between(): Promise<void>;
      /** When none is left. */
      idle(): void;
      failed(error: unknown): void;
    },
  ) {}

  get busy(): boolean {
    return this.#busy !== undefined;
  }

  get waiting(): number {
    return this.#queue.length;
  }

  /** Resolves true when the work is done, and false if it was dropped. */
  add(work: () => Promise<void>): Promise<boolean> {
    if (this.#closed) return Promise.resolve(false);
    const done = new Promise<boolean>((settle) => this.#queue.push({ work, settle }));
    // Begins in a later tick, so that the work finds the scheduler busy.
    this.#busy ??= Promise.resolve().then(() => this.#work());
    return done;
  }

  async idle(): Promise<void> {
    while (this.#busy) await this.#busy;
  }

  /** Drops the waiting work, and resolves when the present piece has ended. */
  close(): Promise<void> {
    this.#closed = true;
    for (const { settle } of this.#queue.splice(0)) settle(false);
    return this.idle();
  }

  async #work(): Promise<void> {
    for (let next = this.#queue.shift(); next; next = this.#queue.shift()) {
      await next.work().catch(this.host.failed);
      next.settle(!this.#closed);
      if (!this.#closed) await this.host.between().catch(this.host.failed);
    }
    this.#busy = undefined;
    if (!this.#closed) this.host.idle();
  }
}
