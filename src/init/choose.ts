import { connect, yieldPorts } from './connect.js';
import type { Manifest } from './manifest.js';
import { readProcfile } from './read/procfile.js';
import { ScriptReader } from './read/script-reader.js';
import { nodeTests } from './read/test-runners.js';
import { devScripts, isLive, mainScript, TASK_NAME, watches } from './scripts.js';
import { has, reach, type Task, taskOf } from './task.js';
import { nxServers } from './workspace/nx.js';
import { librarySets } from './workspace/sets.js';
import { useSets } from './workspace/use-sets.js';
import { workspacesOf } from './workspace/workspaces.js';

export interface Choice {
  tasks: Task[];
  /** Those that a bare `spotter` runs. */
  main: Task[];
  /** The test rule, if no script has brought it in. */
  tests?: Task;
}

/** A task for each dev script, unused configuration, workspace and Procfile of a project, and for its tests. */
export function choose(root: Manifest, readsWorkspaces: boolean): Choice {
  const reader = new ScriptReader(readsWorkspaces);
  const scripts = devScripts(root).map((name) => reader.script(root, name));
  const uses = (tool: RegExp) => [...root.scripts.values()].some((text) => watches(text, root.scripts, tool));
  const configured = [
    root.json.watch !== undefined && !uses(/npm-watch/) && 'npm-watch',
    (root.json.nodemonConfig !== undefined || root.stat('nodemon.json')) && !uses(/nodemon|npm-watch/) && 'nodemon',
  ].flatMap((tool) => (tool ? { ...reader.command(root, tool, tool), source: 'its configuration' } : []));
  const workspaces = workspacesOf(root).flatMap((one) => {
    const name = mainScript(one);
    return name === undefined ? [] : reader.script(one, name);
  });
  workspaces.push(...nxServers(root));
  const procfile = [readProcfile(root, reader) ?? []].flat();

  const name = mainScript(root);
  const named = name === undefined ? [] : [reader.script(root, name)];
  const isPlainStart =
    name === 'start' &&
    !isLive(name, root) &&
    reach(named).every(({ folder, members }) => folder === '.' && members.length < 2);
  const ranks = [
    isPlainStart ? [] : named,
    procfile.filter(({ source }) => source === 'Procfile.dev'),
    compatible(scripts.filter((task) => isLive(task.name, root) && !(task.whole && TASK_NAME.test(task.name)))),
    compatible(configured),
    workspaces,
    procfile,
    named,
    compatible(scripts.filter(({ name }) => name !== 'test' && !name.startsWith('lint'))),
  ];
  const chosen = ranks.find((tasks) => tasks.length > 0) ?? [];
  // A watching compiler and a restarter are often two scripts, for two terminals.
  const top = taskOf('', '.', { members: chosen });
  // A script that runs with other variables is another task, and its plain form would only repeat it.
  const isRepeated = (task: Task) =>
    reach(chosen).some((one) => one !== task && one.folder === task.folder && one.script === task.script);
  const idle = workspaces.filter((task) => !isRepeated(task));
  const others = [...scripts.filter((task) => !isForProduction(task, root)), ...configured, ...idle, ...procfile];
  const watching = takeTests(top, root);
  connect([top, ...others], root);
  yieldPorts([top]);

  const work = watching.length === 0 && hasTestRunner(root) ? nodeTests(root) : undefined;
  const tests = work && taskOf('tests', '.', work);
  const sets = readsWorkspaces ? librarySets(root, reader, chosen) : [];
  top.members = chosen.length > 0 ? [...top.members, ...watching] : sets;
  const [, ...tasks] = useSets([top, ...others, ...(tests ? [tests] : [])], sets, root, reader);
  return { main: top.members, tasks: [...new Set([...top.members, ...sets, ...tasks])], tests };
}

function hasTestRunner({ scripts, json }: Manifest): boolean {
  return scripts.has('test') || /"(vitest|jest|mocha|ava)"/.test(JSON.stringify(json.devDependencies ?? {}));
}

/** Takes out the test runners that ran beside other commands, and gives a test rule for each. */
function takeTests(top: Task, root: Manifest): Task[] {
  return reach(top.members).flatMap((parent) =>
    parent.members.flatMap((member) => {
      const manifest = parent.members.length > 1 && member.whole && member.first.length === 0 && root.at(member.folder);
      const work = manifest && member.role === 'serve' && nodeTests(manifest, member.command);
      if (!work) return [];
      parent.members = parent.members.filter((other) => other !== member);
      return taskOf('tests', member.folder, work);
    }),
  );
}

/** Such a script gets a group only if it is the main one, or another one runs it. */
function isForProduction({ name, source = '' }: Task, root: Manifest): boolean {
  if (isLive(name, root)) return false;
  return /^start$|prod|staging|preview/i.test(name) || /=production\b|\b(preview|pm2|next start)\b/.test(source);
}

/** Of scripts that no other runs: all that only watch, and one server, since two may want the same port. */
function compatible(tasks: Task[]): Task[] {
  const called = tasks.flatMap((task) => reach(task).slice(1));
  const free = tasks.filter((task) => !called.includes(task));
  const lateness = ({ name }: Task) =>
    2 * Number(TASK_NAME.test(name) || /prod|debug|inspect/.test(name)) + Number(!/dev/.test(name));
  const [server] = free.filter((task) => has(task, 'serve')).toSorted((a, b) => lateness(a) - lateness(b));
  return free.filter((task) => task === server || !has(task, 'serve'));
}
