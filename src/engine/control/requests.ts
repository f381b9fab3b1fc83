import { asModified, type Change } from '../../base/change.js';
import { SpotterError } from '../../base/errors.js';
import { printable, suggest } from '../../base/text.js';
import type { Order } from '../group/agenda.js';
import { workOf } from '../group/failures.js';
import type { Group } from '../group/group.js';
import type { Groups } from '../group/groups.js';
import type { Result } from '../group/reports.js';
import type { Failure, WaitOptions } from './control.js';
import { failuresOf } from './status.js';

/** Runs some changes, or everything, in each group that they concern. Undefined if spotter stopped first. */
export function runChanges(groups: Groups, changes?: Change[]): Promise<Result[] | undefined> {
  return ask(groups, (group) => {
    const own = changes && groups.changesFor(group, changes);
    return own ? own.length > 0 && { changes: own } : { everything: true };
  });
}

/** Tries all that fails again, but for the tests. Returns the files that run for it. */
export function retryFailures(groups: Groups): string[] {
  const all: string[] = [];
  void ask(groups, (group) => {
    const { setup, ledger } = group;
    const { failures, servers, backlog } = ledger;
    const paths = [...new Set(failures.all.flatMap(({ matches }) => matches.map(({ change }) => change.path)))].sort();
    for (const run of failures.all) if (run.rule.build || run.matches.length === 0) backlog.defer(workOf(run));
    group.retryServers();
    const isFailing =
      failures.all.length > 0 || servers.all.some(({ failure }) => failure) || setup.state.kind === 'failed';
    all.push(...paths);
    return isFailing && { changes: paths.map(asModified) };
  });
  return all;
}

export function restartGroup(groups: Groups, name: string): void {
  const group = groupNamed(groups, name);
  // A name for a set stands for its members.
  const isSet = ({ spec }: Group) => spec.blocks.every(({ rules, tasks }) => rules.length + tasks.length === 0);
  const members = groups.upstream([group.name], ({ name: own, after, needs }) =>
    isSet(groupNamed(groups, own)) ? [...after, ...needs] : [],
  );
  for (const member of members) {
    groups.retryFor(member);
    // Such a group, as for a migration, has no other top.
    if (member.name !== '' && member.spec.rules.length === 0) member.setup.repeat();
  }
  void ask(groups, (one) => members.includes(one) && { top: '' });
}

/** Resolves with what fails once the groups, by default all, have come to rest. */
export async function waitFor(groups: Groups, names: string[], { within }: WaitOptions): Promise<Failure[]> {
  const isWaitingFor = (group: Group, name: string) =>
    groups
      .upstream([group.name], ({ name: own, after, needs }) =>
        groups.get(own)?.setup.began ? needs : [...after, ...needs],
      )
      .some((other) => other.name === name) ||
    (name === '' && !group.setup.began);
  const isBehindCaller = (group: Group) => within !== undefined && isWaitingFor(group, within);
  const blocked = names.map((name) => groupNamed(groups, name)).find(isBehindCaller);
  if (blocked) throw new SpotterError(`"${blocked.name}" waits for this very command; wait for it from elsewhere`);

  const which = () => {
    const asked = groups.all.filter((group) =>
      names.length > 0 ? names.includes(group.name) : !isBehindCaller(group),
    );
    // A group that is held fails with what holds it, and a name for a set with its members.
    return groups.upstream(
      asked.map(({ name }) => name),
      ({ name, after, needs, rules }) =>
        groups.get(name)?.setup.began && rules.length > 0 ? needs : [...after, ...needs],
    );
  };
  await groups.settle(which);
  if (groups.runner.halted) throw new SpotterError('spotter stopped before all had run');
  const settled = which();
  return groups.all.filter((group) => settled.includes(group)).flatMap((group) => failuresOf(group, true));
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

/** All orders are given before any group begins, so that each sees what those that it needs have to do. */
async function ask(groups: Groups, orderFor: (group: Group) => Order | false): Promise<Result[] | undefined> {
  const asked = groups.all.flatMap((group) => {
    const order = orderFor(group);
    return order ? group.ask(order) : [];
  });
  groups.updateAll();
  const results = await Promise.all(asked);
  return results.includes(undefined) ? undefined : results.flatMap((some) => some ?? []);
}
