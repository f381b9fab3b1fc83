import { suggest } from '../base/text.js';
import { type Place, Problem, type Span } from './diagnostic.js';
import { splitOption, unquote, wordsOf } from './options-text.js';
import type { GroupHead, Mention } from './rules.js';
import { readPort } from './values.js';

const EXAMPLES = { in: 'apps/api', env: '.env .env.local', after: 'db', needs: 'shared', each: 'packages/*' };

export const GROUP_OPTIONS = [...Object.keys(EXAMPLES), 'optional', 'port'];

export function asGroupName(text: string): string {
  return text.replace(/[\s,"'[\]\p{Cc}]/gu, '-').replace(/^-/, '_');
}

export function checkGroupName({ text }: Span): void {
  if (asGroupName(text) === text) return;
  throw new Problem(
    `"${text}" cannot be a group's name`,
    'use one word, as in "group: api", and put its rules below it',
  );
}

/** Reads one option of a `group` line into `head`. */
export function readGroupOption(head: GroupHead, option: Span, placeOf: (span: Span) => Place): void {
  const { name, value } = splitOption(option);
  const mention = (span: Span): Mention => ({ text: span.text, place: placeOf(span) });
  if (name === 'optional') {
    if (value) throw new Problem('"optional" takes no value', 'write just "optional"');
    head.optional = true;
    return;
  }
  if ((name === 'port' && head.each) || (name === 'each' && head.port)) {
    throw new Problem('the members of a set cannot share a port', 'write out the group of each member that has one');
  }
  if (name === 'port') {
    if (!value?.text) throw new Problem('"port" needs a value', 'write it like port=3000');
    head.port = readPort(unquote(value).text);
    return;
  }
  if (!Object.hasOwn(EXAMPLES, name)) throw unknownOption(head, name, value);
  const key = name as keyof typeof EXAMPLES;
  if (!value || /^["'\s]*$/.test(value.text)) {
    throw new Problem(`"${key}" needs a value`, `write it like ${key}=${EXAMPLES[key]}`);
  }
  if ((key === 'in' && head.each) || (key === 'each' && head.in)) {
    throw new Problem('"each" gives every member its own folder', 'remove "in", and write the whole path after "each"');
  }
  if (key === 'in') head.in = mention(unquote(value));
  else if (key === 'each') head.each = [...(head.each ?? []), ...wordsOf(value).map(mention)];
  // A file's name may hold a space, and a group's may not.
  else head[key].push(...(key === 'env' ? wordsOf(value) : wordsOf(value).flatMap(wordsOf)).map(mention));
}

function unknownOption(head: GroupHead, name: string, value: Span | undefined): Problem {
  const remedy = suggest(name, GROUP_OPTIONS);
  const followsList = !value && head.env.length + head.after.length + head.needs.length > 0;
  const asList = 'separate the items of a list with spaces, as in after=db cache';
  return new Problem(`unknown option "${name}"`, followsList && remedy.startsWith('use') ? asList : remedy);
}
