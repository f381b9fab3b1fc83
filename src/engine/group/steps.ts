import type { CommandRule, PluginRule, Rule } from '../../directives/rules.js';
import { renderCommand } from '../../directives/templates/render.js';
import { inGroup, type Outcome } from '../../events.js';
import { describeFailure, isFailure } from '../../exec/outcome.js';
import { type Invocation, invocations } from '../../exec/placeholders.js';
import type { Match } from '../../project/match.js';
import type { DueTest } from '../../testing/targets.js';
import { type Batch, causesOf, type Work } from '../plan/work.js';
import type { InPlay } from './in-play.js';
import type { Stage } from './stage.js';

/** Runs the commands, tests or plugin of one rule at a time, and notes what comes of them. */
export class Steps {
  #interrupted = false;
  readonly #dropped = new Set<string>();

  constructor(
    readonly stage: Stage,
    readonly batch: Batch,
  ) {}

  /** Resolves with the files for which a command has passed, or undefined if no command has. */
  async run(work: Work, inPlay: InPlay): Promise<Match[] | undefined> {
    const { rule } = work;
    this.#interrupted = false;
    if (rule.directive === 'test') await this.#runTests(work, inPlay);
    else if (rule.directive === 'plugin') await this.#runPlugin(rule, work, inPlay);
    else if (rule.directive === 'refresh') this.#refresh(work);
    else if (rule.directive !== 'map') return this.#runCommands(rule, work, inPlay);
    return undefined;
  }

  interrupt(rule: Rule): void {
    if (this.#interrupted) return;
    this.skipRest();
    if (rule.directive === 'test') this.stage.suite?.stop('cancelled');
    else for (const run of this.stage.runner.running) if (run.job.owner === rule) run.end('cancelled');
  }

  /** The present rule starts no more commands. */
  skipRest(): void {
    this.#interrupted = true;
  }

  /** Returns their paths. */
  dropTests(tests: DueTest[]): string[] {
    const paths = tests.map(({ change }) => change.path);
    for (const path of paths) this.#dropped.add(path);
    return paths;
  }

  async #runCommands(owner: CommandRule, work: Work, inPlay: InPlay): Promise<Match[] | undefined> {
    const { project, runner, tasks, ledger } = this.stage;
    const commands: Invocation[] =
      work.matches.length > 0
        ? invocations(owner, work.matches, project.cwd)
        : [{ ...renderCommand(owner.command, () => ''), subjects: [] }];
    const passes: Match[][] = [];
    for (const command of commands) {
      if (runner.halted) break;
      const matches = command.subjects;
      const job = { project, group: owner.group, owner, command, paths: matches.map(({ change }) => change.path) };
      const result = this.#interrupted ? undefined : await runner.start(job).result;
      const outcome = result?.outcome ?? 'cancelled';
      if (outcome !== 'cancelled') ledger.failures.clear(owner, command.text, matches);
      if (outcome === 'pass') passes.push(matches);
      if (result && isFailure(outcome)) {
        const { output } = result;
        ledger.failures.add({ rule: owner, command: command.text, matches, reason: describeFailure(result), output });
      }
      this.#settle({ ...work, matches }, outcome, inPlay);
      if (result) await tasks.after(job, result);
    }
    return passes.length > 0 ? passes.flat() : undefined;
  }

  async #runPlugin(rule: PluginRule, work: Work, inPlay: InPlay): Promise<void> {
    const { project, plugins, ledger, tasks } = this.stage;
    const { matches } = work;
    const changes = matches.map(({ change }) => change);
    const outcome = await plugins.run(rule, changes, this.batch.everything ?? false);
    if (!outcome) return;
    ledger.failures.clear(rule, rule.module, matches);
    if (isFailure(outcome)) ledger.failures.add({ rule, command: rule.module, matches, reason: 'failed' });
    this.#settle(work, outcome, inPlay);
    const job = { project, owner: rule, command: { text: rule.module }, paths: changes.map(({ path }) => path) };
    if (rule.hooks) await tasks.after(job, { outcome, code: Number(outcome !== 'pass'), signal: null });
  }

  #refresh({ rule, matches }: Work): void {
    this.stage.runner.emit({
      type: 'refresh',
      ...inGroup(rule.group),
      paths: matches.map(({ change }) => change.path),
    });
  }

  async #runTests(work: Work, inPlay: InPlay): Promise<void> {
    const { project, suite, ledger } = this.stage;
    const undropped = work.tests.filter(({ change }) => !this.#dropped.has(change.path));
    const outcomes = await suite?.run(project, undropped);
    const outcomeOf = (test: DueTest) => outcomes?.get(test) ?? 'cancelled';
    const isRepeated = (test: DueTest) => this.#interrupted && outcomeOf(test) === 'cancelled';
    ledger.backlog.defer({ ...work, tests: work.tests.filter(isRepeated) });
    for (const test of work.tests.filter((one) => this.#stops(outcomeOf(one)))) {
      inPlay.takeOut(work.rule, isRepeated(test) ? 'cancelled' : 'failed', test.causes);
    }
  }

  #settle(work: Work, outcome: Outcome, inPlay: InPlay): void {
    const { rule, force } = work;
    if (outcome === 'cancelled') this.stage.ledger.backlog.defer(work);
    if (!this.#stops(outcome)) return;
    const isForAll = force && (rule.build || this.batch.top);
    const setback = outcome === 'cancelled' ? outcome : rule.build ? 'broken' : 'failed';
    inPlay.takeOut(rule, setback, isForAll ? undefined : causesOf(work));
  }

  #stops(outcome: Outcome): boolean {
    return outcome === 'cancelled' || (isFailure(outcome) && !this.stage.project.settings.continue);
  }
}
