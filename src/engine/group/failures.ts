import { cleanText } from '../../base/terminal-text.js';
import { type InGroup, inGroup } from '../../events.js';
import { pathsIn } from '../../project/match.js';
import type { Group } from './group.js';

/** Something that fails now. */
export interface Failure extends InGroup {
  /** `reload` for a directive file that is broken. */
  directive: string;
  /** Where the directive stands, as `file:line`. */
  rule: string;
  /** For a test, its file. */
  command: string;
  paths: string[];
  /** How it ended, in words. */
  reason: string;
  /** The end of its output. Only from `wait`, and only if the output passed through spotter. */
  output?: string;
}

/** All that fails in a group now. */
export function failuresOf({ name, setup, rules, suite, isSwitchedOff }: Group, withOutput: boolean): Failure[] {
  if (isSwitchedOff) return [];
  const failure = (what: Omit<Failure, 'group' | 'output'>, read: () => string | undefined): Failure => {
    const output = withOutput ? read() : undefined;
    return { ...inGroup(name), ...what, ...(output !== undefined && { output }) };
  };
  const starts = setup.state.kind === 'failed' ? [setup.state] : [];
  return [
    ...(suite?.failures() ?? []).map(({ path, rule, log }) =>
      failure({ directive: 'test', rule, command: path, paths: [path], reason: 'failed' }, () => cleanText(log())),
    ),
    ...starts.map(({ task, command, reason, output }) =>
      failure({ directive: 'start', rule: task.origin, command, paths: [], reason }, () => output),
    ),
    ...rules.records.flatMap(({ rule: { directive, origin }, failures }) =>
      failures.map(({ command, matches, reason, output }) =>
        failure({ directive, rule: origin, command, paths: pathsIn(matches), reason }, () => output),
      ),
    ),
    ...rules.servers.all.flatMap(({ rule, job, failure: reason, fault, process }) => {
      const what = { directive: 'serve', rule: rule.origin, command: job.command.text, paths: [] };
      if (reason) return failure({ ...what, reason }, () => (process ? process.recent() : ''));
      return fault ? failure({ ...what, reason: fault.reason }, () => fault.output) : [];
    }),
  ];
}

/** The `start` commands, build steps and servers that keep a group from being ready. */
export function brokenCommands({ setup, rules, isSwitchedOff }: Group): string[] {
  if (isSwitchedOff) return [];
  return [
    ...(setup.state.kind === 'failed' ? [setup.state.command] : []),
    ...rules.records.flatMap(({ rule, failures }) => (rule.build ? failures.map(({ command }) => command) : [])),
    ...rules.servers.all.flatMap(({ failure, fault, job }) => (failure || fault ? job.command.text : [])),
  ];
}
