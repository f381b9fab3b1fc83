import { isServer, isSimpleServer, type Rule } from '../../directives/rules.js';
import type { Mark } from './mark.js';
import type { RuleRecord } from './record.js';
import { isBuildOrServer } from './work.js';

/** What the records alone do not say. */
export interface Conditions {
  /** By `performance.now()`. */
  now: number;
  /** With `--continue`, a failure holds nothing but the servers that rest on it. */
  continues: boolean;
  /** See `Traits`. */
  chainsRules: boolean;
  /** False for a new mark that has to be left for now, as while spotter is paused. */
  mayRun(mark: Mark): boolean;
  /** Whether the rule's server, or one of its tests, fails. */
  hasFailingProcess(rule: Rule): boolean;
}

export interface DueRun {
  kind: 'run';
  record: RuleRecord;
  marks: Mark[];
  /** The marks that the rule owes again afterwards, because a rule above has yet to run for a newer save. */
  again: Mark[];
}

/** Nothing can run now. `until` is the end of the first quiet period, if one is all that a rule waits for. */
export interface NoRun {
  kind: 'none';
  until?: number;
}

/**
 * The first rule that can run, and the marks that it takes. No rule overtakes one above it that owes a run for the
 * same file. In a batch, `cursor` is the first record whose turn is not over, and new marks wait for the next batch.
 */
export function nextRun(records: RuleRecord[], conditions: Conditions, cursor?: number): DueRun | NoRun {
  let until: number | undefined;
  let above = new OwedAbove();
  for (const [index, record] of records.entries()) {
    const { rule } = record;
    if (record.file !== records[index - 1]?.file) above = new OwedAbove();
    const marks = owedMarks(record, conditions);
    if (marks.length === 0) continue;

    const holders = marks.some(({ state }) => state === 'held') ? failingAbove(records, record, conditions) : [];
    const active = holders.length > 0 ? marks.filter(({ state }) => state !== 'held') : marks;
    const waitsForNewer = conditions.chainsRules || rule.directive === 'test' || isBuildOrServer(rule);
    const isUnbuilt = unbuiltSteps(records, rule, conditions).length > 0;
    // A server would only have to restart again.
    const isPostponed = isServer(rule) && active.some((mark) => above.hasNewer(mark));
    const unblocked = isUnbuilt || isPostponed ? [] : active.filter((mark) => !above.blocks(rule, mark, waitsForNewer));
    const quietAt = quietPeriodEnd(rule, unblocked);
    if (quietAt > conditions.now) until = Math.min(quietAt, until ?? Infinity);
    const ready = quietAt > conditions.now ? [] : unblocked;

    const taken = cursor === undefined ? ready : ready.filter(({ state }) => state !== 'new');
    if (taken.length > 0 && index >= (cursor ?? 0)) {
      if (!isServer(rule)) return { kind: 'run', record, marks: taken, again: taken.filter(above.hasNewer) };
      // The new process has every save so far, also those that a failing test was keeping from the old one.
      const endsHold = holders.every((holder) => holder.rule.directive === 'test');
      return { kind: 'run', record, marks: endsHold ? marks : ready, again: [] };
    }
    if (!(isUnbuilt && conditions.continues)) above.add(rule, marks, ready, cursor !== undefined);
  }
  return { kind: 'none', ...(until !== undefined && { until }) };
}

/** The marks that count now. */
export function owedMarks({ marks }: RuleRecord, { mayRun }: Pick<Conditions, 'mayRun'>): Mark[] {
  return marks.size === 0 ? [] : [...marks.values()].filter((mark) => mark.state !== 'new' || mayRun(mark));
}

/** The failing rules that keep a rule from a run that it owes: a server's build steps, or else any above the rule. */
export function holdersOf(records: RuleRecord[], record: RuleRecord, conditions: Conditions): RuleRecord[] {
  const marks = owedMarks(record, conditions);
  const steps = unbuiltSteps(records, record.rule, conditions).filter(({ failures }) => failures.length > 0);
  if (marks.length > 0 && steps.length > 0) return steps;
  return marks.some(({ state }) => state === 'held') ? failingAbove(records, record, conditions) : [];
}

