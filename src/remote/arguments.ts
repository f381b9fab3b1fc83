import { constants } from 'node:os';
import { SpotterError } from '../base/errors.js';
import { printable, truncate } from '../base/text.js';
import type { TestRequest } from '../engine/control/control.js';

const LONGEST_SHOWN = 80;

/** `file, line…`, or one list of files and `[file, line…]`. */
export function readTests(args: unknown[]): TestRequest[] {
  const [first] = args;
  if (first === undefined) throw new SpotterError('"test" needs a file; "test!" runs them all');
  if (!Array.isArray(first)) return [readTest(args)];
  if (args.length > 1) throw new SpotterError('nothing may follow a list of tests; write ["test", [[file, line], …]]');
  return first.map((item) => readTest(Array.isArray(item) ? item : [item]));
}

export function readPath(value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new SpotterError(`${shown(value)} is not a path; name a file in the project`);
}

/** By name, with or without `SIG`, or by number. */
export function readSignal(value: unknown): NodeJS.Signals {
  const text = asText(value).toUpperCase();
  for (const [name, number] of Object.entries(constants.signals)) {
    if ([name, name.slice('SIG'.length), String(number)].includes(text)) return name as NodeJS.Signals;
  }
  throw new SpotterError(`unknown signal ${shown(value)}; use one such as SIGTERM, SIGINT or SIGKILL`);
}

/** A client's value, for a message. */
export function shown(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'a list' : 'an object';
  if (typeof value !== 'string') return String(value);
  return `"${printable(truncate(value, LONGEST_SHOWN))}"`;
}

function readTest([file, ...rest]: unknown[]): TestRequest {
  const path = readPath(file);
  const lines = rest.map(readLineNumber);
  return lines.length === 0 ? { path } : { path, lines: lines.includes(0) ? [] : lines };
}

function readLineNumber(value: unknown): number {
  if (/^\d{1,9}$/.test(asText(value))) return Number(value);
  throw new SpotterError(`${shown(value)} is not a line number; count from 1, or give 0 for the whole file`);
}

function asText(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}
