import { type Emit, type EventNamed, inGroup } from '../../events.js';
import { isFailure } from '../../exec/outcome.js';

export type ResultEvent = EventNamed<'result'>;

/** What a `batch` event says. */
export type Heading = Pick<EventNamed<'batch'>, 'cause' | 'changes' | 'needs'>;

/** What a `done` event says beyond the counts of its commands. */
export type Summary = Pick<EventNamed<'done'>, 'tests' | 'broken' | 'held'>;

interface Asker {
  /** Undefined until the asker's batch has begun. */
  results?: ResultEvent[];
  settle(results?: ResultEvent[]): void;
}

/** Tells of one group's batches: as events, and to those who have asked for a batch. */
export class BatchEvents {
  #askers: Asker[] = [];
  /** Of the batch under way. */
  #results: ResultEvent[] | undefined;

  constructor(
    readonly group: string,
    readonly emit: Emit,
  ) {}

  /** Resolves with the results of the next batch, and of the batches that take over its rest. */
  nextResults(): Promise<ResultEvent[] | undefined> {
    return new Promise((settle) => this.#askers.push({ settle }));
  }

  /** All that was asked for so far is in the batch that begins. */
  beginRequests(): void {
    for (const asker of this.#askers) asker.results ??= [];
  }

  onResult(result: ResultEvent): void {
    if (result.directive !== 'on') this.#results?.push(result);
  }

  /** Does some work between a `batch` and a `done` event. */
  async announce({ cause, changes, needs }: Heading, work: () => Promise<Summary>): Promise<void> {
    const group = inGroup(this.group);
    const startedAt = performance.now();
    const results: ResultEvent[] = [];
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

  /** `begun` answers the askers whose batch has run, `all` the others too, and `stopped` says there is no answer. */
  answer(whom: 'begun' | 'all' | 'stopped'): void {
    const isOver = ({ results }: Asker) => whom !== 'begun' || results !== undefined;
    for (const { results = [], settle } of this.#askers.filter(isOver))
      settle(whom === 'stopped' ? undefined : results);
    this.#askers = this.#askers.filter((asker) => !isOver(asker));
  }
}
