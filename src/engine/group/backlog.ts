import { asModified, type Change } from '../../base/change.js';
import { isServer, type Rule } from '../../directives/rules.js';
import { causesOf, hasWork, joinWork, partOf, type Work } from '../plan/work.js';

/** The work that earlier batches have left to a group's rules. */
export class Backlog {
  /** It joins the next batch, and causes one at `dueAt`. */
  #deferred = new Map<Rule, Work & { dueAt: number }>();
  /** It waits for a failure above its rule to clear. */
  #held = new Map<Rule, Work>();

  /** By `performance.now()`. Undefined if nothing is deferred. */
  get dueAt(): number | undefined {
    return this.#deferred.size > 0 ? Math.min(...[...this.#deferred.values()].map(({ dueAt }) => dueAt)) : undefined;
  }

  get held(): Rule[] {
    return [...this.#held.keys()];
  }

  has(rule: Rule): boolean {
    return this.#deferred.has(rule) || this.#held.has(rule);
  }

  defer(work: Work, dueAt = 0): void {
    const older = this.#deferred.get(work.rule);
    if (!hasWork(work)) return;
    this.#deferred.set(work.rule, { ...joinWork(older, work), dueAt: Math.max(dueAt, older?.dueAt ?? 0) });
  }

  hold(work: Work): void {
    if (hasWork(work)) this.#held.set(work.rule, joinWork(this.#held.get(work.rule), work));
  }

  takeDeferred(wanted: (rule: Rule) => boolean = () => true): Work[] {
    const works = [...this.#deferred.values()].filter(({ rule }) => wanted(rule));
    for (const { rule } of works) this.#deferred.delete(rule);
    return works;
  }

  takeHeld(rule: Rule): Work | undefined {
    const work = this.#held.get(rule);
    this.#held.delete(rule);
    return work;
  }

  /** No command is run for a file that has gone meanwhile. A server still has to restart. */
  forget(gone: ReadonlySet<string>): void {
    for (const works of [this.#deferred, this.#held] as Map<Rule, Work>[]) {
      for (const [rule, work] of works) {
        const left = isServer(rule) ? work : partOf(work, (path) => !gone.has(path), true);
        if (left !== work) left.matches = left.matches.filter(({ change }) => !gone.has(change.path));
        left.tests = left.tests.filter(({ change }) => !gone.has(change.path));
        if (hasWork(left)) works.set(rule, left);
        else works.delete(rule);
      }
    }
  }

  /** Hands the work on to the rules of a reload. Returns the changes of those that have no heir. */
  follow(heirOf: (rule: Rule) => Rule | undefined): Change[] {
    const orphans: Change[] = [];
    const inherit = <Item extends Work>(works: Map<Rule, Item>) =>
      new Map(
        [...works.values()].flatMap((work): [Rule, Item][] => {
          const rule = heirOf(work.rule);
          if (rule) return [[rule, { ...work, rule, tests: work.tests.map((test) => ({ ...test, rule })) }]];
          const isTest = work.rule.directive === 'test';
          orphans.push(...(isTest ? causesOf(work).map(asModified) : work.matches.map(({ change }) => change)));
          return [];
        }),
      );
    this.#deferred = inherit(this.#deferred);
    this.#held = inherit(this.#held);
    return orphans;
  }
}
