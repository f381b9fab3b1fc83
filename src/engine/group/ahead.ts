import { asModified, byPath, type Change } from '../../base/change.js';
import { isServer, type Rule } from '../../directives/rules.js';
import { untimed } from '../../watch/net-change.js';
import { type Batch, causesOf, hasWork, joinWork, partOf, type Work, workFor } from '../plan/work.js';
import { workOf } from './failures.js';
import type { Stage } from './stage.js';

/** The work of one batch that has yet to have its turn: the batch's own, and what earlier ones have left. */
export class Ahead {
  readonly #works = new Map<Rule, Work>();

  constructor(
    readonly batch: Batch,
    readonly stage: Stage,
  ) {
    const { project, group, sources, ledger } = stage;
    const { backlog, failures } = ledger;
    const gone = new Set(batch.changes.flatMap(({ kind, path, from }) => from ?? (kind === 'removed' ? path : [])));
    if (gone.size > 0) {
      backlog.forget(gone);
      this.add(failures.forget(gone));
      if (group.name !== '') this.add(failures.mendedBy((rule) => [...gone].some((path) => project.sees(rule, path))));
    }
    // What a build step failed on may lie in the environment, or in a group that it needs.
    if (batch.top) this.add(failures.all.filter(({ rule }) => rule.build).map(workOf));
    this.add(backlog.takeDeferred());
    for (const rule of backlog.held.length > 0 ? group.rules : []) this.#release(rule);
    this.add(workFor(project, group, batch, sources));
    this.#postpone();
  }

  get all(): Work[] {
    return [...this.#works.values()];
  }

  /** The changes that reach a rule, or the group as a whole. */
  get changes(): Change[] {
    const reached = new Map<string, Change | undefined>(this.stage.group.env.map(({ path }) => [path, undefined]));
    for (const work of this.all) {
      const isLed = work.rule.directive === 'test' || work.matches.some(({ causes }) => causes);
      for (const change of isLed ? causesOf(work).map(asModified) : work.matches.map((match) => match.change))
        if (!reached.get(change.path)) reached.set(change.path, change);
    }
    const own = this.batch.changes.filter(({ path, from = path }) => reached.has(path) || reached.has(from));
    for (const { path, from } of own) {
      reached.delete(path);
      if (from !== undefined) reached.delete(from);
    }
    return [...own, ...[...reached.values()].filter((change) => change !== undefined)].map(untimed).sort(byPath);
  }

  add(works: Work[]): void {
    const { servers } = this.stage.ledger;
    for (const work of works) {
      const { rule } = work;
      if (!hasWork(work) || (isServer(rule) && !servers.of(rule))) continue;
      this.#works.set(rule, joinWork(this.#works.get(rule), work));
    }
  }

  /** A rule's work, when its turn has come. The rules before it may have freed some, or added to it. */
  take(rule: Rule): Work | undefined {
    this.#release(rule);
    if (rule.debounceMs) this.#postpone();
    const work = this.#works.get(rule);
    this.#works.delete(rule);
    return work;
  }

  /** A command has run for this work's files, so a server must restart for them however old their change is. */
  touch(ran: Work): void {
    for (const work of this.#works.values()) {
      const isOld = (work.at ?? Infinity) < (this.stage.ledger.servers.of(work.rule)?.startedAt ?? 0);
      if (isOld && causesOf(work).some(isAmong(causesOf(ran)))) work.at = performance.now();
    }
  }

  #release(rule: Rule): void {
    const held = this.stage.ledger.release(this.stage.project, rule);
    if (held) this.add([held]);
  }

  /** Puts off the work of rules whose own quiet period is not over, and what the later rules have for those files. */
  #postpone(): void {
    const { project, ledger } = this.stage;
    for (const { rule } of this.all.filter((work) => work.rule.debounceMs)) {
      const work = this.#works.get(rule);
      const dueAt = (work?.at ?? -Infinity) + (rule.debounceMs ?? 0);
      if (!work || dueAt <= performance.now()) continue;
      const waits = isAmong(causesOf(work));
      const rules = project.blockOf(rule)?.rules ?? [];
      for (const other of rules.slice(rules.indexOf(rule)).flatMap((one) => this.#works.get(one) ?? [])) {
        const free = partOf(other, (path) => !waits(path), other !== work);
        const rest = { ...other, tests: other.tests.filter((test) => !free.tests.includes(test)) };
        ledger.backlog.defer(partOf(rest, waits, other === work), dueAt);
        this.#works.delete(other.rule);
        this.add([free]);
      }
    }
  }
}

export function isAmong(paths: string[]): (path: string) => boolean {
  const set = new Set(paths);
  return (path) => set.has(path);
}
