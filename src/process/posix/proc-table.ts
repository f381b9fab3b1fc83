import { countIds, processIds, readProc, readProcLink } from './proc.js';
import type { ProcessInfo, ProcessTable } from './process-table.js';

// Fewer forks than this cannot take the kernel once round its ids, of which there are at least 32,768 by default.
const MOST_FORKS = 10_000;

/** The births seen in the last listing, and the kernel's counters just before that listing. */
let known = { births: new Map<number, number>(), lastId: 0, forks: 0 };

export const procTable: ProcessTable = {
  bornSince,
  some: (pids) => pids.flatMap((pid) => read(pid).living ?? []),
  childrenOf: (pid) => readProc(pid, `task/${pid}/children`).match(/\d+/g)?.map(Number) ?? [],
  environment: ({ pid }) => readProc(pid, 'environ').split('\0'),
  argv: ({ pid }) => readProc(pid, 'cmdline').split('\0'),
  // An upgrade may have replaced the file.
  program: ({ pid }) => readProcLink(pid, 'exe').replace(/ \(deleted\)$/, ''),
  streams: (infos) => new Map(infos.map(({ pid }) => [pid, [0, 1, 2].map((fd) => readProcLink(pid, `fd/${fd}`))])),
  tag: ({ pid }) => Number(/^Max file locks +(\d+)/m.exec(readProc(pid, 'limits'))?.[1]),
  wakings: ({ pid }) =>
    [...readProc(pid, 'status').matchAll(/ctxt_switches:\s+(\d+)/g)].reduce((sum, [, count]) => sum + Number(count), 0),
  waitsForChild: ({ pid }) => readProc(pid, 'wchan') === 'do_wait',
};

/**
 * Each restart lists the processes twice, and a desktop has hundreds that are too old to matter. An old process is not
 * read again while its id cannot have been given out anew: the kernel counts ids upwards until it starts over.
 */
function bornSince(born: number): ProcessInfo[] {
  const before = countIds();
  const pids = processIds();
  const { lastId, forks } = countIds();
  const hasNotStartedOver = lastId >= known.lastId && forks - known.forks < MOST_FORKS;
  const isSameProcess = (pid: number) => hasNotStartedOver && (pid <= known.lastId || pid > lastId);
  const births = new Map<number, number>();
  const young = pids.flatMap((pid) => {
    const birth = isSameProcess(pid) ? known.births.get(pid) : undefined;
    if (birth !== undefined && birth < born) {
      births.set(pid, birth);
      return [];
    }
    const info = read(pid).living;
    if (info) births.set(pid, info.born);
    return info && info.born >= born ? info : [];
  });
  known = { births, ...before };
  return young;
}

/** This process's children that have ended and are not yet reaped. */
export function zombies(): number[] {
  return processIds().filter((pid) => read(pid).zombieOf === process.pid);
}

function read(pid: number): { living?: ProcessInfo; zombieOf?: number } {
  const stat = readProc(pid, 'stat');
  if (stat === '') return {};
  // The name before these fields may hold spaces and parentheses.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const at = (index: number) => Number(fields[index]);
  // A process shows as a zombie once its first thread has ended, while the others still hold its ports.
  if (/[ZX]/.test(fields[0] ?? '') && at(17) <= 1) return { zombieOf: at(1) };
  const family = { pid, parent: at(1), group: at(2), session: at(3), foregroundGroup: at(5) };
  return {
    living: { ...family, born: at(19), running: /[RD]/.test(fields[0] ?? ''), ignores: at(30), catches: at(31) },
  };
}
