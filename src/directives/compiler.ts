import { resolve, storedPath, typedGlob } from '../base/paths.js';
import { type Diagnostic, type Place, Problem, type Span } from './diagnostic.js';
import { checkGroupName, readGroupOption } from './group-head.js';
import { Budget, LONGEST_DIRECTIVE, MOST_DIRECTIVES, MOST_ERRORS, Overflow } from './limits.js';
import { type Line, locate } from './lines.js';
import { splitOption } from './options-text.js';
import { withOutputs } from './outputs.js';
import { ignoreMistakes, ignoresIn, patternMistakes } from './patterns/mistakes.js';
import { compilePatterns, type Patterns, splitList } from './patterns/patterns.js';
import { ignoreWithin, within } from './patterns/within.js';
import { readPluginCall } from './plugin-call.js';
import { proxyMistake, refreshMistake } from './proxy-mistakes.js';
import { combineOptions, readOption } from './rule-options.js';
import {
  type Block,
  type DirectiveFile,
  type GroupHead,
  HOOK_EVENTS,
  type Member,
  type Rule,
  type RuleOptions,
} from './rules.js';
import { arrowInCommand, forgottenArrow, roundsMistake } from './server-mistakes.js';
import { memberFolders, memberName, type Packages } from './sets.js';
import { applySetting, optionName, SETTING_KEYS } from './settings.js';
import { type DirectiveName, exampleOf, readSyntax, type Syntax } from './syntax.js';
import {
  compileTemplate,
  FILE_NAMES,
  HOOK_NAMES,
  LIST_NAMES,
  REPORT_NAME,
  TEST_NAMES,
  type Template,
} from './templates/template.js';
import { readChoice, VARIABLE } from './values.js';

type Statement = Syntax & { line: Line };

// Python's spotter ran an empty command as a success, so these stay valid.
const MAY_BE_EMPTY: DirectiveName[] = ['watch', 'start', 'stop'];

const NO_PATTERNS: Patterns = { includes: [], excludes: [], captures: [] };

/** Turns the lines of one file into its blocks and settings, and notes all that is wrong with them. */
export class Compiler {
  readonly file: DirectiveFile;
  readonly statements: Statement[] = [];
  readonly diagnostics: Diagnostic[] = [];
  readonly #definitions = new Map<string, string>();
  readonly #refreshes = new Map<Statement, Block>();
  readonly #budget = new Budget();
  #block: Block;
  #errors = 0;
  /** The directive that is being read. */
  #line: Line | undefined;

  constructor(
    name: string,
    readonly cwd: string,
    lines: Line[],
    readonly packages?: Packages,
  ) {
    this.#block = { file: name, dir: '', rules: [], tasks: [], ignores: [] };
    this.file = { name, blocks: [this.#block], settings: {} };
    try {
      this.#read(lines);
    } catch (error) {
      if (!(error instanceof Overflow) || !this.#line) throw error;
      const place = this.#place(this.#line, { text: '', offset: 0 });
      this.diagnostics.push({ severity: 'error', ...place, message: error.message, remedy: error.remedy });
    }
  }

  #read(lines: Line[]): void {
    const { statements } = this;
    for (const [index, line] of lines.entries()) {
      this.#attempt(line, { text: line.text, offset: 0 }, () => {
        if (index === MOST_DIRECTIVES) throw new Overflow(`the file has over ${MOST_DIRECTIVES} directives`);
        if (line.text.length > LONGEST_DIRECTIVE)
          throw new Problem(`the directive is over ${LONGEST_DIRECTIVE} characters`, 'move its command into a script');
        statements.push({ ...readSyntax(line.text), line });
      });
    }
    // A definition holds above its line too.
    for (const { directive, argument, value } of statements) {
      if (directive === 'define' && argument.text && argument.text !== 'filename') {
        this.#definitions.set(argument.text, value.text);
      }
    }
    const sections: Statement[][] = [[]];
    for (const statement of statements.filter((one) => this.#isComplete(one))) {
      if (statement.directive === 'group') sections.push([]);
      sections.at(-1)?.push(statement);
    }
    for (const section of sections) this.#addSection(section);
    // A server whose line is at fault may have been meant to have a proxy.
    for (const [{ line, argument }, block] of this.#errors > 0 ? [] : this.#refreshes) {
      const mistake = refreshMistake(block);
      if (mistake) this.#report(line, argument, mistake, 'warning');
    }
  }

  #isComplete({ directive, argument, value, arrowless, line }: Statement): boolean {
    const single = ['start', 'stop', 'ignore', 'group', 'refresh'].includes(directive);
    const needsValue = !single && directive !== 'define' && directive !== 'watch-final';
    const needed = [...(directive === 'serve' ? [] : [argument]), ...(needsValue ? [value] : [])];
    const missing = needed.find(({ text }) => text === '');
    if (!missing) return true;
    const harmless = MAY_BE_EMPTY.includes(directive) && (single || missing === value);
    const place = missing === value && !arrowless ? 'after "->"' : `after "${directive}:"`;
    this.#report(line, missing, new Problem(`nothing ${place}`, exampleOf(directive)), harmless ? 'warning' : 'error');
    return false;
  }

