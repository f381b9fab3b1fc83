import { constants } from 'node:os';
import type { EventNamed, SpotterEvent } from '../events.js';

/** `legacy` has the older names, which torkify knows. */
export type Dialect = 'tork' | 'legacy';

const NAMES = {
  tork: { boot: 'boot', fixed: 'pass!', broken: 'fail!' },
  legacy: { boot: 'absorb', fixed: 'fail_now_pass', broken: 'pass_now_fail' },
};

/** An event as tork's broadcasts. Most have none. */
export function broadcastsOf(event: SpotterEvent, dialect: Dialect): unknown[][] {
  switch (event.type) {
    case 'ready':
    case 'reload':
      return [[NAMES[dialect].boot]];
    case 'test':
      return [['test', event.path, event.lines, event.log, event.worker]];
    case 'test-result': {
      const { passed, path, lines, log, worker, flip } = event;
      const result = [passed ? 'pass' : 'fail', path, lines, log, worker, ...waitStatusOf(event)];
      return flip ? [result, [NAMES[dialect][flip], path, result]] : [result];
    }
    case 'done': {
      // torkify raises on a message that it does not know.
      if (!event.tests || dialect === 'legacy') return [];
      const { passed, failed } = event.tests;
      return [['done', [...passed, ...failed], passed, failed]];
    }
    default:
      return [];
  }
}

/** The status as wait(2) gives it, and as Ruby words it. */
function waitStatusOf({ passed, pid, code, signal }: EventNamed<'test-result'>): [number, string] {
  const words = (ending: string) => `#<Process::Status: pid ${pid} ${ending}>`;
  if (signal) {
    const number = constants.signals[signal as NodeJS.Signals];
    return [number, words(`${signal} (signal ${number})`)];
  }
  // A stopped test counts as failed even if it exits with 0.
  const exit = code || Number(!passed);
  return [exit << 8, words(`exit ${exit}`)];
}
