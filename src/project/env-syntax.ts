// The dotenv format. The package of that name takes quadratic time over blank lines, and tells no line numbers.

const NAME = /[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)(?:[^\S\n]*=|:(?=\s|$))[^\S\n]*/y;
// A quoted value may take several lines, and ends at a quote after which its line has no more than a comment.
const QUOTED = new RegExp(
  `(?:${['"', "'", '`'].map((q) => String.raw`${q}[^${q}]*(?:(?<=\\)${q}[^${q}]*)*${q}`).join('|')})(?=[^\\S\\n]*(?:[#\\n]|$))`,
  'y',
);
const UNQUOTED = /[^#\n]*/y;
const REST_OF_LINE = /[^\n]*\n?/y;

export interface Assignment {
  name: string;
  /** Without its quotes, and with its references as they are written. */
  value: string;
  /** It stands in single quotes. */
  isLiteral: boolean;
  /** A `#` cuts it off where other tools would go on. */
  isCut: boolean;
  /** Counts from 1. */
  line: number;
}

/** A file's assignments, and the first line that is neither one of them nor a comment. */
export function scanEnv(whole: string): { assignments: Assignment[]; strayLine: number | undefined } {
  const text = whole.replace(/\r\n?/g, '\n');
  const assignments: Assignment[] = [];
  let strayLine: number | undefined;
  let at = 0;
  const take = (pattern: RegExp) => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    at += match?.[0].length ?? 0;
    return match;
  };
  for (let line = 1; at < text.length; line++) {
    const name = take(NAME)?.[1];
    const written = name === undefined ? '' : ((take(QUOTED) ?? take(UNQUOTED))?.[0] ?? '');
    const rest = take(REST_OF_LINE)?.[0] ?? '';
    if (name === undefined) {
      if (!/^\s*(#|$)/.test(rest)) strayLine ??= line;
      continue;
    }
    const [, quote, inner = written.trim()] = /^(["'`])(.*)\1$/s.exec(written.trim()) ?? [];
    const value = written.startsWith('"') ? inner.replaceAll('\\n', '\n').replaceAll('\\r', '\r') : inner;
    const isCut = !quote && rest.startsWith('#') && /\S/.test(written.at(-1) ?? '');
    assignments.push({ name, value, isLiteral: quote === "'", isCut, line });
    line += written.split('\n').length - 1;
  }
  return { assignments, strayLine };
}
