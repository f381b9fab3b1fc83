import { truncate } from '../base/text.js';
import type { CommandRule, PluginRule, Task } from '../directives/rules.js';
import { renderCommand } from '../directives/templates/render.js';
import { isFixed } from '../directives/templates/template.js';
import type { Exit } from '../events.js';
import { statusOf } from '../process/child.js';
import type { Project } from '../project/project.js';
import type { Job } from './job.js';
import type { Result } from './outcome.js';
import type { Runner } from './runner.js';

// A command with thousands of paths would not fit into its hook's own command line.
const LONGEST_VALUE = 10_000;

export type Flip = 'fixed' | 'broken';

type RuleJob = Pick<Job, 'project' | 'paths'> & { owner: CommandRule | PluginRule; command: { text: string } };

/** Runs one group's commands that no file triggers: `start`, `stop` and the hooks. */
export class Tasks {
  /** Whether a rule last passed, for each of its files. */
  readonly #passed = new Map<string, boolean>();
  #last: Promise<void> = Promise.resolve();

  constructor(
    readonly group: string,
    readonly runner: Runner,
  ) {}

  run(project: Project, when: 'stop' | 'idle' | 'reload'): Promise<void> {
    return this.#inTurn(project, project.tasks(when, this.group), [], {});
  }

  /** Undefined if it is cancelled, or spotter is stopping. */
  async runOne(
    project: Project,
    owner: Task,
    paths: string[] = [],
    values: Record<string, string> = {},
  ): Promise<{ command: string; result: Result } | undefined> {
    if (this.runner.halted && owner.when !== 'stop') return undefined;
    if (owner.when === 'stop' && (await this.runner.options.mayStop?.(owner)) === false) return undefined;
    const command = renderCommand(owner.command, (name) => truncate(values[name] ?? '', LONGEST_VALUE));
    const result = await this.runner.start({ project, group: this.group, owner, command, paths }).result;
    return result.outcome === 'cancelled' ? undefined : { command: command.text, result };
  }

  /** Runs the hooks for a rule's command. Tests bring their own flips, which outlast a restart. */
  after(job: RuleJob, result: Result, flips?: Flip[]): Promise<void> {
    if (result.outcome === 'cancelled') return Promise.resolve();
    const passed = result.outcome === 'pass';
    return this.#hooks(job, result, [passed ? 'pass' : 'fail', ...new Set(flips ?? this.#flips(job, passed))]);
  }

  crashed(job: RuleJob, exit: Exit): Promise<void> {
    return this.#hooks(job, exit, ['crash']);
  }

  /** Resolves when no hook is running. */
  idle(): Promise<void> {
    return this.#last;
  }

  #hooks({ project, owner, command, paths }: RuleJob, exit: Exit, events: Task['when'][]): Promise<void> {
    const hooks = events.flatMap((event) => project.hooks(event, owner));
    return this.#inTurn(project, hooks, paths, { command: command.text, status: String(statusOf(exit)) });
  }

  #flips({ project, owner, paths }: RuleJob, passed: boolean): Flip[] {
    if (project.hooks('fixed', owner).length + project.hooks('broken', owner).length === 0) return [];
    // A command without placeholders judges the whole project, whichever file set it off.
    const subjects = 'command' in owner && isFixed(owner.command) ? [''] : paths;
    const keys = subjects.map((path) => [project.blockOf(owner)?.file, owner.source, path].join('\0'));
    const flipped = keys.some((key) => this.#passed.get(key) === !passed);
    for (const key of keys) this.#passed.set(key, passed);
    return flipped ? [passed ? 'fixed' : 'broken'] : [];
  }

  /** Tests that run side by side may end together, but their hooks share one terminal. */
  #inTurn(project: Project, tasks: Task[], paths: string[], values: Record<string, string>): Promise<void> {
    if (tasks.length === 0) return Promise.resolve();
    this.#last = this.#last.then(async () => {
      for (const owner of tasks) await this.runOne(project, owner, paths, values);
    });
    return this.#last;
  }
}
