import { readdirSync, readFileSync } from 'node:fs';
import { sum } from './numbers.js';

/** A process and its descendants. The start time tells each from a later one with the same pid. */
export function familyOf(pid) {
  const all = list('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((name) => identify(Number(name)) ?? []);
  const family = all.filter((one) => one.pid === pid);
  for (const member of family) family.push(...all.filter(({ parent }) => parent === member.pid));
  return family;
}

/** Undefined once the process has ended. */
export function identify(pid) {
  const stat = read(`/proc/${pid}/stat`);
  // The name in parentheses may hold anything.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return stat && fields[0] !== 'Z' ? { pid, parent: Number(fields[1]), startedAt: fields[19] } : undefined;
}

export function isAlive({ pid, startedAt }) {
  return identify(pid)?.startedAt === startedAt;
}

export function memoryOf(family) {
  const megabytes = (name) => (sum(family.map(({ pid }) => field(`/proc/${pid}/status`, name))) * 1024) / 1e6;
  return { rssMb: megabytes('VmRSS'), peakMb: megabytes('VmHWM') };
}

/** Totals so far, over every thread. */
export function activityOf(family) {
  const threads = family.flatMap(({ pid }) => list(`/proc/${pid}/task`).map((id) => `/proc/${pid}/task/${id}`));
  const switches = (kind) => sum(threads.map((thread) => field(`${thread}/status`, `${kind}_ctxt_switches`)));
  return {
    switches: switches('voluntary') + switches('nonvoluntary'),
    // In nanoseconds, where stat counts ticks of 10 ms.
    cpuMs: sum(threads.map((thread) => Number(read(`${thread}/schedstat`).split(' ')[0]))) / 1e6,
  };
}

export function handlesOf(family) {
  const files = family.flatMap(({ pid }) => list(`/proc/${pid}/fdinfo`).map((fd) => `/proc/${pid}/fdinfo/${fd}`));
  return {
    descriptors: files.length,
    watches: sum(files.map((file) => read(file).match(/^inotify wd:/gm)?.length ?? 0)),
  };
}

export function watchLimit() {
  return Number(read('/proc/sys/fs/inotify/max_user_watches'));
}

function field(file, name) {
  return Number(read(file).match(new RegExp(`^${name}:\\s*(\\d+)`, 'm'))?.[1] ?? 0);
}

function read(file) {
  return unlessGone(() => readFileSync(file, 'latin1'), '');
}

function list(folder) {
  return unlessGone(() => readdirSync(folder), []);
}

function unlessGone(look, nothing) {
  try {
    return look();
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return nothing;
    throw error;
  }
}
