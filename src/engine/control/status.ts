import { portOf } from '../../directives/values.js';
import type { Server } from '../../serving/server.js';
import { failuresOf } from '../group/failures.js';
import type { Group } from '../group/group.js';
import { holdersOf } from '../plan/next-run.js';
import type { GroupStatus, ServerStatus } from './control.js';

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
  const { name, state, since, rules, loops } = group;
  const failures = failuresOf(group, false);
  return {
    name,
    state: state.kind === 'ready' && failures.length > 0 ? 'failing' : state.kind,
    since: new Date(since).toISOString(),
    waitsFor: 'on' in state ? state.on : [],
    running: [...group.services.runner.running].flatMap(({ job }) => (job.group === name ? job.command.text : [])),
    failures,
    ...(loops.heldBack.length > 0 && { heldBack: loops.heldBack }),
    servers: rules.servers.all.map((server): ServerStatus => {
      const { rule, job, process, failure } = server;
      const hasExited = server.state === 'ended' || server.state === 'crashed';
      const record = rules.recordOf(rule);
      const holders = record ? holdersOf(rules.records, record, group.conditions()) : [];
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
        heldBy: holders.map((holder) => holder.rule.origin),
      };
    }),
  };
}
