import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Server } from '../../serving/server.js';
import { type Mark, requestedNow } from '../plan/mark.js';
import { isBuildOrServer, rulesAtStart } from '../plan/work.js';
import type { Group } from './group.js';

/**
 * Puts a reload's rules in force in a group. A new build step has its first run, and a new server starts.
 * Resolves when the old servers have ended, but for those that stay up until their successors can start.
 */
export async function applyReload(group: Group, project: Project, spec: GroupSpec, restartServers: boolean) {
  const { rules, setup, loops } = group;
  const old = { project: rules.project, spec: rules.spec };
  const isNewIn = (list: 'after' | 'needs') => (name: string) => !old.spec[list].includes(name);
  group.awaited = spec.after.filter((name) => group.awaited.includes(name) || isNewIn('after')(name));
  setup.beforeReload ??= old;
  loops.forgetLoops();

  const added = rules.reload(project, spec, !restartServers, cancelChangedLines(group, project, spec));
  if (group.hasBegun) {
    group.markFirstRuns(rulesAtStart(spec).filter((rule) => added.includes(rule) && isBuildOrServer(rule)));
    // The group has not followed the builds of a group that it did not need until now.
    if (spec.needs.some(isNewIn('needs'))) rules.mark({ top: true }, requestedNow());
  }
  const mayWait = ({ rule, state }: Server) =>
    state === 'stopped' && rule.builds.length + spec.needs.length + group.awaited.length > 0;
  await Promise.all([group.tools.stop('removed'), rules.servers.all.some(mayWait) || rules.servers.endReplaced()]);
}

/** A command that never ends would keep the mending of its own line from taking effect. Returns the command's marks. */
function cancelChangedLines(
  { name, rules, traits, batches, services }: Group,
  project: Project,
  spec: GroupSpec,
): Mark[] {
  const kept = new Set([...spec.rules, ...project.tasks('start', name)].map((member) => project.keyOf(member)));
  for (const { job, end } of traits.cancelsChangedLines ? services.runner.running : []) {
    const isOwnStart = job.group === name && job.owner.directive === 'start';
    if (isOwnStart && !kept.has(job.project.keyOf(job.owner))) end('cancelled');
  }
  const { rule, run } = batches.current?.record ?? {};
  const isCancellable = rule?.directive === 'watch' && (rule.build || traits.cancelsChangedLines);
  if (!run || !isCancellable || kept.has(rules.project.keyOf(rule))) return [];
  batches.current?.cancelStep();
  return run.marks;
}
