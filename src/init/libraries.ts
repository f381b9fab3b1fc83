import { basename, dirname, isOutside, join, relative } from '../base/paths.js';
import { memberName } from '../directives/sets.js';
import { PackagesOnDisk } from '../project/packages.js';
import { GitIgnores } from '../watch/ignoring/git-ignores.js';
import { below, tidy } from './globs.js';
import type { Manifest } from './manifest.js';
import type { ScriptReader } from './read/script-reader.js';
import { isWireit } from './read/wireit.js';
import { pipelineTask } from './read/workspace-runners.js';
import { commandsBehind, isLive, mainScript } from './scripts.js';
import { reach, type Task, taskOf, type Work, workOf } from './task.js';
import { compilerIn, USUAL_OUTPUT } from './tools/compilers.js';
import { dependenciesOf, workspacesOf } from './workspaces.js';

const BUILDS = /build|watch|compile|bundle|tsc|tsup|tsdown| -c?w\b/;
const RUNS_PROGRAM = /\b(node(mon)?|tsx|bun|deno|ts-node\S*|nest) (?!.*build)[^&|;]*\b(index|main|server|app|start)\b/;
const NO_INPUT =
  /^(\.|(tests?|__tests__|e2e|docs?|examples?|coverage|bench|LICEN[CS]E.*)$)|\.(md|log|lock|tsbuildinfo)$/;

/**
 * The sets that build a workspace's libraries: one for each way of building, the commonest first. A library whose
 * output one of the `running` tasks writes already, as `tsc -b -w` at the root does, is left out.
 */
export function librarySets(root: Manifest, reader: ScriptReader, running: Task[]): Task[] {
  const packages = workspacesOf(root);
  const used = new Set([root, ...packages].flatMap((one) => dependenciesOf(one, root)));
  const built = reach(running, true).flatMap(({ folder, asBuild }) => (folder === '.' && asBuild?.outputs) || []);
  const ways = new Map<string, { work: Work; libraries: Manifest[] }>();
  for (const manifest of packages.filter(({ folder }) => !built.some((path) => path.startsWith(`${folder}/`)))) {
    const script = mainScript(manifest);
    const dev = script === undefined ? [] : reach(reader.script(manifest, script)).filter(({ role }) => role !== 'all');
    const work = buildOf(manifest, root, reader) ?? (dev.length === 1 ? dev[0]?.asLibrary : undefined);
    const hasEntry = entryFolders(manifest).length > 0;
    const isLibrary = used.has(manifest)
      ? !dev.some((task) => runsProgram(task) || (!onlyBuilds(task) && !hasEntry))
      : dev.every(({ asBuild, role }) => asBuild || role === 'build') && (hasEntry || dev.length > 0);
    if (!work || !isLibrary) continue;
    const key = JSON.stringify([work.command, work.outputs]);
    const way = ways.get(key) ?? { work: { ...work, inputs: [] }, libraries: [] };
    way.work.inputs.push(...work.inputs, ...sharedSources(manifest, root));
    way.libraries.push(manifest);
    ways.set(key, way);
  }
  return [...ways.values()]
    .sort((a, b) => b.libraries.length - a.libraries.length)
    .map(({ work, libraries }, at) => {
      const folders = libraries.map(({ folder }) => folder);
      const each = {
        folders,
        globs:
          at === 0
            ? globsFor(
                folders,
                [...used].map(({ folder }) => folder),
                root,
              )
            : folders,
      };
      return taskOf('libs', '.', { ...work, inputs: [...new Set(work.inputs)], each });
    });
}

