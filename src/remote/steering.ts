import { SpotterError } from '../base/errors.js';
import { linesOf, printable } from '../base/text.js';
import { readPositiveTime } from '../directives/values.js';
import type { Control } from '../engine/control/control.js';
import { isRestingState } from '../events.js';
import { NO_COLOUR } from '../report/colour.js';
import { detailsOf, failureReport, statusTable } from '../report/status.js';
import { describeTime } from '../report/words.js';
import { shown } from './arguments.js';
import type { Answer } from './messages.js';

// Each answer here has its data, and the same as lines for a client that reads only text.

export async function status(control: Control): Promise<Pick<Answer, 'groups' | 'lines'>> {
  await control.checkServers();
  const groups = control.status();
  return { groups, lines: statusTable(groups, NO_COLOUR) };
}

export function logs(control: Control, [name = '']: unknown[]): Pick<Answer, 'lines'> {
  return { lines: linesOf(control.logs(readGroup(control, name, 'logs'))) };
}

/** Resolves when the groups have run. */
export function restart(control: Control, args: unknown[]): Promise<Answer> {
  const { names, ...options } = readArguments(args);
  const groups = (names.length > 0 ? names : ['']).map((name) => readGroup(control, name, 'restart'));
  for (const name of groups) control.restart(name);
  // The command that asks may be what the group is busy with.
  return options.within === undefined ? waitAtMost(control, groups, options) : Promise.resolve({});
}

export function wait(control: Control, args: unknown[]): Promise<Answer> {
  const { names, ...options } = readArguments(args);
  return waitAtMost(control, names, options);
}

interface Options {
  timeoutMs?: number;
  within?: string;
  summary?: boolean;
}

async function waitAtMost(control: Control, names: string[], { timeoutMs, ...options }: Options): Promise<Answer> {
  let timer: NodeJS.Timeout | undefined;
  const ended = new AbortController();
  const late = new Promise<never>((_, reject) => {
    if (timeoutMs !== undefined) timer = setTimeout(() => reject(describeDelay(control, timeoutMs)), timeoutMs);
  });
  try {
    const { failures, ...summary } = await Promise.race([
      control.wait(names, { ...options, signal: ended.signal }),
      late,
    ]);
    const reports = failures.map(failureReport);
    return {
      failures,
      ...summary,
      lines: reports.flatMap(({ output, verdict }) => `${output}✗ ${verdict}`.split('\n')),
    };
  } finally {
    clearTimeout(timer);
    ended.abort();
  }
}

function describeDelay(control: Control, timeoutMs: number): SpotterError {
  const moving = control.status().filter(({ state }) => !isRestingState(state));
  const lines = moving.map((group) => {
    const details = detailsOf(group);
    return `${printable(group.name) || 'spotter'} is ${group.state}${details && ` (${details})`}`;
  });
  const what = lines.join('; ') || 'files are still being written, or a server has not settled';
  return new SpotterError(`timed out after ${describeTime(timeoutMs)}: ${what}. Try again, or with a longer timeout`);
}

/** Names of groups, and then perhaps an object with options. */
function readArguments(args: unknown[]): Options & { names: string[] } {
  const last = args.at(-1);
  const hasOptions = typeof last === 'object' && last !== null && !Array.isArray(last);
  const { timeout, within, summary } = hasOptions ? (last as Record<string, unknown>) : ({} as Record<string, unknown>);
  return {
    names: (hasOptions ? args.slice(0, -1) : args).map(readName),
    ...(summary === true && { summary }),
    ...(timeout !== undefined && {
      timeoutMs: readPositiveTime(typeof timeout === 'object' ? shown(timeout) : String(timeout)),
    }),
    ...(typeof within === 'string' && { within }),
  };
}

function readName(value: unknown): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  throw new SpotterError(`${shown(value)} is not the name of a group; "status" lists them`);
}

/** Without a name it is the unnamed group, if that has rules. */
function readGroup(control: Control, value: unknown, command: string): string {
  const name = readName(value);
  const names = control.status().map((group) => group.name);
  if (name !== '' || names.includes('')) return name;
  throw new SpotterError(`"${command}" needs the name of a group; use one of: ${printable(names.join(', '))}`);
}
