import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { basename, dirname, join } from '../base/paths.js';
import { Problem } from '../directives/diagnostic.js';
import { type Cook, type Head, type Recipe, scriptIndex } from './recipe.js';

const RUBY = /^ruby[\d.]*(\.exe)?$/;
const TAKES_VALUE = /^(-[IrCE]|--(encoding|enable|disable))$/;
const RUNS_NO_SCRIPT = /^(-$|-[wdal]*[ecnpsSxh]|--(version|help)$)/;

/** For `ruby` itself and a script that names it in its `#!` line, each also after `bundle exec`. */
export const forRuby: Cook = ({ fixed, next }, head) => {
  const isBundled = /^bundler?[\d.]*$/.test(basename(fixed[0] ?? '')) && /^e(xec?)?$/.test(fixed[1] ?? '');
  const before = fixed.slice(0, isBundled ? 2 : 0);
  const words = fixed.slice(before.length);
  const [name] = words;
  const recipe = (interpreter: string[], at: number, kind: Recipe['kind']): Recipe => ({
    argv: [...before, ...interpreter, fileURLToPath(new URL('gate.rb', import.meta.url)), ...words.slice(at + 1)],
    env: {},
    program: words[at] ?? '',
    kind,
    files: [],
    takesScript: at === words.length,
  });
  if (name === undefined || name.startsWith('-'))
    return new Problem('"bundle exec" is not followed by a program', 'name one first');
  if (!RUBY.test(basename(name))) {
    const interpreter = isBundled ? ['ruby'] : head && interpreterOf(head);
    return interpreter && recipe(interpreter, 0, 'command');
  }
  const at = scriptIndex(words, TAKES_VALUE);
  const option = words.slice(1, at).find((word) => RUNS_NO_SCRIPT.test(word));
  if (option)
    return new Problem(`"ruby ${option}" runs no script in the usual way`, 'name a script, as in "ruby app.rb"');
  if (at > words.length || (at === words.length && (next === undefined || next.startsWith('-')))) {
    return new Problem(
      'the options of ruby are not all known in advance, or it has no script',
      'put placeholders after its options',
    );
  }
  return recipe(words.slice(0, at), at, 'script');
};

function interpreterOf({ path, text }: Head): string[] | undefined {
  const words = /^#!\s*(.*)/.exec(text)?.[1]?.trim().split(/\s+/) ?? [];
  if (words.some((word) => RUBY.test(basename(word)))) return words;
  // A relocatable Ruby's binstub begins as a shell script, which only hands the file to the Ruby beside it.
  const [, prologue = '', options = ''] = /^(.*?\n)#!\S*(?: +\S*)?ruby[\d.]*([^\n]*)/s.exec(text) ?? [];
  if (/\bexec .*ruby.* "?-x\b/.test(prologue) && !/^\s*(export|cd|source|\.) /m.test(prologue)) {
    const name = /bindir\/(ruby[\d.]*)/.exec(prologue)?.[1];
    const beside = name && join(dirname(path), name);
    return [beside && existsSync(beside) ? beside : 'ruby', ...(options.match(/\S+/g) ?? [])];
  }
  // rbenv and asdf put a shell script in the place of each Ruby program.
  const ruby = join(dirname(path), 'ruby');
  return basename(dirname(path)) === 'shims' && existsSync(ruby) ? [ruby] : undefined;
}
