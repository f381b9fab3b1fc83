import { isServer, type Rule } from '../../directives/rules.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import { rulesAtStart } from '../plan/work.js';
import type { Agenda } from './agenda.js';
import type { Ledger } from './ledger.js';
import type { Setup } from './setup.js';

/** A group's rules, and the project that they are part of. */
export interface Reign {
  project: Project;
  spec: GroupSpec;
}

/**
 * Hands a group over to the rules of a reload. What is the same as before keeps its server, its failures and its
 * backlog. A new build step has its first run, and a new server starts.
 */
export async function succeed(
  old: Reign,
  { project, spec, keepServers }: Reign & { keepServers: boolean },
  { agenda, ledger, setup }: { agenda: Agenda; ledger: Ledger; setup: Setup },
): Promise<void> {
  const oldServers = new Map(ledger.servers.all.map((server) => [server.rule as Rule, server]));
  // The save that a step has failed on has not reached the server, and will not if that step is gone.
  const stalled = ledger.servers.all.filter(({ rule }) => rule.builds.some((step) => ledger.failures.has(step)));
  const newServers = await ledger.servers.follow(project, spec.rules, keepServers);
  const byKey = new Map(spec.rules.map((rule) => [project.keyOf(rule), rule]));
  const heirOf = (rule: Rule) => {
    const heir = isServer(rule) ? oldServers.get(rule)?.rule : byKey.get(old.project.keyOf(rule));
    return heir && spec.rules.includes(heir) ? heir : undefined;
  };
  const orphans = ledger.backlog.follow(heirOf);
  agenda.add(orphans.map((change) => ({ ...change, at: performance.now() })));
  agenda.follow(heirOf);
  ledger.failures.follow(heirOf);
  setup.follow(project);
  for (const { rule } of stalled) {
    if (ledger.servers.of(rule)) ledger.backlog.hold({ rule, matches: [], tests: [], force: 'run' });
  }

  const heirs = new Set(old.spec.rules.map(heirOf));
  const isNew = (rule: Rule) =>
    isServer(rule) ? newServers.includes(rule) : !heirs.has(rule) && (rule.build || !setup.began);
  const first = rulesAtStart(spec).filter(isNew);
  if (first.length > 0) agenda.order({ first });
}

/** Whether its commands now run in another folder or with other env files, and so its `start` commands run anew. */
export function hasMoved(old: GroupSpec, next: GroupSpec): boolean {
  const placeOf = ({ dir, env }: GroupSpec) => JSON.stringify([dir, env.map(({ path }) => path)]);
  return placeOf(old) !== placeOf(next);
}
