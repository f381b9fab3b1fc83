import type { Case } from '../reports/case.js';

/*
 * The user's command is started as written, with inside/main.ts in NODE_OPTIONS. In vitest's own process that file
 * connects to spotter on loopback, sends the token on a line, and then answers each order. Both are lines of JSON.
 * Empty lines during a run show that the process does not hang.
 */
export const VARIABLE = 'SPOTTER_WARM';

export interface Order {
  /** What the command's placeholder stands for in this run. */
  filters: string[];
  /** A filter may name a line. */
  takesLines: boolean;
  /** The value of `{report}` in this run's command. */
  report: string | undefined;
}

export type Reply =
  | { kind: 'ran'; code: number; cases: Case[]; coldBecause?: string | undefined }
  /** Nothing has run, and a new process is needed. */
  | { kind: 'outdated'; reason: string }
  /** The command goes on as if spotter were not there. */
  | { kind: 'declined'; reason: string };

/** Printed after a run's output, which travels apart from the reply and may arrive later. */
export function endMarkOf(token: string): string {
  return `\x1b]${token}\x07`;
}
