/** Those who wait for a condition. */
export class Waiters {
  readonly #waiting = new Set<() => void>();

  /** Resolves when `test` holds. It is tried again at each `wake`. Rejects when the signal aborts. */
  async until(test: () => boolean, signal?: AbortSignal): Promise<void> {
    while (!test()) {
      signal?.throwIfAborted();
      let wake = () => {};
      const woken = new Promise<void>((resolve) => (wake = resolve));
      this.#waiting.add(wake);
      signal?.addEventListener('abort', wake);
      await woken;
      this.#waiting.delete(wake);
      signal?.removeEventListener('abort', wake);
    }
  }

  wake(): void {
    for (const wake of this.#waiting) wake();
  }
}
