import { once } from 'node:events';
import { libc, optional } from '../../base/native.js';
import { zombies } from './proc-table.js';

// In a container the first process is often spotter, npm or `sleep`, and none of them reaps the orphans that it is
// given. So on Linux spotter adopts those of its commands, and reaps them itself.

// From <sys/prctl.h> and <sys/wait.h>.
const PR_SET_CHILD_SUBREAPER = 36;
const P_ALL = 0;
const WNOHANG = 1;
const WEXITED = 4;
const WNOWAIT = 0x1000000;
const SIGINFO_INTS = 32;
// Children that Node or spotter has started are reaped by their owners, within a turn of the event loop.
const OWNERS_TURN_MS = 25;

/** The children whose exit status spotter is waiting for by itself. */
export const awaited = new Set<number>();

let sweeping: 'no' | 'yes' | 'again' = 'no';

/** Takes effect once, and for the life of the process. */
export const adoptOrphans = optional(() => {
  if (process.platform !== 'linux') return undefined;
  const calls = {
    waitid: libc().func('int waitid(int type, int id, int *info, int options)'),
    waitpid: libc().func('int waitpid(int pid, void *status, int options)'),
  };
  libc().func('int prctl(int option, long on, long a, long b, long c)')(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
  process.on('SIGCHLD', sweep);
  return calls;
});

/** For processes that Node has not started. Those that live on, or are another's children, are not touched. */
export function reap(pids: Iterable<number>): void {
  for (const pid of pids) if (!awaited.has(pid)) adoptOrphans()?.waitpid(pid, null, WNOHANG);
}

async function sweep(): Promise<void> {
  const idle = sweeping === 'no';
  sweeping = 'again';
  if (!idle) return;
  while (sweeping === 'again') {
    sweeping = 'yes';
    await ownersTurn();
    const info = new Int32Array(SIGINFO_INTS);
    adoptOrphans()?.waitid(P_ALL, 0, info, WEXITED | WNOHANG | WNOWAIT);
    if (info[0] === 0) continue;
    const unclaimed = zombies().filter((pid) => !awaited.has(pid));
    if (unclaimed.length === 0) continue;
    // Node reaps its own children when SIGCHLD arrives, which on a busy machine may take longer than any pause.
    const signalled = once(process, 'SIGCHLD');
    process.kill(process.pid, 'SIGCHLD');
    await signalled;
    await ownersTurn();
    reap(unclaimed);
  }
  sweeping = 'no';
}

function ownersTurn(): Promise<void> {
  return new Promise((resolve) => setTimeout(() => setImmediate(resolve), OWNERS_TURN_MS).unref());
}
