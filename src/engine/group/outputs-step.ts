import { isOutputOf } from '../../directives/outputs.js';
import { renderCommand } from '../../directives/templates/render.js';
import { inGroup } from '../../events.js';
import { Outputs } from '../../outputs/outputs.js';
import { pathsIn } from '../../project/match.js';
import { type Mark, matchesOf } from '../plan/mark.js';
import type { RuleRecord } from '../plan/record.js';
import { takesNoFiles } from '../plan/work.js';
import type { Dependent, Services } from './context.js';
import type { Step, StepResult } from './step.js';

const shared = new WeakMap<Services, Outputs>();

/**
 * Runs a step that has `outputs`, unless the step is up to date. A pass that leaves the same bytes is withheld, so that
 * nothing restarts, unless a command may have read the outputs while they were half written.
 */
export async function* runWithOutputs(step: Step, marks: Mark[], isFirstRun: boolean): AsyncGenerator<StepResult> {
  const { group, record } = step;
  const { services, rules } = group;
  const { rule } = record;
  const outputs = shared.get(services) ?? new Outputs(rules.project.cwd, services.runner.emit);
  shared.set(services, outputs);
  const attempt = await outputs.attempt(rules.project, rule);

  // A tool that stays running writes when it likes, and only what it takes to be out of date.
  const isResident = group.tools.residentOf(record).rounds !== undefined;
  const maySkip = !isResident && (isFirstRun || services.once || marks.every(({ origin }) => origin === 'build'));
  if (maySkip && 'command' in rule && attempt.isCurrent(!isFirstRun)) {
    const command = renderCommand(rule.command, () => '…').text;
    services.runner.emit({ type: 'skip', ...inGroup(rule.group), rule: rule.origin, command });
    if (attempt.skip() === 'changed') yield { outcome: 'passed', marks };
    return;
  }

  const isOutput = (path: string) => isOutputOf(rule, path);
  const dependents = attempt.isFirst ? [] : services.downstream(rule.group);
  // A command that is running may read the outputs while they are half written.
  const mayBeRead = dependents.some(({ state }) => state.kind === 'busy') || [group, ...dependents].some(isStarting);
  const records = [group, ...dependents].flatMap((one) => one.rules.records);
  const upToDate = records.filter((one) => ![...one.marks.values()].some(({ causes }) => causes.some(isOutput)));

  attempt.begin();
  const passed: StepResult[] = [];
  for await (const result of step.run(marks)) {
    if (result.outcome === 'passed') passed.push(result);
    else yield result;
  }
  const done = new Set(passed.flatMap((result) => result.marks));
  const hasPassedAll = passed.length > 0 && marks.every((mark) => mark.force !== undefined || done.has(mark));
  if (hasPassedAll && record.failures.length === 0) {
    await group.flush();
    const paths = takesNoFiles(rule) ? undefined : pathsIn(matchesOf(marks));
    const effect = await attempt.pass(paths, () => !isResident && record.marks.size === 0 && !group.isOutdated());
    if (effect === 'untouched') return;
    if (effect === 'rewritten' && !mayBeRead) {
      await services.feed.flush(isOutput);
      for (const one of upToDate) dropMarks(one, isOutput);
      for (const one of [group, ...dependents]) one.rules.unreported.take(({ path }) => isOutput(path));
      return;
    }
  }
  yield* passed;
}

function isStarting({ rules }: Pick<Dependent, 'rules'>): boolean {
  return rules.servers.all.some((server) => server.isStarting);
}

/** Rules that watch or import the outputs have been marked for files whose bytes are the same again. */
function dropMarks({ marks }: RuleRecord, isOutput: (path: string) => boolean): void {
  for (const [key, { origin, causes, force }] of marks) {
    if (origin === 'save' && !force && causes.length > 0 && causes.every(isOutput)) marks.delete(key);
  }
}
