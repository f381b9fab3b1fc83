import { memberName } from '../../directives/sets.js';
import type { Manifest } from '../manifest.js';
import type { ScriptReader } from '../read/script-reader.js';
import { mainScript } from '../scripts.js';
import { reach, type Task, taskOf } from '../task.js';
import { buildStep, sharedSources } from './build-step.js';
import { onlyBuilds } from './sets.js';
import { dependenciesOf } from './workspaces.js';

/** Puts the sets in the place of the libraries' own watchers and builds, and each task after the libraries it uses. */
export function useSets(tasks: Task[], sets: Task[], root: Manifest, reader: ScriptReader): Task[] {
  const setOf = (folder: string) => sets.find(({ each }) => each?.folders.includes(folder));
  const isReplaced = (task: Task) => {
    const manifest = setOf(task.folder) && root.at(task.folder);
    if (!manifest) return false;
    const isDev = task.script !== undefined && task.script === mainScript(manifest);
    return task.script === 'build' || task.asBuild !== undefined || (isDev && reach(task).every(onlyBuilds));
  };
  const replace = (some: Task[]) => [...new Set(some.map((task) => (isReplaced(task) && setOf(task.folder)) || task))];
  const buildsLibraries = (start: Task) => reader.buildsOnly(start, root, (folder) => setOf(folder) !== undefined);

  const queue = new Set(replace(tasks));
  /** The tasks that came after a build of the libraries, which the sets now do. */
  const prebuilt = new Set<Task>();
  for (const task of queue) {
    if (task.each) continue;
    const named = [...task.needs, ...task.after].filter(isReplaced);
    task.members = replace(task.members);
    for (const key of ['needs', 'after'] as const) task[key] = task[key].filter((one) => !named.includes(one));
    for (const other of [...task.members, ...task.needs, ...task.after]) queue.add(other);

    // Start commands run after what their own group needs, but before what its members need.
    const { first, role, folder } = task;
    task.first = first.filter((one, at) => !(role === 'all' ? first.slice(at) : [one]).every(buildsLibraries));
    if (task.first.length < first.length) for (const one of reach(task)) prebuilt.add(one);
    const manifest = root.at(folder);
    if (role === 'all' || !manifest) continue;

    const used = dependenciesOf(manifest, root).map((one) => one.folder);
    const usesAll = folder === '.' && (role === 'test' || prebuilt.has(task));
    const own = sets.filter((set) => usesAll || used.some((one) => setOf(one) === set));
    if (role !== 'watch') (task.followsImports ? task.after : task.needs).push(...own);
    // A group in a member's folder would take its place, unless it names the member.
    const members = [...named.map((one) => one.folder).filter((one) => !used.includes(one)), folder];
    task.needsMembers = members.filter(setOf).map(memberName);
    if (folder !== '.') addSources(task, manifest, root, reader);
  }
  return replace(tasks);
}

/** Builds an app first if it runs its own build output, and lets it see the packages that it uses as source. */
function addSources(task: Task, manifest: Manifest, root: Manifest, reader: ScriptReader): void {
  const isBuilt = task.first.length > 0 || task.needs.some(({ each }) => !each);
  const output = /^(?:\w+=\S* )*node (?:.* )?(?:\.\/)?(dist|build|out)(?:\/|\s|$)/.exec(task.command)?.[1];
  const build = task.role === 'serve' && output && !isBuilt && buildStep(manifest, root, reader);
  const shared = sharedSources(manifest, root);
  if (build) {
    task.needs.push(
      taskOf('build', task.folder, { ...build, inputs: [...build.inputs, ...shared], outputs: [output] }),
    );
    Object.assign(task, { inputs: [], options: task.options?.filter((option) => option !== 'imports') });
  } else if (task.inputs.length > 0 && task.role !== 'watch' && !task.options?.includes('imports')) {
    task.inputs = [...task.inputs, ...shared];
  }
}
