import { printable, truncate } from '../base/text.js';

// A page may throw at every frame, and many pages may be open.
const MOST_ERRORS = 10;
const PERIOD_MS = 10_000;
const MOST_LINES = 10;
const LONGEST_LINE = 300;

/** Prints what pages report of their uncaught exceptions. A page can send any text, as often as it likes. */
export class PageErrors {
  #count = 0;
  #periodEnd = 0;

  constructor(readonly print: (text: string) => void) {}

  report(text: string): void {
    if (performance.now() >= this.#periodEnd) {
      this.#periodEnd = performance.now() + PERIOD_MS;
      this.#count = 0;
    }
    this.#count++;
    if (this.#count <= MOST_ERRORS) this.print(plainLines(text));
    if (this.#count === MOST_ERRORS + 1) this.print(plainLines("more errors are left out; see the browser's console"));
  }

  /** Call when pages have new code, whose errors must not be crowded out by those of the old. */
  reset(): void {
    this.#periodEnd = 0;
  }
}

/** Every line is marked, so that none can pass for spotter's or the server's. */
function plainLines(text: string): string {
  return text
    .split(/\r?\n/, MOST_LINES)
    .map((line) => `browser: ${truncate(printable(line), LONGEST_LINE)}\n`)
    .join('');
}