  /** A `group` line and the lines below it, or the lines above the first. */
  #addSection([first, ...rest]: Statement[]): void {
    if (!first) return;
    const add = (statement: Statement) => this.#attempt(statement.line, statement.argument, () => this.#add(statement));
    add(first);
    const { head } = this.#block;
    const { each = [] } = head ?? {};
    const find = () => (this.packages ? memberFolders(each, this.packages) : []);
    const folders = this.#attempt(first.line, first.argument, find) ?? [];
    if (!head || folders.length === 0) {
      rest.forEach(add);
      return;
    }
    for (const dir of folders) {
      const name = { ...(each[0] ?? head.name), text: memberName(dir) };
      this.#beginBlock({ ...head, each: undefined, name, set: head.name.text }, dir);
      rest.forEach(add);
    }
    Object.assign(head, { env: [], after: [] });
  }

  #add(statement: Statement): void {
    const { directive, argument, value, line } = statement;
    if (directive === 'group') {
      this.#beginGroup(statement);
      return;
    }
    const { head, dir, tasks, ignores } = this.#block;
    const given = statement.options.map((span) => this.#attempt(line, span, () => this.#readOption(statement, span)));
    const common = {
      ...combineOptions(
        directive,
        given.filter((option) => option !== undefined),
      ),
      unresolved: given.flatMap((option) => option?.unresolved ?? []),
      origin: `${this.file.name}:${line.pieces[0].line}`,
      source: line.text.trim(),
      group: head?.name.text ?? '',
      dir,
    };
    switch (directive) {
      case 'define':
        if (argument.text === 'filename') throw new Problem('"filename" cannot be defined', 'choose another name');
        // Finds a cycle even if no command uses it.
        this.#template(line, { text: `{${argument.text}}`, offset: argument.offset }, []);
        break;
      case 'ignore':
        for (const mistake of ignoreMistakes(argument)) this.#report(line, argument, mistake, 'warning');
        for (const text of ignoresIn(typedGlob(argument.text))) {
          ignores.push({ origin: common.origin, pattern: ignoreWithin(dir, text.replace(/^(!?)\.\//, '$1/')) });
        }
        break;
      case 'set':
        this.#set(statement);
        break;
      case 'start':
      case 'stop':
        tasks.push({ ...common, directive, when: directive, command: this.#template(line, argument, []) });
        break;
      case 'on': {
        const when = this.#attempt(line, argument, () => readChoice('event', argument.text, HOOK_EVENTS));
        const command = this.#template(line, value, when === 'idle' || when === 'reload' ? [] : HOOK_NAMES);
        if (when) tasks.push({ ...common, directive, when, command });
        break;
      }
      default:
        this.#addRule({ ...statement, directive }, common);
    }
  }

  /** A server's `ready` and `proxy` may hold definitions and variables. */
  #readOption({ directive, line }: Statement, option: Span): Partial<RuleOptions> {
    const { name, value } = splitOption(option);
    if (directive !== 'serve' || !value || (name !== 'ready' && name !== 'proxy')) return readOption(directive, option);
    const text = value.text.replace(/(?<!\$)\{([^{}]+)\}/g, (whole, word) =>
      this.#definitions.has(word) ? this.#template(line, { ...value, text: whole }, []).join('') : whole,
    );
    const isQuoted = /^["']/.test(text);
    const unknown = !isQuoted && /^\{([\w-]+)\}$/.exec(text)?.[1];
    if (unknown)
      throw new Problem(`"${unknown}" is not defined`, `add a line like "define: ${unknown} -> 3000"`, value);
    if (!isQuoted && VARIABLE.test(text)) return { unresolved: [{ name, text, place: this.#place(line, value) }] };
    return readOption(directive, text === value.text ? option : { ...option, text: `${name}=${text}` });
  }

  #beginGroup({ argument, options, line }: Statement): void {
    const placeOf = (span: Span) => this.#place(line, span);
    const name = { text: argument.text, place: placeOf(argument) };
    const head: GroupHead = { name, env: [], after: [], needs: [], optional: false };
    for (const option of options) this.#attempt(line, option, () => readGroupOption(head, option, placeOf));
    this.#beginBlock(head, storedPath(this.cwd, head.in?.text ?? ''));
    checkGroupName(argument);
  }

  #beginBlock(head: GroupHead, dir: string): void {
    this.#block = { file: this.file.name, head, dir, rules: [], tasks: [], ignores: [] };
    this.file.blocks.push(this.#block);
  }

  #addRule(statement: Statement & { directive: Rule['directive'] }, common: Member & RuleOptions): void {
    const { directive, argument, value, line } = statement;
    const { dir, rules } = this.#block;
    if (directive === 'serve') this.#checkServer(statement, common);
    const compile = () => within(dir, this.cwd, compilePatterns(argument.text, resolve(this.cwd, dir)));
    const compiled = argument.text === '' ? NO_PATTERNS : this.#attempt(line, argument, compile);
    this.#budget.addPatterns(compiled ? compiled.includes.length + compiled.excludes.length : 0);
    for (const mistake of patternMistakes(argument)) this.#report(line, argument, mistake, 'warning');
    const { writes } = common;
    const option = statement.options.find(({ text }) => /^outputs/i.test(text)) ?? argument;
    const written =
      compiled && writes && this.#attempt(line, option, () => withOutputs(compiled, writes, dir, this.cwd));
    const rule = { ...common, patterns: compiled ?? NO_PATTERNS, ...written, build: false };
    const perFile = [...FILE_NAMES, ...rule.patterns.captures];
    // The captures of a broken expression are unknown, so its command cannot be judged.
    if (!compiled && argument.text.startsWith('re:')) return;
    if (directive === 'plugin') {
      rules.push({ ...rule, directive, ...readPluginCall(value) });
    } else if (directive === 'refresh') {
      rules.push({ ...rule, directive });
      this.#refreshes.set(statement, this.#block);
    } else if (directive === 'map') {
      const targets = splitList(value).map((target) => this.#template(line, target, perFile));
      rules.push({ ...rule, directive, targets });
    } else {
      const names = [...perFile, ...LIST_NAMES, ...(directive === 'test' ? [...TEST_NAMES, REPORT_NAME] : [])];
      const command = this.#template(line, value, directive === 'serve' ? [] : names);
      const mistake = roundsMistake(rule, command);
      if (mistake) this.#report(line, statement.options[0] ?? value, mistake);
      rules.push({ ...rule, directive, command, builds: [] });
    }
  }

  #checkServer({ argument, value, arrowless, options, line }: Statement, given: RuleOptions): void {
    for (const mistake of arrowless ? forgottenArrow(value) : arrowInCommand(argument)) {
      this.#report(line, value, mistake, 'warning');
    }
    const find = (name: string) => options.find(({ text }) => text.toLowerCase().startsWith(name));
    const imports = find('imports');
    if (imports && argument.text === '') {
      const remedy = 'name it, as in "serve[imports]: src/main.ts -> tsx src/main.ts"';
      this.#report(line, imports, new Problem('"imports" needs a file to start from', remedy));
    }
    const [proxy, mistake] = [find('proxy'), proxyMistake(given)];
    if (proxy && mistake && !given.unresolved?.length && (given.ready || !find('ready')))
      this.#report(line, proxy, mistake);
    const hosts = find('hosts');
    if (hosts && !proxy) this.#report(line, hosts, new Problem('"hosts" is for a proxy', 'add one, as in proxy=8080'));
    const timeout = find('timeout');
    if (!timeout || given.ready || find('ready')) return;
    const problem = new Problem(
      'a server\'s "timeout" is the time that it has to be ready',
      'add "ready=", or remove it',
    );
    this.#report(line, timeout, problem);
  }

  #set({ argument, value, line }: Statement): void {
    const name = readChoice('option', argument.text.replace(/^--/, ''), SETTING_KEYS.map(optionName));
    for (const key of SETTING_KEYS.filter((candidate) => optionName(candidate) === name)) {
      this.#attempt(line, value, () => applySetting(this.file.settings, key, value.text));
    }
  }

  #template(line: Line, span: Span, names: string[]): Template {
    const vocabulary = { names, definitions: this.#definitions, budget: this.#budget };
    const report = (problem: Problem) => this.#report(line, span, problem);
    return this.#attempt(line, span, () => compileTemplate(span, vocabulary, report)) ?? [];
  }

  /** Turns a Problem into a diagnostic, so that the rest of the file is still checked. */
  #attempt<Result>(line: Line, span: Span, step: () => Result): Result | undefined {
    this.#line = line;
    try {
      return step();
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      this.#report(line, span, error);
      return undefined;
    }
  }

  #report(line: Line, span: Span, problem: Problem, severity: Diagnostic['severity'] = 'error'): void {
    this.#line = line;
    if (severity === 'error' && ++this.#errors > MOST_ERRORS)
      throw new Overflow(`there are over ${MOST_ERRORS} errors`, 'mend those above, and check again');
    const place = this.#place(line, problem.span ?? span);
    this.diagnostics.push({ severity, ...place, message: problem.reason, remedy: problem.remedy });
  }

  #place(line: Line, span: Span): Place {
    return { file: this.file.name, ...locate(line, span) };
  }
}
