import type { Change } from '../../base/change.js';
import { isServer } from '../../directives/rules.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Role } from '../group/group.js';
import type { Groups } from '../group/groups.js';
import { type Forecast, forecast } from '../plan/forecast.js';
import { isBuildOrServer, rulesAtStart } from '../plan/work.js';

/**
 * `spotter run`: begins the groups that have work for some changes, or for all files. What these write may be work for
 * further groups, which then begin too.
 */
export async function runOnce(groups: Groups, changes: Change[] | undefined): Promise<void> {
  const { project } = groups;
  const files = () => groups.feed.files();
  const begun = new Map<string, Role>();
  let roles = rolesOf(
    forecast(project, () => (changes ? { changes } : { everything: true }), files),
    project.settings.only,
  );
  while (roles.size > 0 && !groups.runner.halted) {
    for (const [name, role] of roles) begun.set(name, role);
    groups.begin(roles);
    await groups.settle(() => groups.all.filter(({ name }) => begun.has(name)));
    await groups.feed.flush();
    const written = ({ name }: GroupSpec) => ({
      changes: begun.has(name) ? [] : groups.get(name)?.rules.unreported.peek(),
    });
    const later = [...rolesOf(forecast(project, written, files))];
    // A group that has had its turn may have to start its server now.
    const isNews = ([name, { first }]: [string, Role]) => first.length > (begun.get(name)?.first.length ?? -1);
    roles = new Map(later.filter(isNews));
  }
}

/** The groups that have work, and the groups that those come after. */
function rolesOf(forecasts: Forecast[], selected: string[] = []): Map<string, Role> {
  const roles = new Map<string, Role>();
  const reliedOn = new Set<string>();
  for (const { group, trigger, rebuiltNeeds, works } of forecasts.toReversed()) {
    const { name, after, needs } = group;
    // A group of `start` commands alone, such as a migration, has no other way to be asked for.
    const isTask =
      selected.includes(name) && group.rules.length === 0 && group.blocks.some(({ tasks }) => tasks.length > 0);
    const hasWork = isTask || works.some(({ rule }) => !isServer(rule) && rule.directive !== 'refresh');
    if (name !== '' && !hasWork && !reliedOn.has(name)) continue;
    for (const other of [...after, ...needs]) reliedOn.add(other);
    const first = reliedOn.has(name) ? rulesAtStart(group).filter(isBuildOrServer) : [];
    roles.set(name, { trigger, needs: rebuiltNeeds.slice(0, 1), first });
  }
  return roles;
}
