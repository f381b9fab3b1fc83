import { nearest } from '../../base/text.js';
import { Problem, type Span } from '../diagnostic.js';
import { type Budget, LONGEST_DIRECTIVE } from '../limits.js';
import { applyFormat, type Format, readFormat } from './python-format.js';

/** A placeholder whose value comes when the command runs. */
export interface Slot {
  name: string;
  format?: Format;
}

/** A command or a map target: text, with the definitions already in it, and slots. */
export type Template = (string | Slot)[];

export const FILE_NAMES = ['filename', 'path', 'dir', 'name', 'stem', 'ext', 'subpath', 'event', 'from'];
export const LIST_NAMES = ['filenames', 'paths'];
export const TEST_NAMES = ['lines', 'location'];
export const REPORT_NAME = 'report';
export const HOOK_NAMES = ['command', 'status'];

const HOMES: [string[], string][] = [
  [[...FILE_NAMES, ...LIST_NAMES], 'it needs a changed file: use it in a "watch" or "test" command'],
  [[...TEST_NAMES, REPORT_NAME], 'use it in a "test" command'],
  [HOOK_NAMES, 'use it in an "on" command for pass, fail, fixed or broken'],
];

export interface Vocabulary {
  /** The built-in names and captures that have a value here. */
  names: readonly string[];
  definitions: ReadonlyMap<string, string>;
  budget?: Budget;
}

const TOKEN = /<filename>|\{\{|\}\}|\{[^{}:]*:[^{}]*\{[^{}]*\}[^{}]*\}|\{[^{}]*\}|[{}]/g;
// Outside Python's syntax `{{name}}` belongs to some other program, and `{{` escapes nothing.
const LENIENT_TOKEN = /<filename>|\{\{[^{}]*\}\}|\{[^{}]*\}/g;

/** Reports each unknown `{word}`; throws a Problem for definitions that cannot be expanded. */
export function compileTemplate(span: Span, vocabulary: Vocabulary, report: (problem: Problem) => void): Template {
  const expansion = new Expansion(vocabulary);
  const fields = [...span.text.matchAll(TOKEN)].filter(([token]) => token !== '{{' && token !== '}}');
  if (fields.every((match) => expansion.slotAt(match))) return expansion.expand(span.text, TOKEN, []);
  for (const match of span.text.matchAll(LENIENT_TOKEN)) {
    const word = /^\{(\w[\w-]*)\}$/.exec(match[0])?.[1];
    if (word === undefined || span.text[match.index - 1] === '$' || expansion.slotAt(match)) continue;
    const problem = unknownWord(word, vocabulary, { text: match[0], offset: span.offset + match.index });
    if (problem) report(problem);
  }
  return expansion.expand(span.text, LENIENT_TOKEN, []);
}

export function isFixed(template: Template): boolean {
  return template.every((part) => typeof part === 'string');
}

export function uses(template: Template, names: readonly string[]): boolean {
  return template.some((part) => typeof part !== 'string' && names.includes(part.name));
}

class Expansion {
  #size = 0;

  constructor(readonly vocabulary: Vocabulary) {}

  expand(text: string, tokens: RegExp, within: string[]): Template {
    this.#size += text.length + 1;
    this.vocabulary.budget?.addCharacters(text.length + 1);
    // Definitions that use each other can double in size at every step.
    if (this.#size > LONGEST_DIRECTIVE) throw new Problem('the command is too long', 'move it into a script');
    const parts: (Template | string)[] = [];
    let end = 0;
    for (const match of text.matchAll(tokens)) {
      const [token] = match;
      const slot = this.slotAt(match);
      const literal = token === '{{' || token === '}}' ? token.charAt(0) : token;
      parts.push(text.slice(end, match.index), slot ? this.#fill(slot, within) : literal);
      end = match.index + token.length;
    }
    return [...parts.flat(), text.slice(end)].filter((part) => part !== '');
  }

  /** The known placeholder that a token stands for, if any. */
  slotAt({ 0: token, index, input }: RegExpExecArray): Slot | undefined {
    const { names, definitions } = this.vocabulary;
    if (token === '<filename>') return names.includes('filename') ? { name: 'filename' } : undefined;
    const field = token.slice(1, -1);
    const name = definitions.has(field) ? field : field.replace(/[[!:].*/s, '');
    // `${dir}` is the shell's variable, unless the user defined that name.
    if (!definitions.has(name) && (!names.includes(name) || input[index - 1] === '$')) return undefined;
    if (name === field) return { name };
    const format = readFormat(field.slice(name.length).replace(/\{(.*?)\}/, (all, key) => definitions.get(key) ?? all));
    return format && { name, format };
  }

  #fill(slot: Slot, within: string[]): Template {
    const value = this.vocabulary.definitions.get(slot.name);
    if (value === undefined) return [slot];
    const chain = [...within, slot.name];
    if (within.includes(slot.name)) {
      throw new Problem(`the definitions form a cycle: ${chain.join(' -> ')}`, 'spell one of them out');
    }
    if (chain.length > 100) throw new Problem('the definitions nest too deeply', 'spell some of them out');
    return this.expand(slot.format ? applyFormat(value, slot.format).join('') : value, LENIENT_TOKEN, chain);
  }
}

function unknownWord(word: string, { names, definitions }: Vocabulary, span: Span): Problem | undefined {
  if (/^\d/.test(word)) {
    // Without captures a number in braces is text, such as a count in a regular expression.
    const captures = names.filter((name) => /^\d/.test(name)).length;
    if (captures === 0 || !/^\d+$/.test(word)) return undefined;
    return new Problem(`there is no capture {${word}}`, `the pattern's captures go from {1} to {${captures}}`, span);
  }
  const home = HOMES.find(([homeNames]) => homeNames.includes(word))?.[1];
  if (home) return new Problem(`{${word}} has no value here`, home, span);
  const isFile = /^(file|changed)$/.test(word) && names.includes('path');
  const near = isFile ? 'path' : nearest(word, [...definitions.keys(), ...names]);
  const remedy = near
    ? `did you mean {${near}}?`
    : `add "define: ${word} -> …", or double every plain brace of the command, as in {{${word}}}`;
  return new Problem(`unknown placeholder {${word}}`, remedy, span);
}
