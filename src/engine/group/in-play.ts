import { isServer, type Rule } from '../../directives/rules.js';
import { partOf, type Work } from '../plan/work.js';
import type { Backlog } from './backlog.js';

/**
 * Why later rules do not get a file: its run was `cancelled` and will be repeated, a build step or a server has
 * `broken` on it, or another rule has `failed`.
 */
export type Setback = 'cancelled' | 'broken' | 'failed';

/** Which files are still in play for the rules of one block, in one batch. */
export class InPlay {
  readonly #out = new Map<string, Setback>();
  /** Files with a failed test: out of play for all but other tests. */
  readonly #untested = new Map<string, Setback>();
  /** After the setback of a run that was for no file in particular, nothing is in play. */
  #whole: Setback | undefined;

  constructor(readonly backlog: Backlog) {}

  /** Without `paths`, everything. */
  takeOut(rule: Rule, setback: Setback, paths?: string[]): void {
    if (!paths) this.#whole ??= setback;
    for (const path of paths ?? []) (rule.directive === 'test' ? this.#untested : this.#out).set(path, setback);
  }

  /** Leaves files to the next batch, unless they are out of play already. */
  putOff(rule: Rule, paths: string[]): void {
    this.takeOut(
      rule,
      'cancelled',
      paths.filter((path) => !this.#out.has(path)),
    );
  }

  /** The part of some work that is in play. Of the rest, what must run some time goes to the backlog. */
  admit(work: Work): Work {
    const { rule } = work;
    if (this.#out.size + this.#untested.size === 0 && !this.#whole) return work;
    const setbackOf = (path: string) =>
      this.#whole ?? this.#out.get(path) ?? (rule.directive === 'test' ? undefined : this.#untested.get(path));
    // What runs for the whole must not overtake a build of some files.
    const ofWhole = this.#whole ?? [...this.#out.values()].find((setback) => setback !== 'failed');
    const admitted = partOf(work, (path) => !setbackOf(path), !ofWhole);
    const rest = { ...work, tests: work.tests.filter((test) => !admitted.tests.includes(test)) };
    const part = (setback: Setback) => partOf(rest, (path) => setbackOf(path) === setback, ofWhole === setback);
    this.backlog.defer(part('cancelled'));
    this.backlog.hold(part('broken'));
    // A build or a restart that is simply dropped would leave old code running.
    if (rule.build || rule.proxy || (isServer(rule) && rule.builds.length > 0)) this.backlog.hold(part('failed'));
    return admitted;
  }
}
