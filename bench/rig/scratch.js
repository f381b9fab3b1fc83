import { spawn } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { familyOf, isAlive } from './proc.js';

const children = new Set();
let root;

/** A new folder that is removed at exit. */
export function scratchFolder(name) {
  root ??= createRoot();
  return mkdtempSync(join(root, `${name}-`));
}

/** Starts a process that is killed at exit, with its descendants. */
export function start([command, ...args], { cwd, home }) {
  // Nothing is inherited: NODE_EXTRA_CA_CERTS alone can triple the time that Node takes to start.
  const env = { PATH: `${dirname(process.execPath)}:${process.env.PATH}`, HOME: home, TMPDIR: home, SHELL: '/bin/sh' };
  // Detached, so that Ctrl-C does not end a parent before its descendants have been listed.
  const child = spawn(command, args, { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  if (child.pid) children.add(child.once('exit', () => children.delete(child)));
  return child;
}

export function kill(family) {
  for (const member of family) {
    try {
      if (isAlive(member)) process.kill(member.pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
}

function createRoot() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'spotter-bench-')));
  process.on('exit', () => {
    for (const { pid } of children) kill(familyOf(pid));
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
  return folder;
}
