import { isServer, type Rule } from '../directives/rules.js';
import type { Failure } from '../engine/control/control.js';
import { failuresOf } from '../engine/control/status.js';
import type { Group } from '../engine/group/group.js';
import type { Groups } from '../engine/group/groups.js';
import { isAtRest } from '../engine/plan/state.js';
import { matchRules } from '../project/match.js';
import type { Server } from '../serving/server.js';

/** What becomes of a request. */
export type Answer = { kind: 'forward'; server: Server } | { kind: 'refuse'; failures: Failure[] };

/** A group, and those of its rules whose runs lead to the server's restart. */
interface Cause {
  group: Group;
  rules: Rule[];
}

/** Undefined while a request has to wait. It keeps no account of its own, so it cannot fall out of step. */
export function answerFor(groups: Groups, rule: Rule): Answer | undefined {
  const { server, causes } = causesOf(groups, rule);
  if (!server || causes.some((cause) => isComing(cause) || isRewritten(groups, cause))) return undefined;
  const isOwed = causes.some((cause) => isHeld(cause) || hasNews(cause));
  const isUp = server.state === 'ready' || server.state === 'ended';
  const isBroken = causes.some(({ group, rules }) => rules.some((one) => one.build && group.ledger.failures.has(one)));
  if (isUp && !isOwed && !isBroken) return { kind: 'forward', server };
  if (server.isStarting || server.state === 'stopping') return undefined;

  const named = groups.upstream([rule.group], ({ after, needs }) => (isUp ? needs : [...after, ...needs]));
  const failures = named.flatMap((group) => {
    const cause = causes.find((one) => one.group === group);
    const all = failuresOf(group, true);
    const origins = (cause?.rules ?? leadingRules(group.spec.rules)).map(({ origin }) => origin);
    const own = all.filter((failure) => failure.directive === 'start' || origins.includes(failure.rule));
    // Any rule that fails above it may be what holds the restart.
    return own.length === 0 && cause && isHeld(cause) ? all : own;
  });
  return failures.length > 0 ? { kind: 'refuse', failures } : undefined;
}

/** Resolves when every save so far that may lead to the server's restart counts for `answerFor`. */
export function flushFor(groups: Groups, rule: Rule): Promise<void> {
  const { project, feed } = groups;
  const specs = groups
    .upstream([rule.group], ({ needs }) => needs)
    .flatMap(({ name }) => project.groups.get(name) ?? []);
  const rules = specs.flatMap((spec) => leadingRules(spec.rules, spec.name === rule.group ? rule.proxy : undefined));
  const imports = rules.some((one) => one.imports);
  const concerns = (path: string) =>
    // Nothing is known of the rules of a reload.
    groups.project !== project ||
    Boolean(imports && project.scope.extra?.wants(path)) ||
    specs.some(({ env }) => env.some((file) => file.path === path)) ||
    rules.some((one) => [false, true].some((dir) => (!dir || one.dirs) && project.sees(one, path, dir)));
  return feed.flush(concerns, true, imports);
}

function causesOf(groups: Groups, { group: name, proxy }: Rule): { server: Server | undefined; causes: Cause[] } {
  const causes = groups
    .upstream([name], ({ needs }) => needs)
    .map((group) => ({ group, rules: leadingRules(group.spec.rules, group.name === name ? proxy : undefined) }));
  return { server: groups.get(name)?.ledger.servers.all.find(({ rule }) => rule.proxy === proxy), causes };
}

/** The server behind a proxy's port and its build steps; without a port, all servers and build steps. */
function leadingRules(rules: Rule[], port?: number): Rule[] {
  if (port === undefined) return rules.filter((rule) => rule.build || isServer(rule));
  return rules.flatMap((rule) => (isServer(rule) && rule.proxy === port ? [...rule.builds, rule] : []));
}

function isComing(cause: Cause): boolean {
  const { group, rules } = cause;
  const { backlog } = group.ledger;
  if (isAtRest(group.state)) return false;
  const isDeferred = (rule: Rule) => backlog.has(rule) && !backlog.held.includes(rule);
  return (
    (group.batches.execution?.rules ?? []).some((rule) => rules.includes(rule)) ||
    rules.some(isDeferred) ||
    hasNews(cause)
  );
}

function isHeld({ group, rules }: Cause): boolean {
  return rules.some((rule) => group.ledger.backlog.has(rule));
}

/** Whether the group's next batch will run one of the rules. */
function hasNews({ group: { agenda, project, spec, ledger }, rules }: Cause): boolean {
  if (agenda.hasFirstRuns || agenda.isTopDue(project, spec)) return true;
  if (!agenda.hasChanges) return false;
  const news = agenda.news(project);
  return rules.some((rule) => {
    const startedAt = ledger.servers.of(rule)?.startedAt ?? -Infinity;
    const newer = news.filter(({ at }) => at >= startedAt);
    return matchRules(project, [rule], newer).some(({ matches }) => matches.length > 0);
  });
}

/** A group takes the rules of a reload when its present turn has ended. */
function isRewritten({ project }: Groups, { group }: Cause): boolean {
  if (group.project === project) return false;
  const before = leadingRules(group.spec.rules).map((rule) => group.project.keyOf(rule));
  const after = leadingRules(project.groups.get(group.name)?.rules ?? []).map((rule) => project.keyOf(rule));
  return String(before) !== String(after);
}