/** Puts the sets in the place of the libraries' own watchers and builds, and each task after the libraries that it uses. */
export function useLibraries(tasks: Task[], sets: Task[], root: Manifest, reader: ScriptReader): Task[] {
  const setOf = (folder: string) => sets.find(({ each }) => each?.folders.includes(folder));
  const buildsLibrary = (task: Task) => {
    const manifest = setOf(task.folder) && root.at(task.folder);
    const isOwn = manifest && (task.asBuild || ['build', mainScript(manifest)].includes(task.script ?? ''));
    return isOwn && (task.script === 'build' || reach(task).every(onlyBuilds));
  };
  const replace = (some: Task[]) => [
    ...new Set(some.map((task) => (buildsLibrary(task) && setOf(task.folder)) || task)),
  ];
  const visited = new Set(replace(tasks));
  const prebuilt = new Set<Task>();
  for (const task of visited) {
    if (task.each) continue;
    const named = [...task.needs, ...task.after].filter(buildsLibrary);
    task.members = replace(task.members);
    [task.needs, task.after] = [task.needs, task.after].map((some) => some.filter((one) => !named.includes(one))) as [
      Task[],
      Task[],
    ];
    for (const other of [...task.members, ...task.needs, ...task.after]) visited.add(other);

    const isLibraryBuild = (one: Task) => reader.buildsOnly(one, root, (folder) => setOf(folder) !== undefined);
    // Start commands run after what their own group needs, but before what its members need.
    const kept = task.first.filter(
      (one, at) => !(task.role === 'all' ? task.first.slice(at) : [one]).every(isLibraryBuild),
    );
    if (kept.length < task.first.length) for (const one of reach(task)) prebuilt.add(one);
    task.first = kept;
    const manifest = root.at(task.folder);
    if (task.role === 'all' || !manifest) continue;

    const folders = dependenciesOf(manifest, root).map(({ folder }) => folder);
    const usesAll = task.folder === '.' && (task.role === 'test' || prebuilt.has(task));
    const own = sets.filter((set) => usesAll || folders.some((folder) => setOf(folder) === set));
    // A development server that is not restarted for its own files follows the libraries' by itself too.
    const followsFiles = task.role === 'serve' && task.whole && task.ready && !task.program;
    if (task.role !== 'watch') (followsFiles ? task.after : task.needs).push(...own);
    // A group in a member's folder would take its place, unless it names the member.
    const members = [...named.filter(({ folder }) => !folders.includes(folder)), ...(setOf(task.folder) ? [task] : [])];
    task.needsMembers = members.map(({ folder }) => memberName(folder));
    if (task.folder !== '.') addSources(task, manifest, root, reader);
  }
  return replace(tasks);
}

function runsProgram({ program, command }: Task): boolean {
  return program !== undefined || RUNS_PROGRAM.test(command);
}

/** Whether a set's build can take the place of a task. In doubt the task is kept, and runs beside the set. */
function onlyBuilds(task: Task): boolean {
  const { role, asBuild, ready, command } = task;
  return (
    role === 'all' ||
    role === 'build' ||
    asBuild !== undefined ||
    (!ready && !runsProgram(task) && BUILDS.test(command))
  );
}

/** Lets an app see the packages that it uses as source, and builds it first if it runs its own build output. */
function addSources(task: Task, manifest: Manifest, root: Manifest, reader: ScriptReader): void {
  const isBuilt = task.first.length > 0 || task.needs.some(({ each }) => !each);
  const build = task.role === 'serve' && !isBuilt ? buildOf(manifest, root, reader) : undefined;
  const output = /(?:^|\s)(?:\.\/)?(dist|build|out)(?:\/|\s|$)/.exec(task.command)?.[1];
  if (build && output && /^(\w+=\S* )*node /.test(task.command)) {
    const inputs = [...build.inputs, ...sharedSources(manifest, root)];
    task.needs.push(taskOf('build', task.folder, { ...build, inputs, outputs: [output] }));
    Object.assign(task, { inputs: [], options: task.options?.filter((option) => option !== 'imports') });
  } else if (task.inputs.length > 0 && task.role !== 'watch' && !task.options?.includes('imports')) {
    task.inputs = [...task.inputs, ...sharedSources(manifest, root).filter((path) => path.endsWith('**'))];
  }
}

