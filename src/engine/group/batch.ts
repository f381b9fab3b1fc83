import { listSome } from '../../base/text.js';
import { isServer } from '../../directives/rules.js';
import { hasRefilledFolder } from '../../project/build-output.js';
import { causesOf, type Mark, markFor, matchesOf, requestedNow } from '../plan/mark.js';
import { type DueRun, holdBelow, nextRun, owedMarks } from '../plan/next-run.js';
import type { RuleRecord } from '../plan/record.js';
import { isBuildOrServer } from '../plan/work.js';
import type { GroupContext } from './context.js';
import { Step, type StepResult } from './step.js';

/** One pass down a group's rules, in which each rule that is due gets one turn. */
export class Batch {
  /** The rule that has its turn, or had the last. */
  record: RuleRecord | undefined;
  #step: Step | undefined;
  /** The first rule whose turn is not over. */
  #cursor = 0;

  /** `everything` if all files were asked for. `top` if the group runs from its top. */
  constructor(
    readonly group: GroupContext,
    readonly kind: { everything: boolean; top: boolean; isFirstRun: boolean },
  ) {}

  async run(): Promise<void> {
    const { group } = this;
    while (!group.isOutdated()) {
      const next = nextRun(group.rules.records, group.conditions(), this.#cursor);
      if (next.kind === 'none') return;
      this.record = next.record;
      const outcome = await (isServer(next.record.rule) ? this.#restart(next) : this.#runStep(next));
      if (outcome === 'end-batch') return;
      if (outcome === 'done') this.#cursor = group.rules.records.indexOf(next.record) + 1;
      group.update();
    }
  }

  /** Makes the new marks of the rules whose turn is not over part of this batch. */
  admit(from = 0): Mark[] {
    const marks = this.group.rules.records.slice(from).flatMap((record) => [...record.marks.values()]);
    const admitted = marks.filter((mark) => mark.state === 'new' && this.group.mayJoin(mark));
    for (const mark of admitted) mark.state = 'due';
    return admitted;
  }

  /** Cancels the running rule if it has `interrupt`, and has been marked again. */
  interruptIfOutdated(): void {
    const { record, group } = this;
    if (!record?.run || !record.rule.interrupt || group.services.once) return;
    if (this.#hasNewMarks(record) || (record.rule.build && group.isOutdated())) this.cancelStep();
  }

  cancelStep(): void {
    this.#step?.cancel();
  }

  async #runStep({ record, marks, again }: DueRun): Promise<'done'> {
    const { group } = this;
    const { rule } = record;
    record.beginRun(marks);
    for (const mark of again) record.add({ ...mark, state: 'new' });
    const step = new Step(group, record, this.kind.everything);
    this.#step = step;
    const startedAt = Date.now();
    const isMember = rule.build && group.rules.spec.blocks[0]?.head?.set !== undefined;
    const slot = isMember ? group.services.slots.claim(() => group.update()) : undefined;
    try {
      if (slot) await group.until(() => slot.isGranted() || group.isOutdated());
      if (slot && !slot.isGranted()) step.cancel();
      const results = rule.outputs
        ? (await import('./outputs-step.js')).runWithOutputs(step, marks, this.kind.isFirstRun)
        : step.run(marks);
      for await (const result of results) this.#applyResult(record, result);
    } finally {
      slot?.release();
      record.endRun();
      group.tools.markNewRound(record);
    }
    // Whatever the result, another group's tool may have seen the outputs go, and has yet to see them come back.
    const { project } = group.rules;
    if (rule.build && project.widened.size > 0 && hasRefilledFolder(project, rule.dir, startedAt))
      group.services.noteBuild({ group: rule.group, hasNewFiles: true });
    if (!group.rules.records.includes(record)) {
      // A reload has removed the rule during its run.
      group.rules.handOver([record]);
      await group.tools.stop('removed');
    }

    const below = group.rules.records.slice(group.rules.records.indexOf(record) + 1);
    const isChained = rule.build || group.traits.chainsRules;
    const judgesFiles = ({ rule, marks }: RuleRecord) =>
      marks.size > 0 && (rule.directive === 'test' || isServer(rule));
    if (below.length > 0 && (isChained || below.some(judgesFiles))) {
      await group.flush();
      record.stopReading(performance.now());
    }
    // What a step has written joins the batch for the rules below the step.
    if (isChained && !group.hasWaitingRequest()) this.admit(group.rules.records.length - below.length);
    return 'done';
  }

  #applyResult(record: RuleRecord, { outcome, marks }: StepResult): void {
    const isForced = marks.some(({ force }) => force);
    if (outcome === 'cancelled') record.restore(marks);
    if (outcome === 'failed') this.#holdBelow(record, isForced && (record.rule.build || this.kind.top), marks);
    // A rule that is no build step may have written a server's files even if the rule has failed.
    if (outcome === 'cancelled' || outcome === 'no-round' || (outcome === 'failed' && record.rule.build)) return;

    const reason = { origin: 'build', at: performance.now(), source: this.group.loops.activity } as const;
    for (const server of this.group.rules.records) {
      if (!isServer(server.rule) || !this.group.rules.servers.of(server.rule)) continue;
      if (server.rule.builds.includes(record.rule)) {
        for (const match of matchesOf(marks)) server.add(markFor(match, reason, 'due'));
        if (isForced) server.force('run', reason, [], 'due');
      } else {
        // The server may have started after the save, but before this rule's writes. A later date has it restart.
        for (const mark of marks.flatMap(({ causes }) => causes.flatMap((path) => server.marks.get(path) ?? [])))
          if (mark.at < (this.group.rules.servers.of(server.rule)?.startedAt ?? 0)) mark.at = reason.at;
      }
    }
    if (record.rule.build) this.group.rebuilt();
  }

  /** `stopped` if the old process has ended, and the rules have to be looked at again before the new one starts. */
  async #restart({ record, marks }: DueRun): Promise<'done' | 'stopped' | 'end-batch'> {
    const { group } = this;
    const { servers, spec } = group.rules;
    const server = servers.of(record.rule);
    if (!server) throw new Error(`${record.rule.origin} has no server`);
    const isForced = marks.some(({ force }) => force);
    // A change may be older than the server, such as a build's output that was complete before the start.
    const isRestart = marks.some(({ force, at }) => force === 'run' || (!force && at >= server.startedAt));
    const mustStart = isRestart || (isForced && !server.isUp);
    if (!isRestart && !isForced)
      group.say('debug', `${record.rule.origin} is not restarted: it started after these changes`);

    const hadProcess = mustStart && (await Promise.all([server.stop(), servers.endReplaced()])).includes(true);
    // Stopping may take seconds, in which the build may have gone out of date.
    if (hadProcess && server.rule.builds.length + spec.needs.length + spec.env.length > 0) {
      await group.flush();
      return 'stopped';
    }
    record.beginRun(marks);
    try {
      if (mustStart) await group.loops.startServer(server, causesOf(marks.filter(({ force }) => !force)));
      if (isRestart) group.rebuilt();
      if (server.isStarting) await group.until(() => !server.isStarting || this.#isSuperseded(record));
    } finally {
      record.endRun();
    }
    if (server.isStarting) {
      // The rules below still wait for the server, in the next batch.
      record.force('ensure', requestedNow(), [], 'due');
      return 'end-batch';
    }
    if (server.failure) this.#holdBelow(record, isForced, marks);
    return 'done';
  }

  /** Whether newer work should not wait for a server to be ready. */
  #isSuperseded(server: RuleRecord): boolean {
    const { group } = this;
    const { records } = group.rules;
    if (group.isOutdated()) return true;
    const leading = records.slice(0, records.indexOf(server) + 1).filter(({ rule }) => isBuildOrServer(rule));
    return !group.services.once && (group.hasWaitingRequest() || leading.some((record) => this.#hasNewMarks(record)));
  }

  #hasNewMarks(record: RuleRecord): boolean {
    return owedMarks(record, this.group.conditions()).some(({ state }) => state === 'new');
  }

  #holdBelow(record: RuleRecord, isForAll: boolean, marks: Mark[]): void {
    const { records, project } = this.group.rules;
    if (project.settings.continue) return;
    holdBelow(records, record, isForAll ? undefined : causesOf(marks));
    for (const { rule, marks: owed } of project.settings.debug ? records.slice(records.indexOf(record) + 1) : []) {
      const held = causesOf([...owed.values()].filter(({ state }) => state === 'held'));
      if (held.length > 0)
        this.group.say('debug', `${rule.origin} skips ${listSome(held)}: an earlier rule did not pass`);
    }
  }
}
