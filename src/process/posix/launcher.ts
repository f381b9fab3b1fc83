import type { Exit } from '../../events.js';
import type { ChildOptions } from '../contract.js';

export interface LaunchOptions {
  /** A path, absolute or from `cwd`. */
  program: string;
  /** Begins with the name that the program is called by. */
  argv: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  input: ChildOptions['input'];
  /** The descriptor for stdout and stderr; without it they are spotter's. */
  output: number | undefined;
  /** It reports an exit code on descriptor 3, and stays until it is dismissed. See host.ts. */
  lingers?: boolean;
}

export interface Launched {
  /** Undefined if it could not be started. */
  pid: number | undefined;
  /** Rejects if it could not be started. */
  exited: Promise<Exit>;
  /** With an `open` input. */
  input?: { write(bytes: Uint8Array, onTaken?: () => void): void; close(): void };
  /** Ends one that lingers. */
  dismiss?(): void;
}
