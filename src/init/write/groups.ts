import { relative } from '../../base/paths.js';
import { memberName } from '../../directives/sets.js';
import type { Choice } from '../choose.js';
import { retryRule } from '../connect.js';
import type { Manifest } from '../manifest.js';
import { literal } from '../shell.js';
import { has, reach, type Task, taskOf } from '../task.js';

// These are steered from the keyboard.
const TAKES_KEYS = /\b(jest|vitest|react-scripts test|(expo|react-native) start)\b/;

/** A task with a name of its own, and the tasks that have become its lines. */
export interface Group {
  name: string;
  task: Task;
  lines: Task[];
  after: Group[];
  needs: Group[];
  optional: boolean;
  /** For the group of a script's start commands: the groups that were made to come after it. */
  behind: Map<Task, Group>;
}

export function groupsOf(choice: Choice, root: Manifest): Group[] {
  const layout = new Layout(choice, root);
  const required = new Set(choice.main.map((task) => layout.place(task)));
  for (const { after, needs } of required) for (const other of [...after, ...needs]) required.add(other);
  for (const task of choice.tasks) if (!layout.isPartOfAnother(task)) layout.place(task);
  const named = new Set(layout.groups.flatMap(({ after, needs }) => [...after, ...needs]));
  for (const group of layout.groups) {
    group.optional = !required.has(group);
    if (!named.has(group)) group.lines = group.lines.map((line) => standingAlone(line, group.task));
  }
  return layout.groups;
}

/** Gives each task a group, or makes it a line of the group of the one task that uses it. */
class Layout {
  readonly groups: Group[] = [];
  readonly #groupOf = new Map<Task, Group>();
  readonly #absorbed = new Set<Task>();
  readonly #ofMain: Task[];
  /** A task is in these once for each task that waits for it, and for each that runs it or waits for it. */
  readonly #awaited: Task[];
  readonly #used: Task[];
  readonly #givenNames: Set<string>;

  constructor(
    readonly choice: Choice,
    readonly root: Manifest,
  ) {
    const all = reach(choice.tasks, true);
    this.#ofMain = reach(choice.main, true);
    this.#awaited = all.flatMap(({ after, needs }) => [...after, ...needs]);
    this.#used = [...this.#awaited, ...all.flatMap(({ members }) => members)];
    this.#givenNames = new Set(all.flatMap(({ each }) => each?.folders.map(memberName) ?? []));
  }

  isPartOfAnother(task: Task): boolean {
    return this.#absorbed.has(task) && this.#hasOneUser(task);
  }

