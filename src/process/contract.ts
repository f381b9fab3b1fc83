import type { Socket } from 'node:net';
import type { Command } from '../directives/templates/render.js';
import type { Exit } from '../events.js';

/** All that spotter needs of an operating system to run commands. */
export interface Platform {
  supervise(): Supervisor;
  /** The process that listens on a TCP port, if the system tells. */
  holderOf(port: number): PortHolder | undefined;
  /** As npm does, puts `node_modules/.bin` of the folder and of each one above it first on `PATH`. */
  environmentFor(cwd: string): NodeJS.ProcessEnv;
  /** The absolute path of a program, given as a path or as a name on `PATH`. */
  findProgram(name: string, cwd: string): string | undefined;
  /** Whether this process may read its terminal. A background job that tries is stopped. */
  holdsTerminal(): boolean;
  terminalModes?: TerminalModes;
  /** Why a command cannot run on this system at all, with the remedy. */
  obstacleTo?(command: Command, setting: Pick<ChildOptions, 'shell' | 'cwd' | 'env'>): string | undefined;
  /** How many bytes a command like this one may have, where that is less than on Linux. */
  longestCommand?(command: Command, cwd: string): number;
  /** For a terminal that does not take plain writes. False if the descriptor is something else. */
  writeToConsole?(fd: number, text: string): boolean;
  /** Where Node has no Unix sockets. */
  sockets?: SocketStandIn;
}

/** `path` is in a folder that only this user can read, and only those who can read it are served. */
export interface SocketStandIn {
  /** Resolves with a function that stops listening, or with undefined if another process listens there. */
  bind(path: string, accept: (socket: Socket) => void): Promise<(() => void) | undefined>;
  /** Undefined if nobody listens there. */
  dial(path: string): Promise<Socket | undefined>;
}

/** The settings of the terminal on spotter's stdin. */
export interface TerminalModes {
  /** Text that only `write` understands; empty if they cannot be read. */
  read(): string;
  write(modes: string): void;
  /** Takes the terminal back if the job that held it last is gone. */
  reclaim(): void;
}

/** Starts commands, and sees to it that those not yet released end if spotter is killed. */
export interface Supervisor {
  /** `cwd` exists. Throws, or rejects `exited`, if the command cannot be started. */
  start(options: ChildOptions): Started;
  close(): Promise<void>;
}

/** A command and all that it has started: its tree. */
export interface Started {
  /** Undefined if it could not be started. */
  readonly pid: number | undefined;
  readonly exited: Promise<Exit>;
  /** It has got the terminal that it asked for. */
  readonly hasTerminal?: boolean;
  /** Leaves the tree `delayMs` to end by itself, asks it to, kills it after `graceMs`, and resolves when it is gone. */
  end(signal: NodeJS.Signals, delayMs: number): Promise<void>;
  kill(): void;
  hasSurvivors(): boolean;
  suspend(): void;
  resume(): void;
  /** Never blocks. Does nothing without a terminal or an open input. `onTaken` says that it has room for more. */
  write(bytes: Uint8Array, onTaken?: () => void): void;
  resize(size: TerminalSize): void;
  /** Left out, or undefined, where the system cannot tell. */
  watchWrites?(paths: string[]): WriteWatch | undefined;
  /** Undefined where the system cannot tell. */
  activity(): Activity | undefined;
  /** The TCP ports that the tree listens on, in any order. Undefined where the system cannot tell. */
  listeningPorts(): number[] | undefined;
  /** Delivers the last output. What is still running is left alone from here on. */
  release(): void;
}

export interface ChildOptions {
  /** Undefined unless the user has chosen one. */
  shell: string | undefined;
  command: Command;
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** `terminal` shares spotter's stdin and terminal. The others get a session of their own, and so no Ctrl-C. */
  input: 'terminal' | 'none' | 'open';
  /** Receives stdout and stderr; without it they are spotter's. The bytes are valid only during the call. */
  onOutput?(bytes: Buffer): void;
  /**
   * With `onOutput`, gives the command a terminal of its own, whatever `input` says. Where there is none to be had,
   * it gets pipes, an open input, and variables that ask for colour.
   */
  terminal?: TerminalSize;
  signal: NodeJS.Signals;
  graceMs: number;
}

/** Who has written a file: the command's own tree, or something else. */
export type Author = 'own' | 'other' | 'unknown';

export interface WriteWatch {
  verdict(): Author;
  close(): void;
}

/** What a tree is doing. Only the differences between two readings of the times mean something. */
export interface Activity {
  cpuMs: number;
  /** `cpuMs` plus the time spent waiting for a processor, where the system counts that. */
  busyMs: number;
  /** A thread is running now, or waits for nothing but a processor or the disk. */
  isRunnable: boolean;
}

export interface TerminalSize {
  columns: number;
  rows: number;
}

export interface PortHolder {
  pid: number;
  /** Its command line, which may hold any character. */
  command: string;
}
