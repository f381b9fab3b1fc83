import { constants } from 'node:os';
import type { Runner } from '../exec/runner.js';

export const CAN_SUSPEND = 'SIGTSTP' in constants.signals;

/**
 * Stops spotter with its commands and servers, and returns when it is continued. Without a shell that does job
 * control the signal is discarded, and it returns at once. A `pid` of 0 stops the whole job.
 */
export function suspend(runner: Pick<Runner, 'suspend'>, pid: number): void {
  const resume = runner.suspend();
  const listeners = process.listeners('SIGTSTP');
  process.removeAllListeners('SIGTSTP');
  process.kill(pid, 'SIGTSTP');
  for (const listener of listeners) process.on('SIGTSTP', listener);
  resume();
}
