import { join, relative } from '../../base/paths.js';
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

export function groupsOf({ tasks, main }: Choice, root: Manifest): Group[] {
  const groups: Group[] = [];
  const shared = new Map<Task, Group>();
  const all = reach(tasks, true);
  const edges = all.flatMap(({ members, after, needs }) => [...members, ...after, ...needs]);
  const hasOneUser = (task: Task) => edges.indexOf(task) === edges.lastIndexOf(task);
  const ofMain = reach(main, true);
  const awaited = new Set(all.flatMap(({ after, needs }) => [...after, ...needs]));
  const absorbed = new Set<Task>();
  const given = new Set(all.flatMap(({ each }) => each?.folders.map(memberName) ?? []));
  // A script keeps its name, whichever group asks for it first.
  const taken = new Set([...given, ...tasks.map(({ name }) => groupName(name))]);

  /** `setup` is the group with the start commands that `parent` runs before its members. */
  function place(original: Task, parent?: Group, setup?: Group): Group {
    const earlier = setup && !original.each ? setup.behind.get(original) : shared.get(original);
    if (earlier) return earlier;
    // Start commands that belong to one script must not hold up a task that others run without them.
    const isCopy =
      setup !== undefined &&
      (shared.has(original) || !(original.each || ofMain.includes(original) || hasOneUser(original)));
    const own = groupName(original.name);
    const isFree = !isCopy && tasks.includes(original) ? !given.has(own) : !taken.has(own);
    const stem = isFree || !parent || original.each ? own : `${parent.name}:${own}`;
    let name = stem;
    for (let count = 2; !isFree && taken.has(name); count++) name = `${stem}-${count}`;
    taken.add(name);
    given.add(name);

    const task = merged(original, isCopy, absorbed, awaited);
    const group: Group = { name, task, lines: [], after: [], needs: [], optional: true, behind: new Map() };
    groups.push(group);
    setup?.behind.set(original, group);
    if (!isCopy) shared.set(original, group);

    const parts = task.members.flatMap(partsOf);
    const inline = parts.filter((one) => one.role === 'watch' || (one.role === 'all' && one.members.length === 0));
    const members = parts.filter((one) => !inline.includes(one));
    const isStep = (one: Task) => one.role === 'build' && !one.each && one.folder === task.folder && hasOneUser(one);
    const steps = task.role === 'serve' ? task.needs.filter(isStep) : [];
    for (const one of [...task.members.filter((member) => !has(member, 'serve')), ...steps]) absorbed.add(one);

    const isApart = members.length > 0 && task.first.length > 0;
    const setupTask = taskOf(`${name}:setup`, task.folder, { first: task.first, envFile: task.envFile });
    const before = isApart ? place(setupTask, undefined, setup) : setup;
    if (isApart) before?.lines.push(...retryRule(task.first, members, root));
    const dependencies = (key: 'after' | 'needs') =>
      [...new Set([task, ...steps].flatMap((one) => one[key]))].flatMap((one) =>
        steps.includes(one) ? [] : place(one, group, setup),
      );
    group.after =
      members.length > 0 ? members.map((one) => place(inherit(one, task), group, before)) : [setup ?? []].flat();
    group.after.push(...dependencies('after'));
    group.needs = dependencies('needs');
    group.lines = [
      ...[...(isApart ? [] : [task]), ...steps, ...inline]
        .flatMap(({ first }) => first)
        .map((one) => from(task.folder, one)),
      ...[...steps, task, ...inline].filter(({ role }) => role !== 'all'),
    ];
    const notes = [task, ...inline].flatMap((one) => (one.role === 'all' ? one.notes : []));
    group.task = {
      ...task,
      notes,
      needsMembers: [...new Set([task, ...steps].flatMap((one) => one.needsMembers ?? []))],
    };
    return group;
  }

  const require = (group: Group) => {
    if (!group.optional) return;
    group.optional = false;
    [...group.after, ...group.needs].forEach(require);
  };
  for (const task of main) require(place(task));
  // A script that has become part of the main one is not written a second time.
  for (const task of tasks.filter((one) => !(absorbed.has(one) && hasOneUser(one)))) place(task);
  for (const group of groups.filter((one) => !groups.some(({ after, needs }) => [...after, ...needs].includes(one)))) {
    group.lines = group.lines.map((line) => {
      if (line.role === 'serve' && line.whole && TAKES_KEYS.test(line.command)) return { ...line, options: ['input'] };
      // Only a group that another one names has build steps without a server.
      return line.role === 'build' && group.task.role === 'build' && !line.each
        ? { ...line, options: ['initial'] }
        : line;
    });
  }
  return groups;
}

/** A task with its only member taken in, unless that is a server with a group anyway, and nothing runs before it. */
function merged(task: Task, isCopy: boolean, absorbed: Set<Task>, awaited: Set<Task>): Task {
  const [only, ...more] = task.members;
  if (!only || more.length > 0 || only.each || awaited.has(only)) return task;
  if (!isCopy && only.source !== undefined && task.first.length === 0 && !has(only, 'watch')) return task;
  absorbed.add(only);
  const { name, source } = task;
  const join = <Key extends 'first' | 'notes' | 'after' | 'needs'>(key: Key) =>
    [...task[key], ...only[key]] as Task[Key];
  const joined = { first: join('first'), notes: join('notes'), after: join('after'), needs: join('needs') };
  return merged({ ...inherit(only, task), ...joined, name, source }, isCopy, absorbed, awaited);
}

/** A member with `watch` rules is taken apart, since they cannot stay in a group that another names. */
function partsOf(task: Task): Task[] {
  return task.role === 'all' && has(task, 'watch')
    ? [{ ...task, members: [] }, ...task.members.flatMap(partsOf)]
    : [task];
}

function inherit(member: Task, { envFile, folder }: Task): Task {
  return envFile && !member.each ? { ...member, envFile: relative(member.folder, join(folder, envFile)) } : member;
}

/** A start command, as run from a group's folder. */
function from(folder: string, task: Task): Task {
  const command = `cd ${literal(relative(folder, task.folder)).raw} && ${task.command}`;
  return task.folder === folder ? task : { ...task, folder, command };
}

/** A script's name, without what would end an option or need quotes on the command line. */
function groupName(script: string): string {
  return script.replace(/[^\p{L}\p{N}_:.@/+-]/gu, '-').replace(/^-|^$/, '_');
}
