import { Problem, type Span, slice } from './diagnostic.js';
import type { RuleOptions } from './rules.js';
import { isFixed, type Template } from './templates/template.js';

const PATTERN = /[*]|^re:|[/,]$|^\.\w+$/;
// Such a file may be a program, but not with another program as its first argument.
const FILE_AND_PROGRAM = /^\S+\.\w+\s+(node|npm|npx|pnpm|yarn|bun|deno|tsx|python3?|ruby|bundle|go|cargo|php)\b/;

/** The first word of a server's command, if it is more likely a pattern. */
export function patternAtStart(command: Span): Span | undefined {
  const [word = ''] = command.text.split(/\s/);
  const isShell = /^\w+=|^["'$({]/.test(word);
  const isPattern = PATTERN.test(word) || (FILE_AND_PROGRAM.test(command.text) && !/^\.?\//.test(word));
  return isPattern && !isShell ? slice(command, 0, word.length) : undefined;
}

export function forgottenArrow(command: Span): Problem[] {
  const word = patternAtStart(command);
  const remedy = 'put "->" between the pattern and the command, or before a command that has no pattern';
  return word ? [new Problem(`"${word.text}" looks like a pattern, but is run as a command`, remedy, word)] : [];
}

/** An arrow between quotes was meant for the shell. */
export function arrowInCommand(argument: Span): Problem[] {
  const opensQuote = /\s["']/.test(argument.text) && argument.text.split(/["']/).length % 2 === 0;
  const remedy = 'write "serve: -> COMMAND" for a command that holds an arrow';
  return opensQuote ? [new Problem('all before the "->" is taken for a pattern', remedy, argument)] : [];
}

export function roundsMistake({ busy, passed, failed }: RuleOptions, command: Template): Problem | undefined {
  if (failed && !busy && !passed)
    return new Problem('nothing would clear a failure', 'add the text of a new round as "busy=", or "passed="');
  if (!(busy || passed) || isFixed(command)) return undefined;
  return new Problem('a command that stays running cannot take files', 'remove its placeholders, or these options');
}
