import type { Activity } from '../contract.js';
import { readProc, threadsOf } from './proc.js';
import { runTool } from './tools.js';

// /proc counts in hundredths of a second, whatever the kernel's own tick is.
const TICK_MS = 10;

export function activityOf(pids: number[]): Activity | undefined {
  return process.platform === 'linux' || pids.length === 0 ? activityFromProc(pids) : activityFromPs(pids);
}

/** Thread by thread, since the first thread of a compiler often sleeps while the others work. */
function activityFromProc(pids: number[]): Activity {
  const activity = { cpuMs: 0, busyMs: 0, isRunnable: false };
  for (const pid of pids) {
    for (const thread of threadsOf(pid)) {
      const stat = readProc(pid, `task/${thread}/stat`);
      const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
      // Nanoseconds on a processor and in the queue for one. Not every kernel keeps them.
      const [ran = 0, waited = 0] = readProc(pid, `task/${thread}/schedstat`).split(' ').map(Number);
      const cpuMs = ran / 1e6 || (Number(fields[11]) + Number(fields[12])) * TICK_MS || 0;
      activity.cpuMs += cpuMs;
      activity.busyMs += cpuMs + waited / 1e6;
      activity.isRunnable ||= /[RD]/.test(fields[0] ?? '');
    }
  }
  return activity;
}

export function activityFromPs(pids: number[]): Activity | undefined {
  const rows = [...runTool('ps', '-o', 'state=,time=', '-p', pids.join(',')).matchAll(/^ *(\S)\S* +([\d:.-]+)/gm)];
  if (rows.length === 0) return undefined;
  const secondsOf = (time = '') => time.split(/[:-]/).reduce((sum, part) => sum * 60 + Number(part), 0);
  const cpuMs = rows.reduce((sum, [, , time]) => sum + secondsOf(time) * 1000, 0);
  return { cpuMs, busyMs: cpuMs, isRunnable: rows.some(([, state = '']) => /[RDU]/.test(state)) };
}
