import { Problem } from '../directives/diagnostic.js';

// Linux's limit for one variable, with its name, and Windows'. No command could start with a larger one.
export const LARGEST_VARIABLE = process.platform === 'win32' ? 32 * 1024 : 128 * 1024;
const DEEPEST_NESTING = 32;
const REFERENCE = /(\\?)\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?)([-+?])|(?=\}))|[{($])/g;
const QUOTE_IT = 'or put the value in single quotes';

export interface Scope {
  lookUp(name: string): string | undefined;
  /** The names that the file sets. Only these need no braces, since a password may well hold a `$`. */
  own: Set<string>;
  /** Hears of text that stays as it is, where other tools would change it. No message shows a part of the value. */
  warn(fault: string, remedy: string): void;
}

/** A value with its references replaced, as a shell would. Throws a Problem if that cannot be done. */
export function expand(value: string, scope: Scope): string {
  return value.includes('$') ? expandPart(value, scope, 0) : value;
}

export function tooLarge(): Problem {
  const reason = `is over ${LARGEST_VARIABLE / 1024} KiB, the system's limit for one variable`;
  return new Problem(reason, 'put the text in a file, and its name in the variable');
}

function expandPart(text: string, scope: Scope, depth: number): string {
  if (depth > DEEPEST_NESTING) throw new Problem(`nests references over ${DEEPEST_NESTING} deep`, 'use fewer');
  const closers = closersIn(text);
  let [result, from] = ['', 0];
  for (const { index, 0: head, 1: backslash, 2: bare, 3: braced, 4: colon, 5: operator } of text.matchAll(REFERENCE)) {
    if (index < from) continue;
    const close = braced === undefined ? undefined : closers.get(text.indexOf('{', index));
    const name = close === undefined ? bare : braced;
    const end = close === undefined ? index + head.length : close + 1;
    const found = name === undefined ? undefined : scope.lookUp(name);
    const isReference = close !== undefined || scope.own.has(bare ?? '');
    const word = () => expandPart(text.slice(index + head.length, close), scope, depth + 1);
    const replace = (): string | undefined => {
      if (backslash) return text.slice(index + Number(isReference), end);
      if (!isReference) return void scope.warn('keeps a "$" that other tools replace', `write \${NAME}, ${QUOTE_IT}`);
      const isSet = found !== undefined && !(colon && found === '');
      if (operator === '+') return isSet ? word() : '';
      if (isSet) return found;
      if (operator === '-') return word();
      // The file's own message is shown unexpanded, since a reference in it could bring out a secret.
      const message = text.slice(index + head.length, close).slice(0, 200);
      if (operator === '?') throw new Problem(`needs ${name}, which is not set`, message || `set ${name}`);
      return void scope.warn(`refers to ${name}, which is not set above it`, `set it first, ${QUOTE_IT}`);
    };
    result += text.slice(from, index) + (replace() ?? text.slice(index, end));
    from = end;
    if (result.length > LARGEST_VARIABLE) throw tooLarge();
  }
  return result + text.slice(from);
}

/** For each `{` that is closed, where. */
function closersIn(text: string): Map<number, number> {
  const closers = new Map<number, number>();
  const open: number[] = [];
  for (const { 0: brace, index } of text.matchAll(/[{}]/g)) {
    if (brace === '{') open.push(index);
    else closers.set(open.pop() ?? -1, index);
  }
  return closers;
}
