import { SpotterError } from '../../base/errors.js';
import type { Group } from '../group/group.js';
import type { Groups } from '../group/groups.js';
import { isAtRest } from '../plan/state.js';
import type { WaitOptions } from './control.js';
import { groupNamed } from './requests.js';

/**
 * Resolves with the groups that were asked for, by default all, and the groups that they rest on, once each result in
 * them is newer than the last save. `runOutdatedTests` is called once, when the saves so far have run.
 */
export async function waitFor(
  groups: Groups,
  names: string[],
  { within, signal }: WaitOptions,
  runOutdatedTests: (group: Group) => void,
): Promise<Group[]> {
  const which = selectGroups(groups, names, within);
  const serversOf = (some: Group[]) => some.flatMap(({ rules }) => rules.servers.all);
  const toolsOf = (some: Group[]) => some.flatMap(({ tools }) => tools.all.map(({ rounds }) => rounds));
  await groups.settle(which, signal);
  for (const group of which()) runOutdatedTests(group);
  for (let isCurrent = false; !isCurrent; ) {
    await groups.until(() => which().every(({ state }) => isAtRest(state)), signal);
    const processes = new Set(serversOf(which()).map(({ process }) => process));
    await Promise.all([
      ...serversOf(which()).map((server) => server.check()),
      ...toolsOf(which()).map((rounds) => rounds.settled()),
    ]);
    // A check takes time, in which a tool may have written files, or a server may have been replaced.
    await groups.settle(which, signal, false);
    isCurrent =
      toolsOf(which()).every(({ isSettled }) => isSettled) &&
      serversOf(which()).every(({ process }) => processes.has(process));
  }
  if (groups.runner.halted) throw new SpotterError('spotter stopped before all had run');
  const settled = new Set(which());
  for (const { rules, loops } of settled) for (const server of rules.servers.all) loops.writesOf(server).noteWait();
  return groups.all.filter((group) => settled.has(group));
}

/** The answer may change with a reload. `caller` is the group of the command that asks. */
function selectGroups(groups: Groups, names: string[], caller: string | undefined): () => Group[] {
  const awaitedBy = (name: string) => groups.get(name)?.awaited ?? [];
  const isBehindCaller = (group: Group) =>
    caller !== undefined &&
    ((caller === '' && !group.setup.began) ||
      groups
        .upstream([group.name], ({ name, needs }) => [...awaitedBy(name), ...needs])
        .some(({ name }) => name === caller));
  const blocked = names.map((name) => groupNamed(groups, name)).find(isBehindCaller);
  if (blocked) throw new SpotterError(`"${blocked.name}" waits for this very command; wait for it from elsewhere`);
  return () => {
    const asked = groups.all.filter((group) =>
      names.length > 0 ? names.includes(group.name) : !isBehindCaller(group),
    );
    // A group that is held fails with what holds it, and a name for a set with its members.
    return groups.upstream(
      asked.map(({ name }) => name),
      ({ name, after, needs, rules }) => [...(rules.length > 0 ? awaitedBy(name) : after), ...needs],
    );
  };
}
