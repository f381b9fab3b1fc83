import { dirname } from '../../base/paths.js';
import { PackagesOnDisk } from '../../project/packages.js';
import type { Manifest } from '../manifest.js';
import type { ScriptReader } from '../read/script-reader.js';
import { mainScript } from '../scripts.js';
import { reach, type Task, taskOf, type Work } from '../task.js';
import { buildStep, entryFolders, sharedSources } from './build-step.js';
import { dependenciesOf, workspacesOf } from './workspaces.js';

const BUILDS = /build|watch|compile|bundle|tsc|tsup|tsdown| -c?w\b/;
const RUNS_PROGRAM = /\b(node(mon)?|tsx|bun|deno|ts-node\S*|nest) (?!.*build)[^&|;]*\b(index|main|server|app|start)\b/;

/**
 * The sets that build a workspace's libraries: one for each way of building, the commonest first. A library whose
 * output one of the `running` tasks writes already, as `tsc -b -w` at the root does, is left out.
 */
export function librarySets(root: Manifest, reader: ScriptReader, running: Task[]): Task[] {
  const packages = workspacesOf(root);
  const used = new Set([root, ...packages].flatMap((one) => dependenciesOf(one, root).map(({ folder }) => folder)));
  const built = reach(running, true).flatMap(({ folder, asBuild }) => (folder === '.' && asBuild?.outputs) || []);
  const ways = new Map<string, { work: Work; folders: string[] }>();
  for (const manifest of packages.filter(({ folder }) => !built.some((path) => path.startsWith(`${folder}/`)))) {
    const script = mainScript(manifest);
    const dev = script === undefined ? [] : reach(reader.script(manifest, script)).filter(({ role }) => role !== 'all');
    const work = buildStep(manifest, root, reader) ?? (dev.length === 1 ? dev[0]?.asLibrary : undefined);
    if (!work || !isLibrary(manifest, dev, used.has(manifest.folder))) continue;
    const key = JSON.stringify([work.command, work.outputs]);
    const way = ways.get(key) ?? { work: { ...work, inputs: [] }, folders: [] };
    way.work.inputs = [...new Set([...way.work.inputs, ...work.inputs])];
    way.folders.push(manifest.folder);
    ways.set(key, way);
  }
  const sorted = [...ways.values()].sort((a, b) => b.folders.length - a.folders.length);
  return sorted.map(({ work, folders }, at) => {
    const shared = packages.flatMap((one) => (folders.includes(one.folder) ? sharedSources(one, root) : []));
    const globs = at === 0 ? globsFor(folders, used, root) : folders;
    return taskOf('libs', '.', { ...work, inputs: [...work.inputs, ...shared], each: { folders, globs } });
  });
}

/** Whether a set's build can take the place of a task. In doubt the task is kept, and runs beside the set. */
export function onlyBuilds(task: Task): boolean {
  const { role, asBuild, ready, command } = task;
  if (role === 'all' || role === 'build' || asBuild) return true;
  return !ready && !runsProgram(task) && BUILDS.test(command);
}

/** `dev` are the commands of the package's dev script. */
function isLibrary(manifest: Manifest, dev: Task[], isUsed: boolean): boolean {
  const hasEntry = entryFolders(manifest).length > 0;
  const isServer = dev.some((task) => task.ready && runsProgram(task));
  if (isUsed) return !isServer && (hasEntry || dev.every(onlyBuilds));
  return dev.length > 0 ? dev.every(({ asBuild, role }) => asBuild || role === 'build') : hasEntry;
}

function runsProgram({ program, command }: Task): boolean {
  return program !== undefined || RUNS_PROGRAM.test(command);
}

/** `packages/*` without its other folders, so that a new library joins by itself. Among many apps, just the folders. */
function globsFor(folders: string[], used: Set<string>, root: Manifest): string[] {
  const disk = new PackagesOnDisk(root.cwd);
  return [...new Set(folders.map(dirname))].flatMap((parent) => {
    const own = folders.filter((folder) => dirname(folder) === parent);
    const others = disk.matching(`${parent}/*`).filter(({ folder }) => !own.includes(folder));
    if (parent === '.' || others.filter(({ folder }) => !used.has(folder)).length > own.length) return own;
    return [`${parent}/*`, ...others.map(({ folder }) => `!${folder}`)];
  });
}
