import { isServer, type Rule } from '../directives/rules.js';
import type { Failure } from '../engine/control/control.js';
import type { EngineView, GroupView } from '../engine/control/view.js';
import type { Server } from '../serving/server.js';

/** What becomes of a request. */
export type Answer = { kind: 'forward'; server: Server } | { kind: 'refuse'; failures: Failure[] };

/** Undefined while a request has to wait. */
export function answerFor(engine: EngineView, rule: Rule): Answer | undefined {
  const needed = engine.upstream(rule.group, ({ needs }) => needs);
  const server = needed[0]?.servers.find((one) => one.rule.proxy === rule.proxy);
  const progressIn = (group: GroupView) => leadingRules(group, rule).map(group.progressOf);
  const progress = needed.flatMap(progressIn);
  if (!server || progress.includes('coming')) return undefined;
  const isUp = server.state === 'ready' || server.state === 'ended';
  if (isUp && progress.every((one) => one === 'current')) return { kind: 'forward', server };
  if (server.isStarting || server.state === 'stopping') return undefined;

  const named = isUp ? needed : engine.upstream(rule.group, ({ after, needs }) => [...after, ...needs]);
  const failures = named.flatMap((group) => {
    const all = group.failures();
    const origins = leadingRules(group, rule).map(({ origin }) => origin);
    const own = all.filter((failure) => failure.directive === 'start' || origins.includes(failure.rule));
    // Any rule that fails above the server may be what holds the restart.
    return own.length === 0 && progressIn(group).includes('held') ? all : own;
  });
  return failures.length > 0 ? { kind: 'refuse', failures } : undefined;
}

/** Resolves when every save so far that may lead to the server's restart counts for `answerFor`. */
export function flushFor(engine: EngineView, rule: Rule): Promise<void> {
  const needed = engine.upstream(rule.group, ({ needs }) => needs);
  return engine.flush(needed.map((group) => ({ spec: group.spec, rules: leadingRules(group, rule) })));
}

/** A group's rules whose runs lead to the restart of the proxied server: in its own group, it and its build steps. */
function leadingRules({ spec }: GroupView, proxied: Rule): Rule[] {
  if (spec.name !== proxied.group) return spec.rules.filter((rule) => rule.build || isServer(rule));
  return spec.rules.flatMap((rule) => (isServer(rule) && rule.proxy === proxied.proxy ? [...rule.builds, rule] : []));
}
