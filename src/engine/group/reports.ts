import type { Change } from '../../base/change.js';
import { type Emit, type EventNamed, inGroup } from '../../events.js';
import { isFailure } from '../../exec/outcome.js';
import type { Batch } from '../plan/work.js';

export type Result = EventNamed<'result'>;

/** What a `done` event says beyond the counts of its commands. */
export type Summary = Pick<EventNamed<'done'>, 'tests' | 'broken' | 'held'>;

interface Asker {
  /** Undefined until its batch has been taken. */
  results?: Result[];
  settle(results?: Result[]): void;
}

/** Tells of one group's batches: as events, and to those who have asked for one. */
export class Reports {
  #askers: Asker[] = [];
  /** Of the batch under way. */
  #results: Result[] | undefined;

  constructor(
    readonly group: string,
    readonly emit: Emit,
  ) {}

  /** Resolves with the results of the next batch, and of those that take over its rest. */
  next(): Promise<Result[] | undefined> {
    return new Promise((settle) => this.#askers.push({ settle }));
  }

  /** All that was asked for so far is in the batch that begins. */
  taken(): void {
    for (const asker of this.#askers) asker.results ??= [];
  }

  hear(result: Result): void {
    if (result.directive !== 'on') this.#results?.push(result);
  }

  /** Does some work between a `batch` and a `done` event. */
  async announce({ cause, needs }: Pick<Batch, 'cause' | 'needs'>, changes: Change[], work: () => Promise<Summary>) {
    const group = inGroup(this.group);
    const startedAt = performance.now();
    const results: Result[] = [];
    this.#results = results;
    this.emit({ type: 'batch', ...group, cause, changes, ...(needs?.length && { needs }) });
    const { tests, broken, held } = await work();
    this.#results = undefined;
    for (const asker of this.#askers) asker.results &&= asker.results.concat(results);
    this.emit({
      type: 'done',
      ...group,
      passed: results.filter(({ outcome }) => outcome === 'pass').length,
      failed: results.filter(({ outcome }) => isFailure(outcome)).length,
      durationMs: Math.round(performance.now() - startedAt),
      ...(tests && { tests }),
      ...(broken?.length && { broken }),
      ...(held?.length && { held }),
    });
  }

  /** `taken` answers those whose batch has run, `all` the others too, and `stopped` says that there is no answer. */
  answer(whom: 'taken' | 'all' | 'stopped'): void {
    const isOver = ({ results }: Asker) => whom !== 'taken' || results !== undefined;
    for (const { results = [], settle } of this.#askers.filter(isOver))
      settle(whom === 'stopped' ? undefined : results);
    this.#askers = this.#askers.filter((asker) => !isOver(asker));
  }
}
