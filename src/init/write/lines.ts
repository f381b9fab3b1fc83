import { printable } from '../../base/text.js';
import { parse } from '../../directives/parse.js';
import { compileTemplate, FILE_NAMES, LIST_NAMES } from '../../directives/templates/template.js';
import { isGlob, toPattern } from '../globs.js';
import { FILE_KINDS, SLOT, slot, Unconvertible, type Work } from '../task.js';

// An hour; a longer wait is a slip, and may be more than a timer can hold.
const LONGEST_WAIT_MS = 3_600_000;

export function lineOf(work: Work): string {
  const { role, kinds = role === 'watch' ? FILE_KINDS : [], inputs, excludes, delayMs, ready } = work;
  if (role === 'once') return checked(`start: ${template(work.command, [])}`);
  const command = template(work.command, role === 'serve' ? [] : [...FILE_NAMES, ...LIST_NAMES]);
  const delay = delayMs ? [`debounce=${Math.min(Math.ceil(delayMs), LONGEST_WAIT_MS)}ms`] : [];
  const outputs = (work.outputs ?? []).map((path) =>
    isGlob(path) || /\.\w+$/.test(path) ? toPattern(path) : `${path}/`,
  );
  const options = [
    ...kinds,
    ...(work.options ?? []),
    ...listOption('outputs', outputs),
    ...(ready ? [ready] : []),
    ...delay,
  ];
  const head = `${role === 'build' ? 'watch' : role}${options.length > 0 ? `[${options.join(', ')}]` : ''}`;
  const patterns = [...new Set([...inputs.map(toPattern), ...excludes.map((glob) => `!${toPattern(glob)}`)])];
  if (inputs.length > 0) return checked(`${head}: ${patterns.join(', ')} -> ${command}`);
  const plain = `${head}: ${command}`;
  return checked(command.includes('->') || problemIn(plain) ? `${head}: -> ${command}` : plain);
}

/** `name=a b`, or nothing for an empty list. */
export function listOption(name: string, items: string[]): string[] {
  const words = items.map((item) => (/[\s,'[\]]/.test(item) ? `"${item}"` : item));
  return items.length > 0 ? [`${name}=${words.join(' ')}`] : [];
}

export function comment(text: string): string {
  return `# ${printable(text).replace(/[\u2028\u2029]/g, ' ')}`;
}

/** The command's own braces are doubled only if spotter would otherwise misread them. */
function template(command: string, names: string[]): string {
  const fill = (text: string) => text.replace(new RegExp(SLOT, 'g'), '{$1}');
  const text = [fill(command), fill(command.replace(/[{}]/g, '$&$&'))].find((candidate) => {
    let clean = true;
    const parts = compileTemplate({ text: candidate, offset: 0 }, { names, definitions: new Map() }, () => {
      clean = false;
    });
    return clean && parts.map((part) => (typeof part === 'string' ? part : slot(part.name))).join('') === command;
  });
  if (text === undefined) throw new Unconvertible('spotter would misread its braces');
  return text;
}

function checked(line: string): string {
  if (/[^\P{Cc}\t]|[\u2028\u2029]|\\\s*$/u.test(line)) {
    throw new Unconvertible('it does not fit on one line');
  }
  const problem = problemIn(line);
  if (problem) throw new Unconvertible(`${problem.message}; ${problem.remedy}`);
  return line;
}

function problemIn(line: string) {
  const { errors, warnings } = parse(line);
  return errors[0] ?? warnings[0];
}
