import { spawn } from 'node:child_process';
import type { Exit } from '../../events.js';
import type { Launched, LaunchOptions } from './launcher.js';
import { launchNatively } from './posix-spawn.js';

const STDIN = { terminal: 'inherit', none: 'ignore', open: 'pipe' } as const;

export function launch(options: LaunchOptions): Launched {
  return launchNatively(options) ?? launchWithNode(options);
}

function launchWithNode({
  program,
  argv: [argv0, ...args],
  cwd,
  env,
  input,
  output,
  lingers,
}: LaunchOptions): Launched {
  const child = spawn(program, args, {
    argv0,
    cwd,
    env,
    detached: input !== 'terminal',
    stdio: [STDIN[input], output ?? 'inherit', output ?? 'inherit', ...(lingers ? ['pipe' as const] : [])],
  });
  const exited = new Promise<Exit>((resolve, reject) => {
    child.on('error', reject).on('exit', (code, signal) => resolve({ code, signal }));
    child.stdio?.[3]?.on('error', () => {}).on('data', (code) => resolve({ code: Number(String(code)), signal: null }));
  });
  const stdin = child.stdin?.on('error', () => {});
  return {
    pid: child.pid,
    exited,
    input: stdin && { write: (bytes, onTaken) => stdin.write(bytes, onTaken), close: () => stdin.destroy() },
    ...(lingers && { dismiss: () => child.kill('SIGKILL') }),
  };
}
