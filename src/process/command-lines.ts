import { spawnSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { processIds, readProc } from './posix/proc.js';
import { runTool } from './posix/tools.js';

/** What a process of anybody's is doing. */
export interface CommandLine {
  pid: number;
  parent: number;
  /** Its program, without the folder. */
  name: string;
  /** By Ctrl-Z, say. */
  suspended: boolean;
  /** With the program first. Where the system gives one text, it is split at its spaces. */
  args(): string[];
  /** Undefined where the system does not tell. Slow without /proc. */
  cwd(): string | undefined;
}

/** None on Windows, where asking takes a second. */
export function commandLines(): CommandLine[] {
  if (process.platform === 'win32') return [];
  return process.platform === 'linux' ? processIds().flatMap(fromProc) : fromPs();
}

function fromProc(pid: number): CommandLine | [] {
  const [, name = '', state, parent] = /\((.*)\) ([^ZX]) (\d+) /s.exec(readProc(pid, 'stat')) ?? [];
  if (!state) return [];
  const cwd = () => {
    try {
      return readlinkSync(`/proc/${pid}/cwd`);
    } catch {
      return undefined;
    }
  };
  const args = () => readProc(pid, 'cmdline').split('\0').slice(0, -1);
  return { pid, parent: Number(parent), name, suspended: state === 'T', args, cwd };
}

function fromPs(): CommandLine[] {
  const options = { encoding: 'utf8', env: { LC_ALL: 'C' }, maxBuffer: Infinity } as const;
  const table = spawnSync('/bin/ps', ['-A', '-ww', '-o', 'pid=,ppid=,state=,command='], options).stdout ?? '';
  return [...table.matchAll(/^ *(\d+) +(\d+) +([^Z ])\S* +((?:\S*\/)?(\S*).*)$/gm)].map(
    ([, pid, parent, state, command = '', name = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      name,
      suspended: state === 'T',
      args: () => command.split(' '),
      cwd: () => cwdFromLsof(Number(pid), command),
    }),
  );
}

// The same few processes are asked about ten times a second.
const MOST_FOLDERS = 100;
const folders = new Map<string, string | undefined>();

function cwdFromLsof(pid: number, command: string): string | undefined {
  const key = `${pid} ${command}`;
  if (folders.size > MOST_FOLDERS) folders.clear();
  if (!folders.has(key)) {
    const name = /^n(\/.*)/m.exec(runTool('lsof', '-nP', '-a', '-d', 'cwd', '-p', String(pid), '-F', 'n'))?.[1];
    // lsof writes each byte outside ASCII as \xNN. A name with any other escape counts as unknown.
    const bytes = name?.replace(/\\x([\da-f]{2})/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
    folders.set(key, bytes === undefined || /[\\^]/.test(bytes) ? undefined : Buffer.from(bytes, 'latin1').toString());
  }
  return folders.get(key);
}
