import { spawn } from 'node:child_process';
import type { Exit } from '../events.js';
import { launchNatively } from './posix-spawn.js';

export interface LaunchOptions {
  /** An absolute path. */
  program: string;
  args: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** `terminal` shares spotter's stdin and terminal. The others get a session of their own, and so no Ctrl-C. */
  input: 'terminal' | 'none' | 'open';
  /** The descriptor for stdout and stderr; without it they are spotter's. */
  output: number | undefined;
}

export interface Launched {
  /** Undefined if it could not be started. */
  pid: number | undefined;
  /** Rejects if it could not be started. */
  exited: Promise<Exit>;
  /** Ends an `open` input. */
  closeInput?(): void;
}

const STDIN = { terminal: 'inherit', none: 'ignore', open: 'pipe' } as const;

export function launch(options: LaunchOptions): Launched {
  return launchNatively(options) ?? launchWithNode(options);
}

function launchWithNode({ program, args, cwd, env, input, output }: LaunchOptions): Launched {
  const child = spawn(program, args, {
    cwd,
    env,
    detached: input !== 'terminal',
    stdio: [STDIN[input], output ?? 'inherit', output ?? 'inherit'],
  });
  const exited = new Promise<Exit>((resolve, reject) => {
    child.on('error', reject).on('exit', (code, signal) => resolve({ code, signal }));
  });
  return { pid: child.pid, exited, closeInput: () => child.stdin?.destroy() };
}
