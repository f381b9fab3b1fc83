import { isFixed, type Template } from './template.js';
import { SLOT, type View, viewsOf } from './views.js';

// bash, ksh and zsh evaluate a variable's value when it stands in arithmetic, and `a[$(cmd)]` then runs cmd.
// So keeping a value in a variable is not enough there.

export interface Arithmetic {
  /** The indexes of the template's slots that stand in arithmetic. */
  slots: Set<number>;
  /** A value might get there by a detour, such as a variable or a function's argument. */
  indirect: boolean;
}

type Range = [start: number, end: number];

// Before a command's name, and all of its arguments.
const START = String.raw`(?=[a-z.])(?<=(?:^|[;&|(){!]|\b(?:then|do|else|elif|if|while|until|time|builtin|command))\s*(?:\w+=\S*\s+)*)`;
const ARGUMENTS = '(?:[^;&|]|(?<=[<>])&)*';
const COMPARISON = String.raw`(\S+)\s+-(?:eq|ne|lt|le|gt|ge)\s+([^\s;]+)`;
const DECLARE = '(?:declare|typeset|local|readonly|export)';

const command = (pattern: string) => new RegExp(`${START}${pattern}`, 'g');
const TAKES_EXPRESSIONS = command(String.raw`(?:let|integer|float|${DECLARE}(?:\s+-\w+)*\s+-\w*i\w*)\s${ARGUMENTS}`);
// These take a number, or the name of a variable, which may have a subscript.
const TAKES_NUMBERS_OR_NAMES = command(
  String.raw`(?:read|unset|shift|exit|return|break|continue|ulimit|repeat|getopts|wait|mapfile|readarray|sleep|print|${DECLARE})\s${ARGUMENTS}`,
);
const OTHER_DETOURS = [
  /\$\{!|\$\w+\[|\b(OPTIND|S?RANDOM|SECONDS|HISTCMD|LINENO|TMOUT|COLUMNS|LINES)\+?=|\s-v\s+\S*[\0$]/,
  // Another file may do anything, and so may a variable with attributes.
  new RegExp(String.raw`${START}(?:\.\s|source\s|nameref\s|${DECLARE}(?:\s+-\w+)*\s+-\w*[aAnEF])`),
];

// The search takes quadratic time, so any value of a longer command is taken to get there by a detour.
const LONGEST_EXAMINED = 4000;

const known = new WeakMap<Template, Arithmetic>();

export function arithmeticOf(template: Template): Arithmetic {
  const arithmetic = known.get(template) ?? examine(template);
  known.set(template, arithmetic);
  return arithmetic;
}

function examine(template: Template): Arithmetic {
  if (isFixed(template)) return { slots: new Set(), indirect: false };
  const pieces = template.map((part) => (typeof part === 'string' ? part.replaceAll(SLOT, ' ') : SLOT));
  const text = pieces.join('');
  if (text.length > LONGEST_EXAMINED) return { slots: new Set(), indirect: true };
  const views = viewsOf(text);
  const ranges = views.flatMap((view) => rangesIn(view, text));
  const slots = new Set<number>();
  let offset = 0;
  for (const [index, piece] of pieces.entries()) {
    const within = ({ range: [start, end], view }: (typeof ranges)[number]) =>
      offset >= start && offset < end && view.words[offset] === SLOT;
    if (piece === SLOT && ranges.some(within)) slots.add(index);
    offset += piece.length;
  }
  const hasVariables = ranges.some(({ range }) => /[A-Za-z_$`]/.test(text.slice(...range)));
  // ksh and zsh evaluate the argument of a `%d`.
  const printsNumbers = /\bprintf\b.*%[-+ #\d.]*[*diouxXeEfgG]/.test(text);
  return { slots, indirect: hasVariables || printsNumbers || views.some(hasDetour) };
}

function rangesIn(view: View, text: string): { range: Range; view: View }[] {
  const { expansions, words } = view;
  const ranges: Range[] = [];
  const enclosed = (source: string, opening: RegExp, accept = (_end: number, _name: string) => true) => {
    for (const match of source.matchAll(opening)) {
      const start = match.index + match[0].length;
      const end = closing(source, start, match[0].includes(':') ? '{' : match[0].slice(-1));
      if (accept(end, match[1] ?? '')) ranges.push([start, end]);
    }
  };
  // The keys of an associative array are text.
  const isIndexed = (name: string) => !new RegExp(String.raw`\s-\w*A\w*\s[^;&|]*\b${name}\b`).test(text);

  enclosed(expansions, /\$\(\(|\$\[/g);
  enclosed(expansions, /\$\{[#!]?(\w+)\[/g, (_, name) => isIndexed(name));
  enclosed(expansions, /\$\{(?:\w+|[@*])(?:\[[^\]]*\])?:(?![-=?+])/g);
  // `((a; b) | c)` is two subshells.
  enclosed(words, /\(\(/g, (end) => words[end + 1] === ')');
  enclosed(words, /(?<![^\s;&|(){])(\w*)\[/g, (end, name) => /^\+?=/.test(words.slice(end + 1)) && isIndexed(name));
  for (const test of words.matchAll(/\[\[\s.*?\s\]\]/g)) {
    for (const { indices } of test[0].matchAll(new RegExp(COMPARISON, 'dg'))) {
      for (const [start, end] of indices?.slice(1).filter((range) => range !== undefined) ?? [])
        ranges.push([test.index + start, test.index + end]);
    }
  }
  for (const { 0: all, index } of words.matchAll(TAKES_EXPRESSIONS)) {
    ranges.push([index, index + all.length]);
    const names = all.startsWith('let') ? [] : [...all.matchAll(/\s(\w+)/g)].map(([, name]) => name);
    const assignments = names.flatMap((name) => [...words.matchAll(new RegExp(`\\b${name}\\+?=[^\\s;&|]*`, 'g'))]);
    for (const match of assignments) ranges.push([match.index, match.index + match[0].length]);
  }
  return ranges.map((range) => ({ range, view }));
}

function hasDetour({ words, expansions }: View): boolean {
  const takesValue = ({ 0: all, index }: RegExpExecArray) =>
    /[\0$`]/.test(expansions.slice(index, index + all.length).replace(/[<>]\s*\S+|\s\w+=\S*|\$[?!#]/g, ''));
  const uses = [...words.matchAll(TAKES_NUMBERS_OR_NAMES), ...words.matchAll(new RegExp(COMPARISON, 'g'))];
  return uses.some(takesValue) || OTHER_DETOURS.some((detour) => detour.test(expansions));
}

/** Where the bracket that is open at `start` closes. */
function closing(text: string, start: number, bracket: string): number {
  const close = { '(': ')', '[': ']' }[bracket] ?? '}';
  let depth = 1;
  for (let index = start; index < text.length; index++) {
    if (text[index] === bracket) depth++;
    if (text[index] === close && --depth === 0) return index;
  }
  return text.length;
}
