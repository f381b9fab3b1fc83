import { isServer } from '../../directives/rules.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import { envChanges, type Trigger, type Work, workFor } from './work.js';

/** What some changes come to in one group, provided that nothing fails. */
export interface Forecast {
  group: GroupSpec;
  trigger: Trigger;
  /** The groups that this one needs, and that the changes rebuild. */
  rebuiltNeeds: string[];
  works: Work[];
}

/** Follows changes from group to group. */
export function forecast(
  project: Project,
  triggerOf: (group: GroupSpec) => Trigger,
  files: () => string[],
): Forecast[] {
  const rebuilt = new Set<string>();
  return [...project.groups.values()].map((group) => {
    const own = triggerOf(group);
    const rebuiltNeeds = group.needs.filter((name) => rebuilt.has(name));
    const trigger = { ...own, top: rebuiltNeeds.length + envChanges(own.changes ?? [], group).length > 0 };
    const works = workFor(project, group, trigger, files);
    const renews = ({ rule, matches }: Work) => rule.build || (isServer(rule) && matches.length > 0);
    if (trigger.top || works.some(renews)) rebuilt.add(group.name);
    return { group, trigger, rebuiltNeeds, works };
  });
}
