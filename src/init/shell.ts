import { basename } from '../base/paths.js';
import { QuotingScanner } from '../directives/templates/quoting.js';
import { quote } from '../directives/templates/words.js';
import { Unconvertible } from './task.js';

/** A word or an operator of a script. */
export interface Word {
  /** As it was typed. */
  raw: string;
  /** Without its quotes; expansions stay as shell text. */
  value: string;
  /** The white space before it. */
  gap: string;
  operator?: boolean;
  /** It holds `$VAR` or `$(…)`. */
  expands?: boolean;
  /** It holds a wildcard outside quotes. */
  globs?: boolean;
}

const OPERATOR = /^(?:&&|\|\||\d*[<>]&[\d-]*|&>>?|\d*>>|\d*[<>]|[;&|()\n])/;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;
const WITHOUT_EXEC = /^(nodemon|onchange|chokidar|npm-watch|tsx|concurrently|npm-run-all|run-[ps]|cross-env)$/;
const VARIABLE = /^\$(?:[A-Za-z_]\w*|[\d@*#?$!-])/;

/** Unlike the parser of commands, this keeps how each word was typed, and takes any shell syntax. */
export function tokenize(script: string): Word[] {
  const words: Word[] = [];
  for (let rest = script.trim(); rest !== ''; ) {
    const gap = /^(?:[^\S\n]|\\\n)*/.exec(rest)?.[0] ?? '';
    rest = rest.slice(gap.length);
    const comment = /^#.*/.exec(rest)?.[0];
    const operator = OPERATOR.exec(rest)?.[0];
    const word = operator ? { raw: operator.replace('\n', ';'), value: '', operator: true } : undefined;
    if (comment === undefined && rest !== '') words.push({ ...(word ?? readWord(rest)), gap: gap && ' ' });
    rest = rest.slice((comment ?? words.at(-1)?.raw ?? '').length);
  }
  return words;
}

export function textOf(words: Word[]): string {
  return words.map(({ gap, raw }, index) => (index === 0 ? raw : gap + raw)).join('');
}

export function literal(value: string): Word {
  return { raw: /^[\w./:@%+=,-]+$/.test(value) ? value : quote(value), value, gap: ' ' };
}

/** The value of a word that must be known before the script runs, such as a path to watch. */
export function known(word: Word): string {
  if (word.expands) throw new Unconvertible(`${word.raw} is only known when the script runs; write its value there`);
  return word.value;
}

/** Splits at operators that stand outside parentheses. */
export function splitAt(words: Word[], operators: string[]): Word[][] {
  const parts: Word[][] = [[]];
  let depth = 0;
  for (const word of words) {
    if (word.operator) depth += Number(word.raw === '(') - Number(word.raw === ')');
    if (word.operator && depth === 0 && operators.includes(word.raw)) parts.push([]);
    else parts.at(-1)?.push(word);
  }
  return parts.filter((part) => part.length > 0);
}

/** A simple command, without the launchers that add nothing under spotter. `tail` holds its pipes and redirections. */
export function readCommand(words: Word[], scripts: ReadonlyMap<string, string>) {
  const cut = words.findIndex(({ operator }) => operator);
  const args = cut < 0 ? [...words] : words.slice(0, cut);
  const env: string[] = [];
  const take = (pattern: RegExp) => pattern.test(args[0]?.raw ?? '') && args.shift();
  for (;;) {
    for (let word = take(ASSIGNMENT); word; word = take(ASSIGNMENT)) env.push(word.raw);
    const typed = args.shift()?.value ?? '';
    // Only an installed package's program is known by its name; ./scripts/nodemon.js is the project's own.
    const program = /^[^/]*$|node_modules\//.test(typed) ? basename(typed).replace(/(?<=.)@.*|\.(js|cmd)$/, '') : typed;
    // Yarn and pnpm also run the programs of installed packages.
    const next = args[0]?.value ?? '';
    const runsProgram = /^(yarn|pnpm)$/.test(program) && WITHOUT_EXEC.test(next) && !scripts.has(next);
    const launches = runsProgram || (/^(npm|pnpm|yarn)$/.test(program) && take(/^(exec|dlx)$/));
    if (!launches && !/^(npx|pnpx|bunx|cross-env|env|exec)$/.test(program)) {
      return { env, program, args, tail: cut < 0 ? '' : textOf(words.slice(cut)) };
    }
    while (take(/^(--|-y|--yes|--no|--no-install|-q|--quiet)$/));
  }
}

/** A command as one unit, so that a pipe after it takes all of its output. */
export function grouped(command: string): string {
  return splitAt(tokenize(command), ['&&', '||', ';', '&']).length > 1 ? `(${command})` : command;
}

export function withEnvironment(assignments: string[], command: string): string {
  if (assignments.length === 0) return command;
  // An assignment before a command reaches neither that command's own `$VAR` nor the commands after it.
  const simple = tokenize(command).every(({ operator, expands }) => !operator && !expands);
  return simple ? `${assignments.join(' ')} ${command}` : `export ${assignments.join(' ')}; ${command}`;
}

function readWord(text: string): Omit<Word, 'gap'> {
  const expansions: string[] = [];
  // The text before, between and after the expansions.
  const pieces: string[] = [];
  let open = '';
  let globs = false;
  let end = 0;
  while (end < text.length && (open || !/[\s;&|()<>]/.test(text.charAt(end)))) {
    const expansion = open === "'" ? undefined : expansionAt(text.slice(end));
    const typed = expansion ?? text.slice(end, end + (text[end] === '\\' && open !== "'" ? 2 : 1));
    pieces[expansions.length] ??= '';
    if (expansion) expansions.push(expansion);
    else if (typed === open) open = '';
    else if (!open && /^["']/.test(typed)) open = typed;
    else pieces[expansions.length] += typed.replace(open ? /^\\(?=["`$\\])/ : /^\\/, '');
    globs ||= !open && /^[*?]/.test(typed);
    end += typed.length;
  }
  if (open) throw new Unconvertible(`a ${open} is not closed; mend the script`);
  return { raw: text.slice(0, end), value: restore(pieces, expansions), expands: expansions.length > 0, globs };
}

function expansionAt(text: string): string | undefined {
  if (text.startsWith('`')) return /^`(?:\\.|[^\\`])*`/s.exec(text)?.[0];
  if (!/^\$[({]/.test(text)) return VARIABLE.exec(text)?.[0];
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(/\\.|'[^']*'|"(?:\\.|[^\\"])*"|[(){}]/gs)) {
    depth += Number(token === '(' || token === '{') - Number(token === ')' || token === '}');
    if (depth === 0) return text.slice(0, index + 1);
  }
  throw new Unconvertible(`a ${text.slice(0, 2)} is not closed; mend the script`);
}

/** A value may be a script itself, in which the expansions must still expand. */
function restore(pieces: string[], expansions: string[]): string {
  const scanner = new QuotingScanner();
  return pieces
    .map((piece, index) => {
      scanner.feed(piece);
      const typed = expansions[index] ?? '';
      const runsOn = /^\$\w+$/.test(typed) && /^\w/.test(pieces[index + 1] ?? '');
      const expansion = runsOn ? `\${${typed.slice(1)}}` : typed;
      return piece + (expansion && scanner.quoting === 'single' ? `'"${expansion}"'` : expansion);
    })
    .join('');
}
