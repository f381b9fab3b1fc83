import { asModified, type Change } from '../../base/change.js';
import { isServer } from '../../directives/rules.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import { touchesEnv } from '../group/agenda.js';
import type { Groups, Role } from '../group/groups.js';
import { type Batch, rulesAtStart, type Sources, type Work, workFor } from '../plan/work.js';

/** What some changes come to in one group, provided that nothing fails. */
export interface Forecast {
  group: GroupSpec;
  batch: Batch;
  works: Work[];
}

/** Follows changes from group to group. */
export function forecast(
  project: Project,
  changesOf: (group: GroupSpec) => Change[],
  everything: boolean,
  sources: Sources,
): Forecast[] {
  const rebuilt = new Set<string>();
  return [...project.groups.values()].map((group) => {
    const changes = changesOf(group);
    const needs = group.needs.filter((name) => rebuilt.has(name));
    const top = needs.length > 0 || (!everything && touchesEnv(changes, group));
    const batch: Batch = { cause: 'request', changes, everything, top, needs };
    const works = workFor(project, group, batch, sources);
    const renews = ({ rule, matches }: Work) => rule.build || (isServer(rule) && matches.length > 0);
    if (top || works.some(renews)) rebuilt.add(group.name);
    return { group, batch, works };
  });
}

/**
 * `spotter run`: begins the groups that have work for some changes, or for all files. What these write may be work for
 * further groups, which then begin too.
 */
export async function runOnce(groups: Groups, changes: Change[] | undefined, sources: Sources): Promise<void> {
  const { project } = groups;
  const all = changes ?? (project.groups.size > 1 ? sources.files().map(asModified) : []);
  const begun = new Map<string, Role>();
  let roles = rolesOf(
    forecast(project, () => all, !changes, sources),
    project.settings.only,
  );
  while (roles.size > 0 && !groups.runner.halted) {
    for (const [name, role] of roles) begun.set(name, role);
    groups.begin(roles);
    await groups.settle(() => groups.all.filter(({ name }) => begun.has(name)));
    await groups.feed.flush();
    const written = ({ name }: GroupSpec) => (begun.has(name) ? [] : (groups.get(name)?.agenda.news(project) ?? []));
    const later = [...rolesOf(forecast(project, written, false, sources))];
    // One that has had its turn may have to start its server now.
    const isNews = ([name, { first }]: [string, Role]) => first.length > (begun.get(name)?.first.length ?? -1);
    roles = new Map(later.filter(isNews));
  }
}

/** The groups that have work, and those that these come after. */
function rolesOf(forecasts: Forecast[], selected: string[] = []): Map<string, Role> {
  const roles = new Map<string, Role>();
  const reliedOn = new Set<string>();
  for (const { group, batch, works } of forecasts.toReversed()) {
    const { name, after, needs } = group;
    const { changes, everything } = batch;
    // A group of `start` commands alone, such as a migration, has no other way to be asked for.
    const isTask =
      selected.includes(name) && group.rules.length === 0 && group.blocks.some(({ tasks }) => tasks.length > 0);
    const hasWork = isTask || works.some(({ rule }) => !isServer(rule) && rule.directive !== 'refresh');
    if (name !== '' && !hasWork && !reliedOn.has(name)) continue;
    for (const other of [...after, ...needs]) reliedOn.add(other);
    const first = reliedOn.has(name) ? rulesAtStart(group).filter((rule) => rule.build || isServer(rule)) : [];
    roles.set(name, { order: { ...(everything ? { everything } : { changes }), top: batch.needs?.[0] }, first });
  }
  return roles;
}
