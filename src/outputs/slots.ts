import { availableParallelism } from 'node:os';

/** Lets only a few members of sets build at once, in the order in which they asked. */
export class BuildSlots {
  /** The first ones have a slot, and the rest wait. */
  readonly #claims: (() => void)[] = [];
  // One slow build must not stop all others on a single core.
  readonly #size = Math.max(2, availableParallelism());

  /** `wake` is called if the claim is granted later. `release` also withdraws one that still waits. */
  claim(wake: () => void): { isGranted(): boolean; release(): void } {
    const own = () => wake();
    this.#claims.push(own);
    return {
      isGranted: () => this.#claims.indexOf(own) < this.#size,
      release: () => {
        const at = this.#claims.indexOf(own);
        if (at >= 0) this.#claims.splice(at, 1);
        if (at >= 0 && at < this.#size) this.#claims[this.#size - 1]?.();
      },
    };
  }
}
