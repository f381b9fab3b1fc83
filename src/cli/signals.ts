import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { devNull } from 'node:os';
import { isatty } from 'node:tty';
import { codeOf } from '../base/errors.js';
import { statusOf } from '../process/child.js';
import { holdsTerminal } from '../process/terminal.js';
import type { Session } from '../session.js';
import { CAN_SUSPEND, suspend } from './suspend.js';

// Ctrl-C has reached the foreground command too, and a second signal could cut its clean-up short.
const CTRL_C_DELAY_MS = 1000;
// npm and npx pass a signal on to a child that has already had it from the terminal.
const SAME_PRESS_MS = 100;

const TERMINALS = [0, 1, 2].filter((fd) => isatty(fd));

/** Stops the session on a signal, in order; a later Ctrl-C or SIGTERM kills at once. Returns the signal that came. */
export function stopOnSignals(session: Session): () => NodeJS.Signals | undefined {
  let first: { signal: NodeJS.Signals; at: number } | undefined;
  const stop = (signal: NodeJS.Signals) => {
    if (first && signal !== 'SIGHUP' && performance.now() - first.at > SAME_PRESS_MS) {
      session.kill();
      exit(statusOf({ code: null, signal }));
    }
    first ??= { signal, at: performance.now() };
    void session.stop(signal === 'SIGINT' && holdsTerminal() ? CTRL_C_DELAY_MS : 0);
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
  // Ctrl-Break, on Windows. It has no number to exit with.
  process.on('SIGBREAK', () => stop('SIGTERM'));
  if (CAN_SUSPEND) process.on('SIGTSTP', () => suspend(session.runner, process.pid));
  process.on('SIGHUP', isUnderNohup() ? () => {} : stop);
  return () => first?.signal;
}

export function exit(code: number): never {
  // Node aborts if it cannot restore the settings of a terminal that has been closed.
  for (const fd of TERMINALS.filter((one) => !isatty(one))) {
    closeSync(fd);
    // koffi hangs at the exit if it finds stderr closed and stdout open. This takes the same number.
    openSync(devNull, 'r+');
  }
  return process.exit(code);
}

/** Node undoes nohup's setting before any script runs, so only its traces are left. */
function isUnderNohup(): boolean {
  if (/(^|\/)nohup$/.test(process.env._ ?? '')) return true;
  try {
    // In place of a terminal, nohup opens /dev/null for writing only.
    if (!isatty(0) && fstatSync(0).isCharacterDevice()) readSync(0, Buffer.alloc(1));
    return false;
  } catch (error) {
    return codeOf(error) === 'EBADF';
  }
}
