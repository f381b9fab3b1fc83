import { sleepSync } from '../../base/sleep.js';
import { processes } from './table.js';

// When the leader of a session exits, the system hangs up on the terminal's foreground group. That would kill what
// the command leaves running, and cut a shutdown short. So this shell leads the session, and not the command.
// macOS and the BSDs also take the terminal away from every process, so there the host lingers: it reports the
// command's status on descriptor 3, and stays until spotter closes that.
export const LINGERS = process.platform !== 'linux';
export const HOST = [
  // The first terminal that a leader opens becomes its controlling terminal.
  'exec <>"$1" >&0 2>&0',
  'shift',
  // Unlike an ignored signal, a trapped one is not inherited.
  'trap : HUP INT QUIT TERM USR1 USR2',
  // The shell would remark "Terminated" at every restart.
  'exec 2>/dev/null',
  '(exec "$@" 2>&1 3>&-)',
  'set -- $?',
  // A job that takes the foreground and never gives it back, so that the hang-up reaches nobody.
  `/bin/sh -mc '(kill -s PIPE $$); :' 2>&1`,
  ...(LINGERS ? [`trap '' HUP INT QUIT TERM USR1 USR2`, 'echo $1 >&3', 'read -r _ <&3'] : []),
  'exit $1',
].join('; ');

// A host forks within a millisecond or two of its start.
const FORK_MS = 50;

/** The pid of the command that a host runs. Waits for it, if the host has only just started. */
export function commandOfHost(host: number, startedAt: number): number | undefined {
  for (;;) {
    const [command] = processes.childrenOf(host);
    if (command !== undefined || Date.now() - startedAt > FORK_MS) return command;
    sleepSync(0.25);
  }
}
