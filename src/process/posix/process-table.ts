export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  /** The same as `group` where the system does not tell. */
  session: number;
  /** The group that holds its terminal. */
  foregroundGroup: number;
  /** When it started, in the system's own unit. Tells it from a later process with the same id. */
  born: number;
  /** It has work to do, and waits for nothing but a processor or the disk. */
  running: boolean;
  /** Masks of the first 31 signals; 0 where the system does not tell. */
  ignores: number;
  catches: number;
}

/** What a process's stdin, stdout and stderr are. Both ends of a pipe have the same name, which begins `pipe:`. */
export type Streams = (string | undefined)[];

/** The living processes. One that has ended but is not yet reaped is left out. */
export interface ProcessTable {
  /** The processes that started at `born` or later. */
  bornSince(born: number): ProcessInfo[];
  some(pids: number[]): ProcessInfo[];
  childrenOf(pid: number): number[];
  /** The environment that it started with, as `NAME=value`, unless it has written over that. */
  environment(info: ProcessInfo): string[];
  argv(info: ProcessInfo): string[];
  /** The path of what it runs. For a script that is the interpreter. */
  program(info: ProcessInfo): string;
  streams(infos: ProcessInfo[]): Map<number, Streams>;
  /** See tag.ts. */
  tag?(info: ProcessInfo): number;
  /** A number that grows whenever it is woken. */
  wakings?(info: ProcessInfo): number;
  waitsForChild?(info: ProcessInfo): boolean;
}
