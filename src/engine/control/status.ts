import { pathsOf } from '../../base/change.js';
import { portOf } from '../../directives/values.js';
import { inGroup } from '../../events.js';
import type { Server } from '../../serving/server.js';
import type { Group } from '../group/group.js';
import type { Failure, GroupStatus, ServerStatus } from './control.js';

const SERVER_STATES: Record<Server['state'], ServerStatus['state']> = {
  stopped: 'stopped',
  checking: 'starting',
  starting: 'starting',
  ready: 'ready',
  ended: 'ended',
  stopping: 'stopping',
  blocked: 'failing',
  late: 'failing',
  crashed: 'failing',
};

export function statusOf(group: Group): GroupStatus {
  const { name, state, since, ledger } = group;
  const failures = failuresOf(group, false);
  const kind = state.kind === 'due' ? 'busy' : state.kind;
  return {
    name,
    state: kind === 'ready' && failures.length > 0 ? 'failing' : kind,
    since: new Date(since).toISOString(),
    waitsFor: 'on' in state ? state.on : [],
    running: [...group.host.runner.running].flatMap(({ job }) => (job.group === name ? job.command.text : [])),
    failures,
    servers: ledger.servers.all.map((server): ServerStatus => {
      const { rule, job, process, failure } = server;
      const hasExited = server.state === 'ended' || server.state === 'crashed';
      const port = portOf(rule.ready);
      return {
        rule: rule.origin,
        ...(rule.name && { name: rule.name }),
        command: job.command.text,
        state: SERVER_STATES[server.state],
        since: new Date(server.since).toISOString(),
        ...(process && !hasExited && { pid: process.child.pid }),
        ...(port && { port }),
        ...(failure && { reason: failure }),
        heldBy: ledger.holdersOf(group.project, rule).map(({ origin }) => origin),
      };
    }),
  };
}

/** All that fails in a group now. */
export function failuresOf({ name, setup, ledger, suite }: Group, withOutput: boolean): Failure[] {
  const failure = (what: Omit<Failure, 'group' | 'output'>, read: () => string | undefined): Failure => {
    const output = withOutput ? read() : undefined;
    return { ...inGroup(name), ...what, ...(output !== undefined && { output }) };
  };
  const starts = setup.state.kind === 'failed' ? [setup.state] : [];
  return [
    ...(suite?.failures() ?? []).map(({ path, rule, log }) =>
      failure({ directive: 'test', rule, command: path, paths: [path], reason: 'failed' }, log),
    ),
    ...starts.map(({ task, command, reason, output }) =>
      failure({ directive: 'start', rule: task.origin, command, paths: [], reason }, () => output),
    ),
    ...ledger.failures.all.map(({ rule: { directive, origin }, command, matches, reason, output }) => {
      const paths = pathsOf(matches.map(({ change }) => change));
      return failure({ directive, rule: origin, command, paths, reason }, () => output);
    }),
    ...ledger.servers.all.flatMap(({ rule, job, failure: reason, process }) => {
      const what = { directive: 'serve', rule: rule.origin, command: job.command.text, paths: [] };
      return reason ? failure({ ...what, reason }, () => (process ? process.recent() : '')) : [];
    }),
  ];
}

/** The `start` commands, build steps and servers that keep a group from being ready. */
export function brokenCommands({ setup, ledger }: Group): string[] {
  return [
    ...(setup.state.kind === 'failed' ? [setup.state.command] : []),
    ...ledger.failures.all.flatMap(({ rule, command }) => (rule.build ? command : [])),
    ...ledger.servers.all.flatMap(({ failure, job }) => (failure ? job.command.text : [])),
  ];
}