/** A package's `build` script as a step. */
function buildOf(manifest: Manifest, root: Manifest, reader: ScriptReader): Work | undefined {
  if (!manifest.scripts.has('build') || isLive('build', manifest)) return undefined;
  const command = `${manifest.manager} run build`;
  const declared = isWireit(manifest, 'build') ? reader.script(manifest, 'build') : undefined;
  if (declared?.role === 'build') {
    // The order of a set comes from package.json, so any other dependency is left to wireit.
    const folders = dependenciesOf(manifest, root).map(({ folder }) => folder);
    const isListed = [...declared.needs, ...declared.after].every(
      (one) => one.script === 'build' && folders.includes(one.folder),
    );
    const { inputs, excludes, outputs } = declared;
    if (isListed) return workOf('build', declared.command, { inputs, excludes, outputs });
  }
  const listed = [pipelineTask(root, 'build', manifest).outputs]
    .flat()
    .flatMap((glob) => /^(?:\{projectRoot\}\/|\.\/)?([\w-]+)(\/\*\*.*|\/)?$/.exec(`${glob ?? ''}`)?.[1] ?? []);
  const texts = commandsBehind(manifest.scripts.get('build') ?? '', manifest.scripts);
  const configured = texts
    .flatMap((text) => text.split('&&'))
    .flatMap((text) => compilerIn(text, manifest)?.step.outputs ?? []);
  const git = new GitIgnores(root.cwd, root.cwd);
  const isOutput = (name: string) =>
    listed.includes(name) ||
    !manifest.stat(name) ||
    git.reason(join(manifest.folder, name), true) ||
    /^(dist|out)$/.test(name);
  const guesses = [
    entryFolders(manifest).filter(isOutput),
    [...new Set(configured)].filter((path) => path !== '.' && !path.includes('..')),
    listed.filter((name) => USUAL_OUTPUT.test(name)).slice(0, 1),
  ];
  const outputs = guesses.find((some) => some.length > 0)?.toSorted();
  const sources = manifest
    .list('.')
    .filter(
      ({ path, isFolder }) =>
        !NO_INPUT.test(path) && !outputs?.includes(path) && !git.reason(join(manifest.folder, path), isFolder),
    )
    .sort((a, b) => Number(b.isFolder) - Number(a.isFolder))
    .map(({ path, isFolder }) => (isFolder ? below(path) : path.replace(/^.+(?=\.\w+$)/, '*')));
  const configs = manifest.list('.').filter(({ path }) => /^tsconfig.*\.json$/.test(path));
  // A shared tsconfig often extends another beside it.
  const extended = configs
    .flatMap(({ path }) => /"extends"\s*:\s*\[?\s*"(\.\.[^"]*)"/.exec(manifest.peek(path))?.[1] ?? [])
    .map((path) => path.replace(/(\.json)?$/, '.json').replace(/tsconfig[^/]*$/, 'tsconfig*.json'));
  return workOf('build', command, { inputs: [...sources, ...extended], outputs });
}

/** The folders in which a package's `main`, `exports` and the like lie. */
function entryFolders({ json, cwd }: Manifest): string[] {
  const paths = JSON.stringify([json.main, json.module, json.types, json.exports, json.bin]).match(
    /"[^"]*\/[^"]*"(?!:)/g,
  );
  const folders = (paths ?? [])
    .map((path) => tidy(path.slice(1, -1), cwd))
    .filter((path) => path.includes('/') && !isOutside(path));
  return [...new Set(folders.map((path) => path.split('/')[0] ?? ''))].filter((name) => !name.includes('*'));
}

/** The packages without a build that one uses, such as shared sources and settings. */
function sharedSources(manifest: Manifest, root: Manifest): string[] {
  return dependenciesOf(manifest, root)
    .filter(
      (other) =>
        !other.scripts.has('build') && !mainScript(other) && !/lint|prettier|jest|vitest/.test(basename(other.folder)),
    )
    .map(({ folder }) => below(relative(manifest.folder, folder)));
}

/** `packages/*` without its other folders, so that a new library joins by itself. Among many apps, just the folders. */
function globsFor(folders: string[], used: string[], root: Manifest): string[] {
  const disk = new PackagesOnDisk(root.cwd);
  return [...new Set(folders.map(dirname))].flatMap((parent) => {
    const own = folders.filter((folder) => dirname(folder) === parent);
    const others = disk.matching(`${parent}/*`).filter(({ folder }) => !own.includes(folder));
    if (parent === '.' || others.filter(({ folder }) => !used.includes(folder)).length > own.length) return own;
    return [`${parent}/*`, ...others.map(({ folder }) => `!${folder}`)];
  });
}
