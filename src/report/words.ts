import { type Change, pathsOf } from '../base/change.js';
import { listSome, plural, printable, truncate } from '../base/text.js';
import type { Failure } from '../engine/control/control.js';
import type { EventNamed, TestSummary } from '../events.js';

// Room for a long command, but not for a thousand paths.
const LONGEST_COMMAND = 300;
// The runner's own output has them all.
const MOST_CASES = 10;

export function describeCause({ cause, changes, needs = [] }: EventNamed<'batch'>): string {
  const paths = listSome(pathsOf(changes));
  if (cause === 'initial') return 'first run';
  if (cause === 'request') return paths ? `requested: ${paths}` : 'requested';
  if (cause === 'needs') return `${listSome(needs)} rebuilt${paths && `, ${paths} changed`}`;
  const [first] = changes;
  if (first && changes.length === 1) return describeChange(first);
  return `${paths} ${changes.every(({ kind }) => kind === first?.kind) ? (first?.kind ?? 'run again') : 'changed'}`.trim();
}

function describeChange({ kind, path, from }: Change): string {
  if (from !== undefined) return `${printable(from)} renamed to ${printable(path)}`;
  return `${printable(path)} ${kind === 'attrib' ? 'changed attributes' : kind}`;
}

export function describeCommand(command: string): string {
  return printable(truncate(command, LONGEST_COMMAND));
}

export function describeHold(by: string[]): string {
  return `held until ${listSome(by)} ${by.length > 1 ? 'are' : 'is'} mended`;
}

export function describeStopped(group: string): string {
  return printable(`${group} is stopped until "spotter restart ${group}"`);
}

export function describeFailing({ group, directive, command, rule }: Failure): string {
  const what = directive === 'test' ? printable(command) : `${describeCommand(command)} (${printable(rule)})`;
  return group ? `${printable(group)}: ${what}` : what;
}

export function describeTime(ms: number): string {
  if (ms < 1000) return `${ms} ms`;
  const seconds = Math.round(ms / 1000);
  return seconds < 60 ? `${(ms / 1000).toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

export function describeTests({ passed, failed, failing }: TestSummary): string {
  const counts = `${plural(passed.length, 'test file')} passed, ${failed.length} failed`;
  const ran = passed.length + failed.length > 0 ? counts : 'the selected lines passed';
  return failing.length > 0 ? `${ran}; failing: ${listSome(failing)}` : ran;
}

export function describeCases({ cases = {} }: TestSummary): string[] {
  const all = Object.entries(cases).flatMap(([path, names]) =>
    names.map((name) => `✗ ${describeCommand(`${path}: ${name}`)}`),
  );
  return all.length > MOST_CASES ? [...all.slice(0, MOST_CASES), `and ${all.length - MOST_CASES} more`] : all;
}
