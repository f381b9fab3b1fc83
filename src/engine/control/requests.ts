import { asModified, type Change } from '../../base/change.js';
import { SpotterError } from '../../base/errors.js';
import { printable, suggest } from '../../base/text.js';
import { pathsIn } from '../../project/match.js';
import type { ResultEvent } from '../group/batch-events.js';
import type { Group } from '../group/group.js';
import type { Groups } from '../group/groups.js';
import { requestedNow } from '../plan/mark.js';
import type { Trigger } from '../plan/work.js';

/** Runs some changes, or everything, in each group that they concern. Undefined if spotter stopped first. */
export function runChanges(groups: Groups, changes?: Change[]): Promise<ResultEvent[] | undefined> {
  return request(groups, (group) => {
    const own = changes && groups.changesFor(group, changes);
    return own ? own.length > 0 && { changes: own } : { everything: true };
  });
}

/** Tries all that fails again, but for the tests. Returns the files that run for that. */
export function retryFailures(groups: Groups): string[] {
  const all: string[] = [];
  void request(groups, (group) => {
    const { setup, rules } = group;
    const failures = rules.records.flatMap((record) => record.failures);
    const paths = [...new Set(failures.flatMap(({ matches }) => pathsIn(matches)))].sort();
    for (const record of rules.records) record.retry(requestedNow());
    group.retryServers();
    const faulty = rules.servers.all.filter(({ fault }) => fault);
    for (const { rule } of faulty) rules.recordOf(rule)?.force('run', requestedNow());
    all.push(...paths);
    return (
      (failures.length + faulty.length > 0 || group.isBroken || setup.state.kind === 'failed') && {
        changes: paths.map(asModified),
      }
    );
  });
  return all;
}

/** Resolves when the groups' processes are gone and their `stop` commands have run. */
export function switchOffGroups(groups: Groups, names: string[]): Promise<void> {
  if (names.includes(''))
    throw new SpotterError('only a named group can be stopped; put a "group:" line above these rules');
  return groups.switchOff(names.flatMap((name) => membersOf(groups, name)));
}

export function restartGroup(groups: Groups, name: string): void {
  const members = membersOf(groups, name);
  groups.switchOn(members);
  for (const member of members) {
    groups.retryFor(member);
    // Such a group, as for a migration, has no other top.
    if (member.traits.startMustPass && member.rules.records.length === 0) member.setup.repeat();
  }
  void request(groups, (one) => members.includes(one) && { top: true });
}

export function groupNamed(groups: Groups, name: string): Group {
  const group = groups.get(name);
  if (group) return group;
  const running = groups.all.flatMap((one) => one.name || []);
  const shown = printable(name.slice(0, 100));
  if (groups.project.groupNames.includes(name)) {
    throw new SpotterError(`the group "${shown}" is not selected; start spotter with "--only ${shown}"`);
  }
  const remedy = running.length > 0 ? suggest(name, running) : `put a line "group: ${shown}" above its rules`;
  throw new SpotterError(`no group is named "${shown}": ${remedy}`);
}

/** A name for a set stands for its members. */
function membersOf(groups: Groups, name: string): Group[] {
  const isSet = ({ rules: { spec } }: Group) =>
    spec.blocks.every(({ rules, tasks }) => rules.length + tasks.length === 0);
  return groups.upstream([groupNamed(groups, name).name], ({ name: own, after, needs }) =>
    isSet(groupNamed(groups, own)) ? [...after, ...needs] : [],
  );
}

/** All groups are marked before any begins, so that each sees what the groups that it needs have to do. */
async function request(
  groups: Groups,
  triggerFor: (group: Group) => Trigger | false,
): Promise<ResultEvent[] | undefined> {
  const asked = new Map<Group, Promise<ResultEvent[] | undefined>>();
  for (const group of groups.all) {
    const trigger = !group.isSwitchedOff && triggerFor(group);
    if (trigger) asked.set(group, group.request(trigger));
  }
  groups.noteReached([...asked.keys()]);
  groups.updateAll();
  const results = await Promise.all(asked.values());
  return results.includes(undefined) ? undefined : results.flatMap((some) => some ?? []);
}
