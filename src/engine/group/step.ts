import { byPath } from '../../base/change.js';
import type { CommandRule, PluginRule } from '../../directives/rules.js';
import { renderCommand } from '../../directives/templates/render.js';
import { inGroup, type Outcome } from '../../events.js';
import { describeFailure, isFailure } from '../../exec/outcome.js';
import { type Invocation, invocations } from '../../exec/placeholders.js';
import type { Run } from '../../exec/runner.js';
import { type Match, pathsIn } from '../../project/match.js';
import type { Rounds } from '../../rounds/rounds.js';
import type { Resident, StepJob } from '../../serving/resident.js';
import type { DueTest } from '../../testing/targets.js';
import { type Mark, markFor, matchesOf } from '../plan/mark.js';
import type { RuleRecord } from '../plan/record.js';
import { takesNoFiles } from '../plan/work.js';
import type { GroupContext } from './context.js';

/** What has come of some of a run's marks. */
export interface StepResult {
  /** `no-round` if a resident step had nothing to do for the marks. */
  outcome: 'passed' | 'failed' | 'cancelled' | 'no-round';
  marks: Mark[];
}

/** One run of a rule that is no server: its commands, its tests or its plugin. */
export class Step {
  #isCancelled = false;
  #command: Run | undefined;

  /** `everything` if all files were asked for. */
  constructor(
    readonly group: GroupContext,
    readonly record: RuleRecord,
    readonly everything: boolean,
  ) {}

  async *run(taken: Mark[]): AsyncGenerator<StepResult> {
    const { rule } = this.record;
    const marks = this.#withFilesThatFailedTogether(taken);
    const matches = matchesOf(marks).sort((a, b) => byPath(a.change, b.change));
    if (rule.directive === 'test') yield* this.#runTests(rule, marks);
    else if (rule.directive === 'plugin') yield* this.#runPlugin(rule, marks, matches);
    else if ('command' in rule) yield* this.#runCommands(rule, marks, matches);
    else this.group.services.runner.emit({ type: 'refresh', ...inGroup(rule.group), paths: pathsIn(matches) });
  }

  /** Ends the running command, and starts no more. */
  cancel(): void {
    const { group, record } = this;
    if (this.#isCancelled || !record.run) return;
    this.#isCancelled = true;
    if (record.rule.directive === 'test') group.suite?.stop('cancelled');
    this.#command?.end('cancelled');
  }

  async *#runCommands(owner: CommandRule, marks: Mark[], matches: Match[]): AsyncGenerator<StepResult> {
    const { services, rules, tasks, tools } = this.group;
    const { project } = rules;
    const resident = owner.directive === 'watch' && takesNoFiles(owner) ? tools.residentOf(this.record) : undefined;
    const commands: Invocation[] =
      matches.length > 0
        ? invocations(owner, matches, project.cwd)
        : [{ ...renderCommand(owner.command, () => ''), subjects: [] }];
    const markOf = new Map(marks.map((mark) => [mark.match, mark]));
    for (const command of commands) {
      if (services.runner.halted) return;
      const { subjects, text } = command;
      const job = { project, group: owner.group, owner, command, paths: pathsIn(subjects) };
      const own = [undefined, ...subjects].map((match) => markOf.get(match)).filter((mark) => mark !== undefined);
      if (resident?.rounds && !(await this.#awaitRound(resident, resident.rounds, job, marks))) {
        yield { outcome: this.record.failures.length > 0 ? 'failed' : 'no-round', marks: own };
        return;
      }
      const isOver = this.#isCancelled || services.runner.halted;
      this.#command = isOver ? undefined : (resident?.run(job) ?? services.runner.start(job));
      if (resident) tools.widenWatch();
      const result = await this.#command?.result;
      // A tool that may have missed a save starts anew, and nothing rests on what it has built.
      if (resident?.rounds?.needsRestart && !services.once) {
        yield { outcome: 'cancelled', marks: own };
        return;
      }
      this.#command = undefined;
      if (result && result.outcome !== 'cancelled') {
        const failure = { reason: describeFailure(result), output: result.output };
        this.record.recordResult(text, subjects, isFailure(result.outcome) ? failure : undefined);
      }
      if (services.once) await resident?.stop();
      yield { outcome: outcomeOf(result?.outcome), marks: own };
      if (result) await tasks.after(job, result);
    }
  }

  /** False if the step's tool is running, and has had its time to react to the marks without beginning a round. */
  async #awaitRound(resident: Resident, rounds: Rounds, job: StepJob, marks: Mark[]): Promise<boolean> {
    const isAsked = marks.some(({ origin }) => origin === 'request');
    if (!isAsked && !job.owner.interrupt && !rounds.needsRestart && resident.suits(job)) {
      // The tool has heard of each save as it came, but not of a needed group's build.
      for (const { origin, at } of marks) if (origin === 'build') rounds.noteSave(at);
      await this.group.until(() => resident.hasNewRound || rounds.isSettled || this.group.isOutdated());
      if (!rounds.needsRestart) return resident.hasNewRound || !rounds.isSettled || !resident.rounds;
    }
    await resident.stop();
    return true;
  }

  async *#runPlugin(rule: PluginRule, marks: Mark[], matches: Match[]): AsyncGenerator<StepResult> {
    const { services, rules, tasks } = this.group;
    const job = { project: rules.project, owner: rule, command: { text: rule.module }, paths: pathsIn(matches) };
    const changes = matches.map(({ change }) => change);
    const outcome = await services.plugins.run(rule, changes, this.everything);
    if (!outcome) return;
    this.record.recordResult(rule.module, matches, isFailure(outcome) ? { reason: 'failed' } : undefined);
    yield { outcome: outcomeOf(outcome), marks };
    if (rule.hooks) await tasks.after(job, { outcome, code: Number(outcome !== 'pass'), signal: null });
  }

  async *#runTests(rule: CommandRule, marks: Mark[]): AsyncGenerator<StepResult> {
    const tests = new Map(marks.map((mark) => [{ ...(mark.match as DueTest), rule }, mark]));
    const sorted = [...tests.keys()].sort((a, b) => byPath(a.change, b.change));
    const outcomes = await this.group.suite?.run(this.group.rules.project, sorted);
    const ended = (test: DueTest) => {
      const outcome = outcomeOf(outcomes?.get(test));
      // A test that the user has stopped is not run again.
      return outcome === 'cancelled' && !this.#isCancelled ? 'failed' : outcome;
    };
    for (const outcome of ['passed', 'failed', 'cancelled'] as const) {
      const own = [...tests].flatMap(([test, mark]) => (ended(test) === outcome ? mark : []));
      if (own.length > 0) yield { outcome, marks: own };
    }
  }

  /** Files that failed a command together run the command together again, since any of the files may have been at fault. */
  #withFilesThatFailedTogether(marks: Mark[]): Mark[] {
    const { rule, failures } = this.record;
    const [first] = marks;
    if (takesNoFiles(rule) || rule.directive === 'plugin' || failures.length === 0 || !first) return marks;
    const paths = new Set(pathsIn(matchesOf(marks)));
    const isDue = ({ change }: Match) => paths.has(change.path);
    const fellows = failures.flatMap(({ matches }) => (matches.some(isDue) ? matches : []));
    return [...marks, ...fellows.filter((match) => !isDue(match)).map((match) => markFor(match, first, 'due'))];
  }
}

function outcomeOf(outcome: Outcome = 'cancelled'): StepResult['outcome'] {
  return outcome === 'cancelled' ? outcome : isFailure(outcome) ? 'failed' : 'passed';
}
