import { lazy } from '../../base/lazy.js';
import { BEFORE_PLACEHOLDER } from '../../base/paths.js';
import { arithmeticOf } from './arithmetic.js';
import { holdsCode, isWholeNumber, NO_NUMBER, refuseCode, refuseNumber } from './guards.js';
import { applyFormat } from './python-format.js';
import { type Quoting, QuotingScanner } from './quoting.js';
import type { Slot, Template } from './template.js';
import { type Chain, type Plain, parseChain, quote, scriptOf } from './words.js';

const shellQuote = lazy<typeof import('shell-quote')>('shell-quote');

/** A placeholder's value. A list becomes separate words. */
export type Lookup = (name: string) => string | string[];

export interface Command {
  /** What the shell runs. */
  script: string;
  /** What the user sees: the same command with its values in place. */
  text: string;
  /** Set if the script is only plain commands, joined by `&&`, `||` and `;`. */
  chain?: Chain;
  /** Set if it is a single one. Its program may still be one that only a shell has, such as `cd`. */
  plain?: Plain;
  /** The script without its assignments, and the placeholders' values by the variables that hold them. */
  source: { body: string; values: ReadonlyMap<string, string> };
}

const QUOTE_MARKS = { bare: '', single: "'", double: '"', comment: '' };

/**
 * Values go into shell variables, assigned before the command, and each placeholder becomes a reference.
 * The shell never parses what a variable holds, so no file name can become code, even in shell syntax
 * that the scanner misreads. Arithmetic is the exception, and takes only numbers.
 */
export function renderCommand(template: Template, lookup: Lookup): Command {
  const values = new Map<string, string>();
  const guards: string[] = [];
  const arithmetic = arithmeticOf(template);
  const reference = (value: string, quoting: Quoting, index: number) => {
    const mark = QUOTE_MARKS[quoting];
    if (arithmetic.slots.has(index)) {
      if (isWholeNumber(value)) return value;
      guards[0] ??= refuseNumber(value);
      return quoting === 'single' ? `'${NO_NUMBER}'` : NO_NUMBER;
    }
    const name = `_s${values.size}`;
    values.set(name, value);
    return quoting === 'double' ? `\${${name}}` : `${mark}"\${${name}}"${mark}`;
  };
  const body = fill(template, lookup, reference);
  const chain = parseChain(body, values);
  const texts = [...values.values()];
  // Two values side by side could make code together.
  const code = arithmetic.indirect ? [...texts, texts.join('')].find(holdsCode) : undefined;
  if (code !== undefined) guards.push(refuseCode(code));
  const assignments = [...values].map(([name, value]) => `${name}=${quote(value)}`).join(' ');
  const script = [...guards, ...(assignments ? [assignments] : []), body].join('; ');
  const plain = chain?.length === 1 ? chain[0]?.plain : undefined;
  return { script, text: fill(template, lookup, inline), source: { body, values }, chain, plain };
}

/** A command that runs other words than those that the user sees, such as the same ones with an added option. */
export function variantOf({ text, source }: Command, plain: Plain): Command {
  return { script: scriptOf(plain), text, source, chain: [{ plain }], plain };
}

/** A template that is not for a shell. */
export function renderText(template: Template, lookup: (name: string) => string): string {
  const value = ({ name, format }: Slot) => (format ? applyFormat(lookup(name), format).join('') : lookup(name));
  return template.map((part) => (typeof part === 'string' ? part : value(part))).join('');
}

function inline(value: string, quoting: Quoting): string {
  if (/^[\w./:@%+=,\p{L}-]+$/u.test(value)) return value;
  if (quoting === 'double') return value.replace(/["$`\\]/g, '\\$&');
  return quoting === 'single' ? value.replaceAll("'", "'\\''") : shellQuote().quote([value]);
}

function fill(
  template: Template,
  lookup: Lookup,
  write: (value: string, quoting: Quoting, index: number) => string,
): string {
  const scanner = new QuotingScanner();
  let text = '';
  for (const [index, part] of template.entries()) {
    if (typeof part === 'string') {
      scanner.feed(part);
      text += part;
      continue;
    }
    const { quoting, escaping } = scanner;
    // A backslash before a value must not escape the quoting around it.
    if (escaping) text = quoting === 'double' ? `${text}\\` : text.slice(0, -1) + BEFORE_PLACEHOLDER;
    // Python's quotes are the shell's to remove, except between double quotes.
    const format = part.format && (quoting === 'double' ? part.format : { ...part.format, conversion: undefined });
    const found = lookup(part.name);
    const words = (typeof found === 'string' ? [found] : found).map((value) => {
      if (!format) return write(value, quoting, index);
      const [before, body, after] = applyFormat(value, format);
      return before + write(body, quoting, index) + after;
    });
    text += words.join(`${QUOTE_MARKS[quoting]} ${QUOTE_MARKS[quoting]}`);
    scanner.feed('x');
  }
  return text;
}
