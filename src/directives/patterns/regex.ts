import { messageOf } from '../../base/errors.js';
import { parentOf, withSlash } from '../../base/paths.js';
import { Problem } from '../diagnostic.js';
import { composed, inAnyForm } from './forms.js';
import type { Pattern } from './pattern.js';
import { withoutRunaway } from './runaway.js';

const LONG_SOURCE = 500;

/** A `re:` pattern, and the names of its captures: `1`, `2`, and those of named groups. */
export function compileRegex(source: string): { pattern: Pattern; captures: string[] } {
  // With an empty alternative it matches anything, and the match lists every group.
  const everyGroup = new RegExp(`|${parseRegex(source).source}`).exec('');
  return {
    pattern: inAnyForm(source, patternOf, composed),
    captures: everyGroup ? Object.keys(capturesOf(everyGroup)) : [],
  };
}

function patternOf(source: string): Pattern {
  const exec = withoutRunaway(parseRegex(source));
  const { prefix, whole } = literalPrefix(source);
  const base = parentOf(prefix);
  // What it spells out of a name, as a glob would: `^\.env` is `.env*`, and `\.log$` is `*.log`.
  const name = `${prefix.slice(withSlash(base).length)}*${literalExtension(source)}`;
  return {
    base,
    fixed: whole ? prefix : base,
    segments: whole || name === '*' ? [] : [name],
    match(path) {
      const match = exec(path);
      return match ? capturesOf(match) : undefined;
    },
    reaches: (folder) => prefix.startsWith(`${folder}/`) || (!whole && `${folder}/`.startsWith(prefix)),
    subpath: (path) => path.slice(withSlash(base).length),
  };
}

function parseRegex(source: string): RegExp {
  if (source === '') throw new Problem('the regular expression is empty', 'write it like re:^lib/(.+)\\.rb$');
  try {
    // Python spells a named group with a P.
    const regex = new RegExp(source.replaceAll('(?P<', '(?<'), 's');
    // V8 finds an expression too large only when it compiles that, for each width of character.
    for (const text of ['a', '\u0100']) if (source.length > LONG_SOURCE) new RegExp(`|${regex.source}`).test(text);
    return regex;
  } catch (error) {
    const reason = messageOf(error).split(': ').at(-1)?.toLowerCase();
    throw new Problem(`bad regular expression: ${reason}`, 'put \\ before a special character to match it as text');
  }
}

function capturesOf(match: RegExpExecArray): Record<string, string> {
  const numbered = match.slice(1).map((text, index) => [index + 1, text]);
  return Object.fromEntries([...numbered, ...Object.entries(match.groups ?? {})].map(([k, text]) => [k, text ?? '']));
}

/** The text that every match starts with, so that other folders need no watch. */
function literalPrefix(source: string): { prefix: string; whole: boolean } {
  const [head, text = ''] = /^\^((?:(?:[^\\^$.|?*+()[{]|\\\W)(?![?*{]))*)/.exec(source) ?? [];
  if (head === undefined || hasTopLevelBar(source)) return { prefix: '', whole: false };
  return { prefix: text.replace(/\\(.)/g, '$1'), whole: source === `${head}$` };
}

function literalExtension(source: string): string {
  return hasTopLevelBar(source) ? '' : (/\\(\.\w+)\$$/.exec(source)?.[1] ?? '');
}

function hasTopLevelBar(source: string): boolean {
  let depth = 0;
  for (const [token] of source.matchAll(/\\.|\[(?:\\.|[^\]\\])*\]|[()|]/g)) {
    if (token === '|' && depth === 0) return true;
    depth += Number(token === '(') - Number(token === ')');
  }
  return false;
}
