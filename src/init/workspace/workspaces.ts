import { messageOf } from '../../base/errors.js';
import { lazy } from '../../base/lazy.js';
import { dependenciesIn, PackagesOnDisk } from '../../project/packages.js';
import { isObject, type Manifest } from '../manifest.js';

const yaml = lazy<typeof import('yaml')>('yaml');

const known = new WeakMap<Manifest, Manifest[]>();

/** The packages that package.json, pnpm-workspace.yaml or lerna.json lists. */
export function workspacesOf(root: Manifest): Manifest[] {
  const earlier = known.get(root);
  if (earlier) return earlier;
  const { workspaces } = root.json;
  const lerna =
    root.stat('lerna.json') && (root.readLoosely('lerna.json').packages ?? (workspaces ? [] : 'packages/*'));
  const globs = [isObject(workspaces) ? workspaces.packages : workspaces, pnpmGlobs(root), lerna].flat();
  const disk = new PackagesOnDisk(root.cwd);
  const matching = (negated: boolean) =>
    globs.flatMap((glob) =>
      typeof glob === 'string' && glob.startsWith('!') === negated
        ? disk
            .matching(glob.replace(/^!/, ''))
            .flatMap(({ folder, dependencies, fault }) => (dependencies || fault ? folder : []))
        : [],
    );
  const excluded = matching(true);
  const found = [...new Set(matching(false))].flatMap(
    (folder) => (!excluded.includes(folder) && root.at(folder)) || [],
  );
  known.set(root, found);
  return found;
}

/** The packages of the workspace that one depends on, directly or not. */
export function dependenciesOf(manifest: Manifest, root: Manifest): Manifest[] {
  const found = new Set([manifest]);
  for (const { json, folder } of found) {
    const keys = new Set<unknown>(dependenciesIn(json, folder, root.cwd));
    for (const other of workspacesOf(root))
      if (keys.has(other.json.name) || keys.has(`file:${other.folder}`)) found.add(other);
  }
  return [...found].slice(1);
}

function pnpmGlobs(root: Manifest): unknown {
  try {
    const text = root.readText('pnpm-workspace.yaml');
    const packages = (text && yaml().parse(text, { logLevel: 'error' })?.packages) || [];
    if (Array.isArray(packages) && packages.every((glob) => typeof glob === 'string')) return packages;
    root.faults.push(
      '"packages" in pnpm-workspace.yaml is not a list of folders; write it as one, with quotes around each',
    );
  } catch (error) {
    root.faults.push(`pnpm-workspace.yaml cannot be read (${messageOf(error).split(/:?\n/)[0]}); mend it`);
  }
  return [];
}
