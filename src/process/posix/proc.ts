import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

// Linux's /proc. A process may end at any moment, or be another user's: then it reads as empty.

export function processIds(): number[] {
  return list('/proc').map(Number).filter(Boolean);
}

/** The id that the kernel gave out last, and how many it has given out. NaN where the system does not tell. */
export function countIds(): { lastId: number; forks: number } {
  const lastId = Number.parseInt(readProc('sys', 'kernel/ns_last_pid'), 10);
  return { lastId, forks: Number(/^processes ([1-9]\d*)/m.exec(readProc('.', 'stat'))?.[1]) };
}

export function readProc(pid: number | 'self' | 'sys' | '.', file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

export function readProcLink(pid: number, file: string): string {
  try {
    return readlinkSync(`/proc/${pid}/${file}`);
  } catch {
    return '';
  }
}

export function descriptorsOf(pid: number): { fd: string; target: string }[] {
  return list(`/proc/${pid}/fd`).map((fd) => ({ fd, target: readProcLink(pid, `fd/${fd}`) }));
}

export function threadsOf(pid: number): string[] {
  return list(`/proc/${pid}/task`);
}

function list(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