  /** `setup` is the group with the start commands that `parent` runs before its members. */
  place(original: Task, parent?: Group, setup?: Group): Group {
    const earlier = (setup && !original.each ? setup.behind : this.#groupOf).get(original);
    if (earlier) return earlier;
    // Start commands that belong to an optional script must not hold up a task that others run without them.
    const mayWait = original.each || this.#ofMain.includes(original) || this.#hasOneUser(original);
    const isCopy = setup !== undefined && (this.#groupOf.has(original) || !mayWait);
    const name = this.#nameFor(original, isCopy, parent);
    const task = this.#merged(original, isCopy);
    const group: Group = { name, task, lines: [], after: [], needs: [], optional: true, behind: new Map() };
    this.groups.push(group);
    setup?.behind.set(original, group);
    if (!isCopy) this.#groupOf.set(original, group);
    this.#fill(group, setup);
    return group;
  }

  #fill(group: Group, setup: Group | undefined): void {
    const { name, task } = group;
    const { folder, first } = task;
    const parts = task.members.flatMap(partsOf);
    const inline = parts.filter(({ role, members }) => role === 'watch' || (role === 'all' && members.length === 0));
    const members = parts.filter((one) => !inline.includes(one));
    const isStep = (one: Task) => one.role === 'build' && !one.each && one.folder === folder && this.#hasOneUser(one);
    const steps = task.role === 'serve' ? task.needs.filter(isStep) : [];
    for (const one of [...task.members.filter((member) => !has(member, 'serve')), ...steps]) this.#absorbed.add(one);

    const isApart = members.length > 0 && first.length > 0;
    const before = isApart ? this.place(taskOf(`${name}:setup`, folder, { first }), undefined, setup) : setup;
    if (isApart) before?.lines.push(...retryRule(first, members, this.root));
    const own = [...steps, task];
    const named = (key: 'after' | 'needs') =>
      own.flatMap((one) => one[key]).flatMap((one) => (steps.includes(one) ? [] : this.place(one, group, setup)));
    const placed = members.map((one) => this.place(one, group, before));
    group.after = [...(setup && placed.length === 0 ? [setup] : placed), ...named('after')];
    group.needs = named('needs');

    const starts = [...(isApart ? [] : [task]), ...steps, ...inline].flatMap((one) => one.first);
    const rules = [...own, ...inline].filter(({ role }) => role !== 'all');
    group.lines = [...starts.map((one) => runFrom(folder, one)), ...rules];
    const notes = [task, ...inline].flatMap((one) => (one.role === 'all' ? one.notes : []));
    group.task = { ...task, notes, needsMembers: [...new Set(own.flatMap((one) => one.needsMembers ?? []))] };
  }

  /** A task with its only member taken in, unless that is a server with a group anyway, and nothing runs before it. */
  #merged(task: Task, isCopy: boolean): Task {
    const [only, ...more] = task.members;
    if (!only || more.length > 0 || only.each || this.#awaited.includes(only)) return task;
    if (!isCopy && only.source !== undefined && task.first.length === 0 && !has(only, 'watch')) return task;
    this.#absorbed.add(only);
    const { name, source } = task;
    const joined = { first: [...task.first, ...only.first], notes: [...task.notes, ...only.notes] };
    return this.#merged({ ...only, ...joined, name, source }, isCopy);
  }

  /** A script keeps its name, whichever group asks for it first. */
  #nameFor(task: Task, isCopy: boolean, parent: Group | undefined): string {
    const { tasks } = this.choice;
    const isTaken = (name: string) => this.#givenNames.has(name) || tasks.some((one) => groupName(one.name) === name);
    const own = groupName(task.name);
    const isFree = !isCopy && tasks.includes(task) ? !this.#givenNames.has(own) : !isTaken(own);
    const stem = isFree || !parent || task.each ? own : `${parent.name}:${own}`;
    let name = stem;
    for (let count = 2; !isFree && isTaken(name); count++) name = `${stem}-${count}`;
    this.#givenNames.add(name);
    return name;
  }

  #hasOneUser(task: Task): boolean {
    return this.#used.indexOf(task) === this.#used.lastIndexOf(task);
  }
}

/** A line of a group that no other names. Without a server or `outputs`, such a group has no build steps. */
function standingAlone(line: Task, { role }: Task): Task {
  if (line.role === 'serve' && line.whole && TAKES_KEYS.test(line.command)) return { ...line, options: ['input'] };
  return role === 'build' && line.role === 'build' && !line.each ? { ...line, options: ['initial'] } : line;
}

/** A member with `watch` rules is taken apart, since they cannot stay in a group that another names. */
function partsOf(task: Task): Task[] {
  if (task.role !== 'all' || !has(task, 'watch')) return [task];
  return [{ ...task, members: [] }, ...task.members.flatMap(partsOf)];
}

/** A start command, as run from a group's folder. */
function runFrom(folder: string, task: Task): Task {
  const command = `cd ${literal(relative(folder, task.folder)).raw} && ${task.command}`;
  return task.folder === folder ? task : { ...task, folder, command };
}

/** A script's name, without what would end an option or need quotes on the command line. */
function groupName(script: string): string {
  return script.replace(/[^\p{L}\p{N}_:.@/+-]/gu, '-').replace(/^-|^$/, '_');
}
