import type { Task } from '../../directives/rules.js';
import { describeFailure, isFailure } from '../../exec/outcome.js';
import type { Tasks } from '../../exec/tasks.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Traits } from '../plan/traits.js';

/** A group's rules, and the project that they are part of. */
interface GroupConfig {
  project: Project;
  spec: GroupSpec;
}

type State =
  | { kind: 'due' | 'passed' }
  | { kind: 'failed'; at: number; task: Task; command: string; reason: string; output: string | undefined };

/** A group's `start` commands. In a named group each has to pass, once. */
export class Setup {
  state: State = { kind: 'due' };
  /** Whether the group has had a turn, and so owes its `stop` commands. */
  began = false;
  /** The rules as they were before a reload that `finishReload` has yet to see to. */
  beforeReload: GroupConfig | undefined;
  readonly #passed = new Set<string>();
  #stopsFirst = false;

  constructor(
    readonly group: string,
    readonly tasks: Tasks,
    readonly traits: Traits,
  ) {}

  /** `drain` resolves when what a command has written is observed. */
  async run(project: Project, drain: () => Promise<void>): Promise<void> {
    if (this.#stopsFirst) await this.#undo(project);
    this.began = true;
    for (const task of this.#owed(project)) {
      const ran = await this.tasks.runOne(project, task);
      if (!ran) return;
      const { command, result } = ran;
      if (isFailure(result.outcome) && this.traits.startMustPass) {
        await drain();
        const failure = { task, command, reason: describeFailure(result), output: result.output };
        this.state = { kind: 'failed', at: performance.now(), ...failure };
        return;
      }
      this.#passed.add(project.keyOf(task));
    }
    this.state = { kind: 'passed' };
  }

  /** Tries a failure again, for something that happened at that time. What the command itself wrote is no reason. */
  retry(at = Infinity): void {
    if (this.state.kind === 'failed' && at > this.state.at) this.state = { kind: 'due' };
  }

  /** Has the `stop` commands run, and then all the `start` commands anew. */
  repeat(): void {
    if (this.state.kind !== 'passed') return;
    this.#stopsFirst = true;
    this.state = { kind: 'due' };
  }

  /** Runs the `stop` commands, after which all `start` commands are owed again. */
  async #undo(project: Project): Promise<void> {
    this.#stopsFirst = false;
    this.#passed.clear();
    await this.tasks.run(project, 'stop');
  }

  /** The `stop` commands have run, and the group is as it was before its first turn. */
  reset(): void {
    this.#passed.clear();
    [this.began, this.#stopsFirst, this.state] = [false, false, { kind: 'due' }];
  }

  /** Runs the `reload` hooks. A reload may also bring a named group new `start` commands, or mend one. */
  async finishReload(now: GroupConfig, endOldServers: () => Promise<unknown>): Promise<void> {
    const old = this.beforeReload;
    this.beforeReload = undefined;
    if (!old || !this.began) return;
    await this.tasks.run(now.project, 'reload');
    // A group that moves to another folder or other env files starts anew.
    const placeOf = ({ spec }: GroupConfig) => JSON.stringify([spec.dir, spec.env.map(({ path }) => path)]);
    if (placeOf(old) !== placeOf(now) && old.project.tasks('stop', this.group).length > 0) {
      await endOldServers();
      await this.#undo(old.project);
    }
    const isOver = this.state.kind === 'passed' && this.#owed(now.project).length === 0;
    if (this.traits.startMustPass && !isOver) this.state = { kind: 'due' };
  }

  #owed(project: Project): Task[] {
    return project.tasks('start', this.group).filter((task) => !this.#passed.has(project.keyOf(task)));
  }
}
