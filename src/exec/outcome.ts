import type { Exit, Outcome } from '../events.js';

/** An outcome, which a test's report may have decided against the exit code. */
export interface Ruling {
  outcome: Outcome;
  /** Why it is a failure, where the exit code does not say. */
  reason?: string | undefined;
}

export interface Result extends Exit, Ruling {
  /** The end of a failed command's output, if that passed through spotter. */
  output?: string;
}

export const NO_EXIT: Exit = { code: null, signal: null };

export function isFailure(outcome: Outcome): boolean {
  return outcome === 'fail' || outcome === 'timeout';
}

export function describeExit({ code, signal }: Exit): string {
  if (signal) return `killed by ${signal}`;
  return code === null ? 'failed' : `exit ${code}`;
}

export function describeFailure({ outcome, reason, ...exit }: Result): string {
  if (reason) return reason;
  return outcome === 'timeout' ? 'timed out' : exit.code === 0 ? 'stopped' : describeExit(exit);
}
