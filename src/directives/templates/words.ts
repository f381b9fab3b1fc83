import { isTypedSeparator } from '../../base/paths.js';

/** Text, or a variable's value. Outside quotes a value is split at blanks. */
export type Part = { text: string } | { variable: string; quoted: boolean };
export type Word = Part[];

/** A command of nothing but words, quotes, placeholders, `$NAME` and leading assignments. */
export interface Plain {
  assignments: { name: string; value: Word }[];
  words: Word[];
}

/** Plain commands in a row, each but the last with the operator that follows it. */
export type Chain = { plain: Plain; operator?: '&&' | '||' | ';' }[];

/** `> file`, or `2>&1`. */
export type Redirect = { fd: 0 | 1 | 2 } & ({ mode: '<' | '>' | '>>'; file: Word } | { to: 1 | 2 });

/** A chain that may also have pipes and redirects. */
export type Piped = { plain: Plain; redirects?: Redirect[]; operator?: Chain[number]['operator'] | '|' }[];

export interface Expanded {
  assignments: Record<string, string>;
  /** Empty if every word has expanded to nothing. */
  argv: string[];
}

const BLANKS = /[ \t]*/y;
const COMMENT = /(?<=[ \t])#[^\n]*$/y;
const OPERATOR = /&&|\|\|?|;/y;
const REDIRECT = /([012])?(?:>&([12])(?=[ \t;&|]|$)|(>>?|<)[ \t]*)/y;
const OTHER_DESCRIPTOR = /(?:[3-9]|\d{2,})[<>]/y;
const ASSIGNMENT = /([A-Za-z_]\w*)=/y;
const WORD_END = /[ \t;|<>]|&&|$/y;
// Braces are left out because bash expands them even as `sh`. A `~` or `#` is plain text only inside a word.
const BARE = /(?:[^ \t\n|&;<>()`$\\"'*?[{}~#]|(?<=[\w./-])[~#])+|\\([^\n])|'([^']*)'/y;
const IN_QUOTES = /[^"`$\\]+|\\(["`$\\])|\\(?!\n)/y;
const VARIABLE = /\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})/y;
// What a placeholder becomes. A list of thousands of files is read several times faster with this short cut.
const LONE_VALUE = /"\$\{(\w+)\}"(?= |$)/y;
const QUOTE = /"/y;

/** Undefined if the text uses any other shell syntax. The variables in `known` are replaced by their text. */
export function parseChain(text: string, known: ReadonlyMap<string, string> = new Map()): Chain | undefined {
  const chain = parsePiped(text, known);
  return chain?.some(({ operator, redirects }) => operator === '|' || redirects) ? undefined : (chain as Chain);
}

/** Like `parseChain`, for a system on which spotter itself makes pipes and redirects. */
export function parsePiped(text: string, known: ReadonlyMap<string, string>): Piped | undefined {
  let index = 0;
  const take = (pattern: RegExp, advance = true) => {
    pattern.lastIndex = index;
    const match = pattern.exec(text);
    if (match && advance) index = pattern.lastIndex;
    return match;
  };

  const readPart = (quoted: boolean): Part | undefined => {
    const literal = take(quoted ? IN_QUOTES : BARE);
    if (literal && isTypedSeparator(literal[0])) return { text: literal[0] };
    if (literal) return { text: literal[1] ?? literal[2] ?? literal[0] };
    const match = take(VARIABLE);
    const variable = match?.[1] ?? match?.[2];
    if (variable === undefined) return undefined;
    const value = known.get(variable);
    if (value === undefined) return { variable, quoted };
    return quoted ? { text: value } : undefined;
  };

  const readWord = (): Word | undefined => {
    const value = known.get(take(LONE_VALUE, false)?.[1] ?? '');
    if (value !== undefined && take(LONE_VALUE)) return [{ text: value }];
    const word: Word = [];
    for (let quoted = false; quoted || !take(WORD_END, false); ) {
      const isQuote = take(QUOTE) !== null;
      if (isQuote) quoted = !quoted;
      // Even empty quotes make a word.
      const part = isQuote ? { text: '' } : readPart(quoted);
      if (!part) return undefined;
      const last = word.at(-1);
      if (last && 'text' in last && 'text' in part) last.text += part.text;
      else word.push(part);
    }
    return word;
  };

  const readRedirect = (): Redirect | undefined => {
    const [, number, to, mode] = take(REDIRECT) ?? [];
    const fd = Number(number ?? (mode === '<' ? 0 : 1));
    if (to) return { fd, to: Number(to) } as Redirect;
    const file = readWord();
    return file?.length ? ({ fd, mode, file } as Redirect) : undefined;
  };

  const chain: Piped = [];
  for (;;) {
    const plain: Plain = { assignments: [], words: [] };
    const redirects: Redirect[] = [];
    while (take(BLANKS) && !take(COMMENT) && (take(REDIRECT, false) || !take(WORD_END, false))) {
      if (take(OTHER_DESCRIPTOR, false)) return undefined;
      if (take(REDIRECT, false)) {
        const redirect = readRedirect();
        if (!redirect) return undefined;
        redirects.push(redirect);
        continue;
      }
      const name = plain.words.length === 0 ? take(ASSIGNMENT)?.[1] : undefined;
      const word = readWord();
      if (!word) return undefined;
      if (name === undefined) plain.words.push(word);
      else plain.assignments.push({ name, value: word });
    }
    if (plain.words.length + plain.assignments.length === 0) return undefined;
    const operator = take(OPERATOR)?.[0] as Piped[number]['operator'];
    chain.push({ plain, ...(redirects.length > 0 && { redirects }), ...(operator && { operator }) });
    if (!operator) return chain;
  }
}

/** What a POSIX shell makes of the words. Undefined if a variable's value would be taken for a file pattern, if `globs`. */
export function expand(plain: Plain, lookup: (name: string) => string | undefined, globs = true): Expanded | undefined {
  const argv: string[] = [];
  for (const word of plain.words) {
    let field: string | undefined;
    for (const part of word) {
      const value = 'text' in part ? part.text : (lookup(part.variable) ?? '');
      if ('text' in part || part.quoted) {
        field = (field ?? '') + value;
        continue;
      }
      if (globs && /[*?[\\]/.test(value)) return undefined;
      for (const [index, piece] of value.split(/[ \t\n]+/).entries()) {
        if (index > 0 && field !== undefined) argv.push(field);
        if (index > 0) field = undefined;
        if (piece !== '') field = (field ?? '') + piece;
      }
    }
    if (field !== undefined) argv.push(field);
  }
  // An assignment sees those before it. The words do not.
  const assigned = new Map<string, string>();
  const textOf = (part: Part) => ('text' in part ? part.text : (assigned.get(part.variable) ?? lookup(part.variable)));
  for (const { name, value } of plain.assignments) assigned.set(name, value.map(textOf).join(''));
  return { assignments: Object.fromEntries(assigned), argv };
}

/** Shell text that stands for exactly `text`. */
export function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** Shell text that means what `plain` does. */
export function scriptOf({ assignments, words }: Plain): string {
  const partOf = (part: Part) => {
    if ('text' in part) return quote(part.text);
    return part.quoted ? `"\${${part.variable}}"` : `\${${part.variable}}`;
  };
  const wordOf = (word: Word) => word.map(partOf).join('');
  return [...assignments.map(({ name, value }) => `${name}=${wordOf(value)}`), ...words.map(wordOf)].join(' ');
}
