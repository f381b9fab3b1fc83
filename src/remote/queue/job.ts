import { SpotterError } from '../../base/errors.js';
import { printable, truncate } from '../../base/text.js';
import type { TestRequest } from '../../engine/control/control.js';
import type { Yaml } from './peers.js';

// Room for the longest path, and too little to keep the parser busy.
export const LARGEST_JOB_BYTES = 8192;
const EXCERPT_LENGTH = 80;

/** Reads YAML with Ruby's symbol keys or plain ones, and so JSON too. Throws a SpotterError for anything else. */
export function readJob(job: Buffer, yaml: Yaml): TestRequest {
  const text = job.toString();
  const bad = (fault: string, remedy: string) =>
    new SpotterError(`"${printable(truncate(text, EXCERPT_LENGTH))}" ${fault}; ${remedy}`);
  const example = 'send one like {"target": "test/a.test.js", "line": 12}';
  if (job.length > LARGEST_JOB_BYTES) throw bad(`is over ${LARGEST_JOB_BYTES} bytes`, example);

  let fields: Record<string, unknown> | null;
  try {
    // Aliases let a few bytes unfold into gigabytes, and no job needs one.
    fields = yaml.parse(text, { maxAliasCount: 0, logLevel: 'error' });
  } catch {
    throw bad('is neither JSON nor YAML without aliases', example);
  }
  const field = (name: string) => fields?.[`:${name}`] ?? fields?.[name] ?? undefined;
  const [path, line] = [field('target'), field('line')];
  if (typeof path !== 'string' || path === '') throw bad('has no target', example);
  if (line === undefined) return { path, lines: [] };
  if (!isLine(line)) throw bad('has a bad line', 'give a whole number from 1, or none for the whole file');
  return { path, lines: [Number(line)] };
}

/** Editors' scripts often send the number as a string. */
function isLine(value: unknown): boolean {
  return (typeof value === 'number' || typeof value === 'string') && /^[1-9]\d{0,8}$/.test(String(value));
}
