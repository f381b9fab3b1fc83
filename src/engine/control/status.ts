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
    state: state.kind !== 'ready' ? state.kind : restingStateOf(rules.servers.all, failures.length > 0),
    since: new Date(since).toISOString(),
    waitsFor: 'on' in state ? state.on : [],
    running: [...group.services.runner.running].flatMap(({ job }) => (job.group === name ? job.command.text : [])),
    failures,
    ...(loops.heldBack.length > 0 && { heldBack: loops.heldBack }),
    servers: rules.servers.all.map((server): ServerStatus => {
      const { rule, job, process, port, urls } = server;
      const failure = server.failure ?? server.fault?.reason;
      const hasExited = server.state === 'ended' || server.state === 'crashed';
      const record = rules.recordOf(rule);
      const holders = record ? holdersOf(rules.records, record, group.conditions()) : [];
      return {
        rule: rule.origin,
        ...(rule.name && { name: rule.name }),
        command: job.command.text,
        state: isBusy(server) ? 'busy' : failure ? 'failing' : SERVER_STATES[server.state],
        since: new Date(server.since).toISOString(),
        ...(process && !hasExited && { pid: process.child.pid }),
        ...(port && { port }),
        urls,
        ...(failure && { reason: failure }),
        heldBy: holders.map((holder) => holder.rule.origin),
      };
    }),
  };
}

/** A server's rounds and faults do not concern other groups, so the group's own state leaves them out. */
function restingStateOf(servers: readonly Server[], isFailing: boolean): GroupStatus['state'] {
  return servers.some(isBusy) ? 'busy' : isFailing ? 'failing' : 'ready';
}

function isBusy({ state, rounds, health }: Server): boolean {
  return state === 'ready' && (rounds?.state.kind === 'busy' || Boolean(health?.isReopening));
}
