import type { Task } from '../../directives/rules.js';
import { describeFailure, isFailure } from '../../exec/outcome.js';
import type { Tasks } from '../../exec/tasks.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Traits } from '../plan/traits.js';

type State =
  | { kind: 'due' | 'passed' }
  | { kind: 'failed'; at: number; task: Task; command: string; reason: string; output: string | undefined };

/** A group's `start` commands. In a named group each has to pass, once. */
export class Setup {
  state: State = { kind: 'due' };
  /** Whether the group has had a turn, and so owes its `stop` commands. */
  began = false;
  readonly #passed = new Set<string>();
  #stopsFirst = false;

  constructor(
    readonly group: string,
    readonly tasks: Tasks,
    readonly traits: Traits,
  ) {}

  /** `drain` resolves when what a command has written is observed. */
  async run(project: Project, drain: () => Promise<void>): Promise<void> {
    if (this.#stopsFirst) await this.undo(project);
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
  async undo(project: Project): Promise<void> {
    this.#stopsFirst = false;
    this.#passed.clear();
    await this.tasks.run(project, 'stop');
  }

  /** A reload may bring a named group new commands, or mend one. */
  reload(project: Project): void {
    if (this.traits.startMustPass && this.began)
      this.state = { kind: this.#owed(project).length > 0 ? 'due' : 'passed' };
  }

  /** Whether the group has moved to another folder or other env files, and has `stop` commands to run first. */
  mustUndo(old: { project: Project; spec: GroupSpec }, spec: GroupSpec): boolean {
    const placeOf = ({ dir, env }: GroupSpec) => JSON.stringify([dir, env.map(({ path }) => path)]);
    return this.began && placeOf(old.spec) !== placeOf(spec) && old.project.tasks('stop', this.group).length > 0;
  }

  #owed(project: Project): Task[] {
    return project.tasks('start', this.group).filter((task) => !this.#passed.has(project.keyOf(task)));
  }
}
