import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

// Linux's /proc. A process may end at any moment, or be another user's: then it reads as empty.

export function processIds(): number[] {
  return list('/proc').map(Number).filter(Boolean);
}

export function readProc(pid: number | 'self', file: string): string {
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
