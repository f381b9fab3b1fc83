import { existsSync } from 'node:fs';
import { SpotterError, UsageError } from '../base/errors.js';
import { extname, join, normalise, upwards, workingFolder } from '../base/paths.js';
import { printable } from '../base/text.js';
import { parse } from '../directives/parse.js';
import { quote } from '../directives/templates/words.js';
import { findProgram } from '../process/environment.js';
import { type DirectiveText, isFileAt, ONE_LINER, readIfDirectives } from '../project/read.js';
import { statPath } from '../watch/stamp.js';

const PROGRAM = /\.([cm]?[jt]s|[jt]sx|py)$/;
// Git often ignores .env, and yet it is a common reason for a restart. The rest is the command's own work.
const REPORTS = ['coverage', 'htmlcov', 'test-results', 'playwright-report'].map((name) => `!${name}/`);
const ANY_CHANGE = ['*', '.env', '!*.log', '!*.pid', '!*.sqlite*', '!*.db', '!*.db-*', ...REPORTS];

/** A file that spotter knows how to run, and that is not a directive file under such a name. */
export function isProgram(word: string): boolean {
  return PROGRAM.test(word) && statPath(word)?.kind === 'file' && !holdsDirectives(word);
}

/** Whether the word after `--` begins a command, and does not name a directive file. */
export function isCommand(word: string): boolean {
  const cwd = workingFolder();
  if (!isFileAt(word, cwd)) return !word.endsWith('.spotter');
  return (
    !holdsDirectives(word) && (PROGRAM.test(word) || Boolean(findProgram(word, cwd) ?? findProgram(`./${word}`, cwd)))
  );
}

/** The rule that `spotter -- COMMAND` or `spotter PROGRAM` stands for. */
export function oneLiner(words: string[], patterns: string[], afterDashes: boolean): DirectiveText {
  const [first = '', ...args] = words;
  const cwd = workingFolder();
  const runsItself = afterDashes && findProgram(first, cwd) !== undefined;
  const watched = patterns.map((pattern) =>
    statPath(pattern)?.kind === 'folder' && !pattern.endsWith('/') ? `${normalise(cwd, pattern) || '.'}/` : pattern,
  );
  if (patterns.includes('')) throw new UsageError(`-w needs a pattern, such as -w 'src/**/*.ts'`);
  if (!isProgram(first) || runsItself) {
    if (words.length === 1 && /\s/.test(first) && !findProgram(first, cwd)) {
      throw new UsageError(
        `the words after -- stay as they are, and this is one word; remove the quotes, or write: spotter -- sh -c ${printable(quote(first))}`,
      );
    }
    return ruleFor('input', watched.some((one) => !one.startsWith('!')) ? watched : [...ANY_CHANGE, ...watched], words);
  }
  const path = normalise(cwd, first);
  const argument = path.startsWith('-') ? `./${path}` : path;
  // A plain pattern's wildcards are matched by themselves in brackets.
  const pattern = path.replace(/[*?[]/g, '[$&]').replace(/^!|^re:/, './$&');
  return ruleFor('input, imports', [pattern, ...watched], [...interpreterOf(path, cwd), argument, ...args]);
}

/** Says how to write what users of other watchers type out of habit. */
export function refuseHabits(directives: string[], words: string[], patterns: string[]): void {
  const extensions = directives.find(
    (text) => /^\.?\w+([, ]+\.?\w+)*$/.test(text) && !/^(watch|serve|test|start) /.test(text),
  );
  const command = words.map(shown).join(' ') || 'npm start';
  if (extensions !== undefined && (words.length > 0 || !extensions.includes(' '))) {
    const watches = extensions.split(/[, ]+/).map((one) => `-w '*.${one.replace(/^\./, '')}'`);
    const how = `spotter ${watches.join(' ')} ${isProgram(words[0] ?? '') ? '' : '-- '}${command}`;
    throw new UsageError(printable(`-e takes a directive, not extensions. Write: ${how}`));
  }
  if (patterns.length > 0) {
    throw new UsageError(
      printable(
        `-w narrows what a command is restarted for. Write: spotter -w ${shown(patterns[0] ?? '')} -- ${command}`,
      ),
    );
  }
}

export function shown(word: string): string {
  return /^[\w./:@%+,=-]+$/.test(word) ? word : quote(word);
}

function ruleFor(options: string, patterns: string[], words: string[]): DirectiveText {
  // A `re:` at the start would take the whole list.
  const [regexes, globs] = [true, false].map((wanted) => patterns.filter((one) => one.startsWith('re:') === wanted));
  const regex = regexes?.length ? [`re:${regexes.map((one) => `(?:${one.slice(3)})`).join('|')}`] : [];
  const firstWord = words.findIndex((word) => !/^[A-Za-z_]\w*=/.test(word));
  const script = words.map((word, index) => (index < firstWord ? word.replace(/(?<==).*/s, shown) : shown(word)));
  return {
    name: ONE_LINER,
    text: `serve[${options}]: ${[...(globs ?? []), ...regex].join(', ')} -> :`,
    command: script.join(' '),
  };
}

function interpreterOf(path: string, cwd: string): string[] {
  const above = (file: string) => upwards(cwd).some((folder) => existsSync(join(folder, file)));
  const has = (name: string) => above(`node_modules/.bin/${name}`) || findProgram(name, cwd) !== undefined;
  const node = findProgram('node', cwd) ? 'node' : process.execPath;
  if (/\.[cm]?js$/.test(path)) return [node];
  if (extname(path) === '.py') {
    const own = process.env.VIRTUAL_ENV
      ? []
      : ['.venv', 'venv'].flatMap((env) => [`${env}/bin/python`, `${env}/Scripts/python.exe`]);
    const python = [...own, 'python3', 'python'].find((name) => findProgram(name, cwd));
    // Without a terminal, Python would keep its output to itself.
    if (python) return [python, '-u'];
    throw new SpotterError(`${printable(path)} needs Python, and there is none on PATH; install it`);
  }
  const runner = ['tsx', 'ts-node'].find(has);
  if (runner) return [runner];
  if ('typescript' in process.features && !path.endsWith('x')) {
    return process.features.typescript ? [process.execPath] : [process.execPath, '--experimental-strip-types'];
  }
  throw new SpotterError(`this Node cannot run ${printable(path)} by itself; run "npm install --save-dev tsx"`);
}

/** A program may have a line that reads like a directive, such as `start: int = 0`, but not many. */
function holdsDirectives(name: string): boolean {
  const { directives, errors } = parse(readIfDirectives(name));
  return directives.length > 0 && directives.length >= errors.length;
}