/** After a failure, holds what the rules below owe for the same files; without `causes`, all that is due. */
export function holdBelow(records: RuleRecord[], failed: RuleRecord, causes: string[] | undefined): void {
  const failedFor = new Set(causes);
  const savedAgain = new Set([...failed.marks.values()].flatMap((mark) => (mark.state === 'new' ? mark.causes : [])));
  for (const { rule, file, marks } of records.slice(records.indexOf(failed) + 1)) {
    if (file !== failed.file || (rule.directive === 'test' && failed.rule.directive === 'test')) continue;
    for (const mark of marks.values()) {
      const isHeldWhateverItsFiles = mark.state === 'due' && (!causes || (mark.force && isBuildOrServer(failed.rule)));
      if (startsRegardless(rule, mark) || !(isHeldWhateverItsFiles || mark.causes.some((path) => failedFor.has(path))))
        continue;
      // The failed rule runs again for a file that was saved again, and that run decides.
      mark.state = mark.causes.some((path) => savedAgain.has(path)) ? 'new' : 'held';
    }
  }
}

/** What the rules above a rule, in the same directive file, have yet to do. */
class OwedAbove {
  /** The files that a rule above owes a run for, in this batch and in the next. */
  readonly #due = new Set<string>();
  readonly #newer = new Set<string>();
  /** A build step has to run again, which outdates whatever would run below the step. */
  #isOutdated = false;
  #holdsForced = false;

  add(rule: Rule, marks: Mark[], ready: Mark[], isInBatch: boolean): void {
    for (const { state, causes } of marks)
      for (const path of causes) (state === 'new' && isInBatch ? this.#newer : this.#due).add(path);
    this.#isOutdated ||= ready.length > 0 && (rule.build || ready.some(({ force, state }) => force && state === 'due'));
    this.#holdsForced ||= isBuildOrServer(rule);
  }

  readonly hasNewer = ({ causes }: Mark): boolean =>
    this.#newer.size > 0 && causes.some((path) => this.#newer.has(path));

  blocks(rule: Rule, mark: Mark, waitsForNewer: boolean): boolean {
    if (startsRegardless(rule, mark)) return false;
    if (this.#isOutdated || (mark.force && this.#holdsForced) || (waitsForNewer && this.hasNewer(mark))) return true;
    return this.#due.size > 0 && mark.causes.some((path) => this.#due.has(path));
  }
}

/** The build steps that keep a server from starting, because they fail or have yet to run. */
function unbuiltSteps(records: RuleRecord[], server: Rule, conditions: Conditions): RuleRecord[] {
  if (!isServer(server) || server.builds.length === 0) return [];
  return records.filter(
    (step) => server.builds.includes(step.rule) && step.failures.length + owedMarks(step, conditions).length > 0,
  );
}

function failingAbove(records: RuleRecord[], record: RuleRecord, conditions: Conditions): RuleRecord[] {
  const isTest = ({ rule }: RuleRecord) => rule.directive === 'test';
  return (conditions.continues ? [] : records.slice(0, records.indexOf(record))).filter(
    (other) =>
      other.file === record.file &&
      !(isTest(other) && isTest(record)) &&
      (other.failures.length > 0 || conditions.hasFailingProcess(other.rule)),
  );
}

/** A request waits for no quiet period. */
function quietPeriodEnd({ debounceMs }: Rule, marks: Mark[]): number {
  if (!debounceMs || marks.some(({ origin }) => origin === 'request')) return -Infinity;
  return marks.reduce((last, { at }) => Math.max(last, at), -Infinity) + debounceMs;
}

/** A simple server has no build steps, so no rule above keeps the server from its first start. */
function startsRegardless(rule: Rule, { force }: Mark): boolean {
  return force === 'ensure' && isSimpleServer(rule);
}
