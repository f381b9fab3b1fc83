import { asModified, byPath, type Change } from '../../base/change.js';
import { basename, contains, dirname, resolve, toRelative, upwards, withSlash } from '../../base/paths.js';
import { addTo } from '../../base/sets.js';
import type { Mirror } from '../mirror.js';
import { statEntry, statPath } from '../stamp.js';
import { withoutSpareNames } from './one-name.js';
import { trace } from './trace.js';

/**
 * The changes that watching would report, had these files been saved: each under all the names that lead to it.
 * With `entries`, a link among them stands for a change of the link itself, as it does in git.
 */
export function underEveryName(mirror: Mirror, changes: Change[], { entries = false } = {}): Change[] {
  const { scope } = mirror;
  const { cwd } = scope;
  const linksThrough = linksOf(mirror);
  const anyLinks = linksThrough.size > 0 || !mirror.linked.isEmpty;
  let byInode: Map<string, Set<string>> | undefined;
  const all = new Map<string, Change>();
  for (const change of changes) {
    const dir = change.dir ?? false;
    const absolute = resolve(cwd, change.path);
    if (entries && statPath(absolute)?.kind === 'folder') {
      for (const path of filesBehind(mirror, absolute)) all.set(path, asModified(path));
      for (const link of linksThrough.get(absolute) ?? [])
        all.set(toRelative(cwd, link), asModified(toRelative(cwd, link)));
      continue;
    }
    const own = entries || dir ? undefined : statEntry(absolute);
    if (!anyLinks && mirror.folders.has(dirname(absolute)) && !own?.isSymbolicLink() && (own?.nlink ?? 1) === 1) {
      all.set(change.path, change);
      continue;
    }
    const real = entries || dir ? withSlash(trace(cwd, dirname(absolute))) + basename(absolute) : trace(cwd, absolute);
    const inode = entries || dir ? undefined : sharedInodeOf(real);
    if (inode) byInode ??= hardLinksOf(mirror);
    const reals = [real, ...((inode && byInode?.get(inode)) || [])];
    const names = reals
      .flatMap((one) => [...namesOf(mirror, one), ...(dir ? [] : (linksThrough.get(one) ?? []))])
      .map((name) => toRelative(cwd, name))
      .filter((name) => scope.wants(name, dir));
    // An unwanted name stays, to be explained. One behind a link that is not followed gives way to the real one.
    if (!scope.wants(change.path, dir)) names.push(change.path);
    else if (names.length === 0) names.push(toRelative(cwd, real));
    for (const path of names) if (path === change.path || !all.has(path)) all.set(path, { ...change, path });
  }
  return withoutSpareNames(scope, [...all.values()].sort(byPath));
}

/** A link to a folder that is new or repointed has changed each file behind it. */
function filesBehind({ scope, folders }: Mirror, link: string): string[] {
  return [...folders.values()]
    .filter(({ path }) => contains(link, path))
    .flatMap(({ path, entries }) =>
      [...entries].flatMap(([name, entry]) => (entry === 'folder' ? [] : `${path}/${name}`)),
    )
    .map((path) => toRelative(scope.cwd, path))
    .filter((path) => scope.wants(path, false));
}

/** The folders of the path need not exist yet. */
function namesOf(mirror: Mirror, real: string): string[] {
  return upwards(real).flatMap((above) => mirror.at(above).map(({ path }) => resolve(path, toRelative(above, real))));
}

/** The links to files, dangling ones too, by each real path that they lead through. */
function linksOf(mirror: Mirror): Map<string, Set<string>> {
  const links = new Map<string, Set<string>>();
  for (const holder of mirror.folders.values()) {
    const { path, real } = holder;
    for (const name of holder.links ?? []) {
      if (holder.entries.get(name) === 'folder') continue;
      const link = withSlash(path) + name;
      const end = trace(real, name, (folder, step) => addTo(links, withSlash(folder) + step, link));
      addTo(links, end, link);
    }
  }
  return links;
}

function hardLinksOf(mirror: Mirror): Map<string, Set<string>> {
  const { cwd } = mirror.scope;
  const byInode = new Map<string, Set<string>>();
  for (const path of mirror.files()) {
    const inode = sharedInodeOf(resolve(cwd, path));
    if (inode) addTo(byInode, inode, trace(cwd, path));
  }
  return byInode;
}

/** Undefined unless the file has several hard links. */
function sharedInodeOf(path: string): string | undefined {
  const stats = statPath(path)?.stats;
  return stats && stats.nlink > 1 ? `${stats.dev}:${stats.ino}` : undefined;
}
