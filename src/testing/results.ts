import type { TestSummary } from '../events.js';
import type { Flip } from '../exec/tasks.js';
import type { TestVerdict } from './attempt.js';
import type { Freshness } from './freshness.js';
import type { ReadyTest } from './prepare.js';
import type { Store } from './store.js';

/** How one group's tests have done: over all, and in the batch under way. */
export class Results {
  /** Each file that has passed as a whole, or failed, in this batch. */
  readonly #inBatch = new Map<string, TestVerdict>();
  /** Another group may run the same file in another way, and the store has only the last result. */
  readonly #own = new Map<string, boolean>();
  /** For a failing file, all that failed in one run with it, with nothing to say which was at fault. */
  readonly #fellows = new Map<string, string[]>();
  #ranAny = false;

  constructor(
    readonly store: Store,
    readonly freshness: Freshness,
    readonly isShared: (path: string) => boolean,
  ) {}

  /** Whether each file passed last time. */
  all(): ReadonlyMap<string, boolean> {
    const shared = [...this.#own].filter(([path]) => this.isShared(path));
    return shared.length > 0 ? new Map([...this.store.results(), ...shared]) : this.store.results();
  }

  isInBatch(path: string): boolean {
    return this.#inBatch.has(path);
  }

  fellowsOf(path: string): string[] {
    return this.#fellows.get(path) ?? [];
  }

  /**
   * Takes the verdicts of one run, which are `joint` without a report. `dateRun` is from `Freshness.begin`.
   * Returns the files whose result has flipped.
   */
  record(
    verdicts: ReadonlyMap<ReadyTest, TestVerdict>,
    joint: boolean,
    dateRun: ReturnType<Freshness['begin']>,
  ): Map<string, Flip> {
    const before = this.all();
    const flips = new Map<string, Flip>();
    const [passed, failed]: [string[], string[]] = [[], []];
    for (const [{ change, lines, text }, verdict] of verdicts) {
      if (verdict.kind === 'open') continue;
      const { path } = change;
      const hasPassed = verdict.kind === 'passed';
      this.#ranAny = true;
      if (text !== undefined) this.store.saveText(path, text);
      // Only a pass of the whole file clears a failure.
      if (hasPassed && lines.length > 0) continue;
      if (before.get(path) === !hasPassed) flips.set(path, hasPassed ? 'fixed' : 'broken');
      (hasPassed ? passed : failed).push(path);
      this.#inBatch.set(path, verdict);
      this.#own.set(path, hasPassed);
      if (joint && !hasPassed) this.#fellows.set(path, failed);
      else this.#fellows.delete(path);
    }
    if (passed.length > 0) this.store.record(passed, true);
    if (failed.length > 0) this.store.record(failed, false);
    dateRun(new Map([...passed, ...failed].map((path) => [path, this.#own.get(path) === true])));
    return flips;
  }

  /** Undefined if no test has run in the batch. */
  endBatch(failing: () => string[]): TestSummary | undefined {
    const paths = [...this.#inBatch.keys()].sort();
    const those = (kind: TestVerdict['kind']) => paths.filter((path) => this.#inBatch.get(path)?.kind === kind);
    const named = paths.flatMap((path) => {
      const verdict = this.#inBatch.get(path);
      return verdict?.kind === 'failed' && verdict.cases.length > 0 ? [[path, verdict.cases] as const] : [];
    });
    const summary = this.#ranAny && {
      passed: those('passed'),
      failed: those('failed'),
      failing: failing(),
      ...(named.length > 0 && { cases: Object.fromEntries(named) }),
    };
    this.#inBatch.clear();
    this.#ranAny = false;
    return summary || undefined;
  }
}
