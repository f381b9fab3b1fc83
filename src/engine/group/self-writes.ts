import type { Rule } from '../../directives/rules.js';
import { inGroup } from '../../events.js';
import type { Runner } from '../../exec/runner.js';
import type { GroupSpec } from '../../project/groups.js';
import { causesOfMatch, matchRules } from '../../project/match.js';
import type { Project } from '../../project/project.js';
import type { Server } from '../../serving/server.js';
import type { TimedChange } from '../../watch/net-change.js';
import { touchesEnv } from './agenda.js';
import type { Group } from './group.js';

interface Stack {
  project: Project;
  runner: Runner;
  upstream(names: string[], edges: (spec: GroupSpec) => string[]): Group[];
}

/**
 * The changes by which a server would only restart itself, for each group through which they would. All other groups
 * get them as usual.
 */
export function findSelfWrites(stack: Stack, servers: Server[], changes: TimedChange[]): Map<Group, Set<TimedChange>> {
  const found = new Map<Group, Set<TimedChange>>();
  for (const { rule, writes } of servers) {
    if (!writes.mayHaveMade(changes)) continue;
    const groups = stack.upstream([rule.group], ({ needs }) => needs);
    const leadsToRestart = (other: Rule) =>
      other.group === rule.group
        ? other === rule || rule.builds.includes(other)
        : other.build || other.directive === 'serve';
    const specs = groups.flatMap(({ name }) => stack.project.groups.get(name) ?? []);
    const steps = matchRules(
      stack.project,
      specs.flatMap(({ rules }) => rules.filter(leadsToRestart)),
      changes,
    );
    const paths = new Set(steps.flatMap(({ matches }) => matches.flatMap(causesOfMatch)));
    const suspects = changes.filter(
      (change) => paths.has(change.path) || specs.some((spec) => touchesEnv([change], spec)),
    );
    const warn = (message: string) => stack.runner.emit({ type: 'warning', ...inGroup(rule.group), message });
    const own = writes.pick(suspects, rule.origin, warn);
    for (const group of own.length > 0 ? groups : []) found.set(group, new Set([...(found.get(group) ?? []), ...own]));
  }
  return found;
}
