import type { MarkedChange } from '../../base/change.js';
import type { Rule } from '../../directives/rules.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';

/** The changes that a group's rules or env files see, directly or through imports. */
export function changesFor<Item extends MarkedChange>(project: Project, spec: GroupSpec, changes: Item[]): Item[] {
  // The watcher has left out what no rule sees.
  if (project.groups.size === 1 && project.widened.size === 0) return changes;
  const sees = (path: string, dir = false) => seesPath(project, spec, spec.rules, path, dir);
  const isSeen = ({ path, from, dir, late }: Item) =>
    !late && (sees(path, dir) || (from !== undefined && sees(from, dir)));
  const followers = spec.rules.filter((rule) => rule.imports);
  if (followers.length === 0) return changes.filter(isSeen);
  const isFollowed = (root: string) => followers.some((rule) => project.sees(rule, root));
  const lists = new Set(changes.map(({ importers }) => importers));
  const own = new Set([...lists].filter((importers) => importers?.some(isFollowed)));
  return changes.filter((change) => own.has(change.importers) || isSeen(change));
}

/** Whether a change to a path, of which nothing more is known yet, may reach some of a group's rules. */
export function mayConcern(project: Project, spec: GroupSpec, rules: Rule[], path: string): boolean {
  if (rules.some((rule) => rule.imports) && project.scope.extra?.wants(path)) return true;
  return seesPath(project, spec, rules, path, false) || seesPath(project, spec, rules, path, true);
}

function seesPath(project: Project, { env }: GroupSpec, rules: Rule[], path: string, dir: boolean): boolean {
  return (
    rules.some((rule) => (!dir || rule.dirs) && project.sees(rule, path, dir)) || env.some((file) => file.path === path)
  );
}
