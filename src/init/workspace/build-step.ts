import { basename, isOutside, join, relative } from '../../base/paths.js';
import { GitIgnores } from '../../watch/ignoring/git-ignores.js';
import { below, tidy } from '../globs.js';
import type { Manifest } from '../manifest.js';
import type { ScriptReader } from '../read/script-reader.js';
import { isWireit } from '../read/wireit.js';
import { pipelineTask } from '../read/workspace-runners.js';
import { commandsBehind, isLive, mainScript } from '../scripts.js';
import { type Work, workOf } from '../task.js';
import { compilerIn, USUAL_OUTPUT } from '../tools/compilers.js';
import { dependenciesOf } from './workspaces.js';

const NO_INPUT =
  /^(\.|(tests?|__tests__|e2e|docs?|examples?|coverage|bench|LICEN[CS]E.*)$)|\.(md|log|lock|tsbuildinfo)$/;

/** A package's `build` script as a step. */
export function buildStep(manifest: Manifest, root: Manifest, reader: ScriptReader): Work | undefined {
  if (!manifest.scripts.has('build') || isLive('build', manifest)) return undefined;
  const declared = isWireit(manifest, 'build') ? reader.script(manifest, 'build') : undefined;
  if (declared?.role === 'build') {
    const { command, inputs, excludes, outputs, needs, after } = declared;
    // The order of a set comes from package.json, so any other dependency is left to wireit.
    const folders = dependenciesOf(manifest, root).map(({ folder }) => folder);
    const isListed = [...needs, ...after].every(({ script, folder }) => script === 'build' && folders.includes(folder));
    if (isListed) return workOf('build', command, { inputs, excludes, outputs });
  }
  const git = new GitIgnores(root.cwd, root.cwd);
  const isIgnored = (path: string, isFolder: boolean) =>
    git.reason(join(manifest.folder, path), isFolder) !== undefined;
  const outputs = outputsOf(manifest, root, (name) => isIgnored(name, true));
  const entries = manifest.list('.').sort((a, b) => Number(b.isFolder) - Number(a.isFolder));
  const sources = entries
    .filter(({ path, isFolder }) => !NO_INPUT.test(path) && !outputs?.includes(path) && !isIgnored(path, isFolder))
    .map(({ path, isFolder }) => (isFolder ? below(path) : path.replace(/^.+(?=\.\w+$)/, '*')));
  // A shared tsconfig often extends another beside it.
  const extended = entries
    .filter(({ path }) => /^tsconfig.*\.json$/.test(path))
    .flatMap(({ path }) => /"extends"\s*:\s*\[?\s*"(\.\.[^"]*)"/.exec(manifest.peek(path))?.[1] ?? [])
    .map((path) => path.replace(/(\.json)?$/, '.json').replace(/tsconfig[^/]*$/, 'tsconfig*.json'));
  return workOf('build', manifest.run('build'), { inputs: [...sources, ...extended], outputs });
}

/** The folders in which a package's `main`, `exports` and the like lie. */
export function entryFolders({ json, cwd }: Manifest): string[] {
  const entries = JSON.stringify([json.main, json.module, json.types, json.exports, json.bin]);
  const paths = (entries.match(/"[^"]*\/[^"]*"(?!:)/g) ?? []).map((path) => tidy(path.slice(1, -1), cwd));
  return [...new Set(paths.flatMap((path) => (!isOutside(path) && /^[^/*]+(?=\/)/.exec(path)?.[0]) || []))];
}

/** Globs for the packages that one uses as they are, such as shared sources and settings. */
export function sharedSources(manifest: Manifest, root: Manifest): string[] {
  return dependenciesOf(manifest, root).flatMap((other) => {
    const folder = relative(manifest.folder, other.folder);
    if (entryFolders(other).join() === 'src') return below(`${folder}/src`);
    const isPlain = !other.scripts.has('build') && !mainScript(other);
    return isPlain && !/lint|prettier|jest|vitest/.test(basename(folder)) ? below(folder) : [];
  });
}

/** By the first that says anything: the package's entry points, its compiler, and Turborepo or Nx. */
function outputsOf(manifest: Manifest, root: Manifest, isIgnored: (name: string) => boolean): string[] | undefined {
  const listed = [pipelineTask(root, 'build', manifest).outputs ?? []]
    .flat()
    .flatMap((glob) => /^(?:\{projectRoot\}\/|\.\/)?([\w-]+)(\/\*\*.*|\/)?$/.exec(`${glob}`)?.[1] ?? []);
  const compiled = commandsBehind(manifest.scripts.get('build') ?? '', manifest.scripts)
    .flatMap((text) => text.split('&&'))
    .flatMap((text) => compilerIn(text, manifest)?.step.outputs ?? []);
  const isBuilt = (name: string) =>
    [...listed, 'dist', 'out'].includes(name) || !manifest.stat(name) || isIgnored(name);
  const guesses = [
    entryFolders(manifest).filter(isBuilt),
    [...new Set(compiled)].filter((path) => path !== '.' && !isOutside(path)),
    listed.filter((name) => USUAL_OUTPUT.test(name)).slice(0, 1),
  ];
  return guesses.find((some) => some.length > 0)?.toSorted();
}
