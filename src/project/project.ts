import { SpotterError, UsageError } from '../base/errors.js';
import { isOutside, resolve, toRelative, workingFolder } from '../base/paths.js';
import { printable, suggest } from '../base/text.js';
import { type Diagnostic, DirectiveError, formatDiagnostic } from '../directives/diagnostic.js';
import { compile } from '../directives/parse.js';
import { exactPath } from '../directives/patterns/glob.js';
import { compilePatterns } from '../directives/patterns/patterns.js';
import { within } from '../directives/patterns/within.js';
import type { Block, DirectiveFile, Rule, Task } from '../directives/rules.js';
import { mergeSettings, type Settings } from '../directives/settings.js';
import { environmentFor, findProgram } from '../process/environment.js';
import { IgnoreList } from '../watch/ignoring/ignore-list.js';
import { type Interest, Scope, type Sight } from '../watch/scope.js';
import { type Checkout, portVariableOf, settleCheckout } from './checkout.js';
import { readEnvFiles } from './env-files.js';
import { type GroupSpec, missingFolders, selectGroups } from './groups.js';
import { obstaclesIn } from './obstacles.js';
import { PackagesOnDisk } from './packages.js';
import { DEFAULT_FILE, type DirectiveText, pathsOf, readDirectiveFile } from './read.js';
import { resolveVariables } from './variables.js';
import { markWatchers } from './watchers.js';

// What a user of nodemon would name out of habit.
const PROGRAM = /\.([cm]?[jt]s|py|rb|sh)$/;

export interface ProjectOptions extends Settings {
  /** The folder to watch and to run commands in. Default: the current one. */
  cwd?: string;
  /** Directive files. Default: `.spotter`, unless there are `directives`. */
  files?: string[];
  /** Inline directives, which together count as one more file. */
  directives?: string[];
  /** One more, made from the command line. */
  rule?: DirectiveText;
}

/** The directive files as they were at one moment, and all that follows from them. A reload makes a new one. */
export class Project {
  readonly files: DirectiveFile[];
  readonly warnings: Diagnostic[];
  readonly settings: Settings;
  /** The groups that are selected: the unnamed one, and then each after those that it names. */
  readonly groups: ReadonlyMap<string, GroupSpec>;
  /** The rules that are selected. */
  readonly rules: Rule[];
  readonly scope: Scope;
  /** The directive files, relative to `cwd`. */
  readonly ownPaths: string[];
  /** The env files that options such as `ready=$PORT` depend on. */
  readonly optionPaths: string[];
  /** What the sets were made from. */
  readonly packages: PackagesOnDisk;
  /** Undefined unless the user has chosen one. */
  readonly shell: string | undefined;
  /** The groups for which every file is watched. */
  readonly widened = new Set<string>();
  readonly #checkout: Checkout;
  readonly #interests = new Map<Rule, Interest>();
  readonly #blocks = new Map<Rule | Task, Block>();
  readonly #envErrors = new Map<string, Diagnostic | undefined>();
  readonly #environments = new Map<string, NodeJS.ProcessEnv>();
  /** The blocks above the first `group` that have no rule, and whether their whole file has none. */
  readonly #ruleless: { block: Block; wholeFile: boolean }[];

  /** Throws a SpotterError that lists all that is wrong. */
  static load({ cwd: folder, files = [], directives = [], rule, ...overrides }: ProjectOptions): Project {
    const cwd = workingFolder(folder);
    const names = files.length + directives.length > 0 || rule ? files : [DEFAULT_FILE];
    const texts = names.map((name) => readDirectiveFile(name, cwd));
    const distinct = texts.filter(
      ({ path }, index) => !path || texts.findIndex((text) => text.path === path) === index,
    );
    if (directives.length > 0) distinct.push({ name: '-e', text: directives.join('\n') });
    return new Project(cwd, rule ? [...distinct, rule] : distinct, overrides);
  }

  constructor(
    readonly cwd: string,
    readonly texts: DirectiveText[],
    readonly overrides: Settings,
    withOptional = false,
  ) {
    this.packages = new PackagesOnDisk(cwd);
    const { files, groups, directives, errors, warnings, isUpToPackages } = compile(texts, cwd, this.packages);
    const program = errors.find(({ file }) => PROGRAM.test(file))?.file;
    if (program && directives.length === 0) {
      const remedy = `To restart a program at each save, put its command after --, as in: spotter -- ruby app.rb`;
      throw new SpotterError(`${printable(program)} is not a directive file. ${remedy}`);
    }
    this.files = files;
    this.settings = mergeSettings([...files.map((file) => file.settings), overrides]);
    const unnamed = files.flatMap(({ blocks }) => blocks.slice(0, 1));
    const selected = selectGroups(unnamed, groups, { only: this.settings.only ?? [], withOptional }, cwd);
    const awaitsDisk = errors.length === 0 || isUpToPackages;
    errors.push(...missingFolders(selected, cwd));
    if (errors.length > 0) throw Object.assign(new DirectiveError(errors), { awaitsDisk });
    this.shell = this.#findShell();
    this.#checkOnly();
    this.#checkout = settleCheckout(groups, cwd);
    this.groups = new Map(selected.map((group) => [group.name, group]));
    this.warnings = [...warnings, ...selected.flatMap((group) => (group.env.length > 0 ? this.readEnv(group) : []))];

    this.#ruleless = files.flatMap(({ blocks: [block, ...named] }) =>
      block?.rules.length === 0 ? { block, wholeFile: named.length === 0 } : [],
    );
    for (const block of files.flatMap(({ blocks }) => blocks)) {
      for (const member of [...block.rules, ...block.tasks]) this.#blocks.set(member, block);
    }
    for (const group of selected) for (const block of group.blocks) this.#addInterests(group, block);
    this.rules = [...this.#interests.keys()];
    markWatchers(this.rules, cwd);
    const withVariables = this.rules.filter(({ unresolved }) => unresolved?.length);
    const unset = withVariables.flatMap((rule) => resolveVariables(rule, this.environmentOf(rule.group)));
    if (unset.length > 0) throw Object.assign(new DirectiveError(unset), { awaitsDisk: true });
    this.optionPaths = withVariables.flatMap(({ group }) => this.groups.get(group)?.env.map(({ path }) => path) ?? []);
    this.ownPaths = texts.flatMap(pathsOf).map((path) => toRelative(cwd, path));
    const paths = [...this.ownPaths, ...selected.flatMap(({ env }) => env.map(({ path }) => path))];
    const patterns = { includes: [...new Set(paths)].map((path) => exactPath(path, cwd)), excludes: [], captures: [] };
    const own = { patterns, ignores: IgnoreList.EMPTY, dirs: false, accessed: false };
    const ofSets = { ...own, patterns: { ...patterns, includes: this.packages.patterns }, dirs: true };
    this.scope = new Scope(cwd, [...this.#interests.values(), own, ofSets], this.settings);
  }

  /** The warnings, as text. */
  get notes(): string[] {
    return [...this.warnings.map(formatDiagnostic), ...this.obstacles];
  }

  /** The lines that cannot run on this system. */
  get obstacles(): string[] {
    const tasks = [...this.groups.values()].flatMap(({ blocks }) => blocks.flatMap((block) => block.tasks));
    return obstaclesIn([...this.rules, ...tasks], this);
  }

  get hasTestRule(): boolean {
    return this.rules.some(({ directive }) => directive === 'test');
  }

  /** The names of all groups, selected or not. */
  get groupNames(): string[] {
    return this.files.flatMap(({ blocks }) => blocks.flatMap(({ head }) => head?.name.text ?? []));
  }

  /** Whether a change to a path calls for a reload. */
  isMadeFrom(path: string): boolean {
    return this.ownPaths.includes(path) || this.packages.patterns.some((pattern) => pattern.match(path));
  }

  /** The directive files as they are on the disk now. */
  reread(): DirectiveText[] {
    return this.texts.map((text) => (text.path ? readDirectiveFile(text.name, this.cwd) : text));
  }

  /** Reads a group's env files, for its commands from now on. Returns what is wrong with them. */
  readEnv({ name, dir, env }: GroupSpec): Diagnostic[] {
    const port = this.#checkout.ports.get(name);
    const own = { ...this.#checkout.variables, ...(port && { PORT: String(port) }) };
    const { values, diagnostics } = readEnvFiles(env, this.cwd, { ...process.env, ...own });
    this.#envErrors.set(
      name,
      diagnostics.find(({ severity }) => severity === 'error'),
    );
    this.#environments.set(name, { ...values, ...environmentFor(resolve(this.cwd, dir)), ...own });
    return diagnostics;
  }

  /** Why the group's commands cannot be given their variables. */
  envErrorOf(name: string): Diagnostic | undefined {
    return this.#envErrors.get(name);
  }

  environmentOf(name: string): NodeJS.ProcessEnv {
    const group = this.groups.get(name);
    if (group && !this.#environments.has(name)) this.readEnv(group);
    return this.#environments.get(name) ?? {};
  }

  interestOf(rule: Rule): Interest | undefined {
    return this.#interests.get(rule);
  }

  /** Every file of the project and of a group's folder, but for those that the group ignores. */
  interestInAll(name: string): Interest {
    const { dir = '', blocks = [] } = this.groups.get(name) ?? {};
    const allIn = (folder: string) =>
      within(folder, this.cwd, compilePatterns('*', resolve(this.cwd, folder))).includes;
    const includes = [...allIn(''), ...(isOutside(dir) ? allIn(dir) : [])];
    const ignores = new IgnoreList(blocks.flatMap((block) => this.#sharing(block)).flatMap((block) => block.ignores));
    return { patterns: { includes, excludes: [], captures: [] }, ignores, dirs: false, accessed: false };
  }

  /** Widens the scope for a group's tool that watches by itself. False if that has been done. */
  watchAllFor(name: string): boolean {
    if (this.widened.has(name)) return false;
    this.widened.add(name);
    this.scope.interests.push(this.interestInAll(name));
    return true;
  }

  /** Undefined for a rule that is not selected. */
  see(rule: Rule, path: string, dir = false): Sight | undefined {
    const interest = this.#interests.get(rule);
    return interest && this.scope.see(interest, path, dir);
  }

  sees(rule: Rule, path: string, dir = false): boolean {
    return this.see(rule, path, dir)?.kind === 'seen';
  }

  blockOf(member: Rule | Task): Block | undefined {
    return this.#blocks.get(member);
  }

  /** The same for a directive before and after a reload that leaves its meaning alone. */
  keyOf(member: Rule | Task): string {
    const { file, rules = [], tasks = [] } = this.blockOf(member) ?? {};
    const wording = ({ source }: Rule | Task) => source.replace(/\s+/g, ' ');
    const nth = [...rules, ...tasks].filter((other) => wording(other) === wording(member)).indexOf(member);
    const env = this.groups.get(member.group)?.env.map(({ path }) => path);
    const [command, build] = ['command' in member && member.command, 'build' in member && member.build];
    const ports = this.portsFor(member);
    return JSON.stringify([file, member.group, member.dir, env, wording(member), nth, command, build, ports]);
  }

  /** The ports that a directive is likely to use: its group's, those of the groups that this names, and any in its text. */
  portsFor({ group, source }: Rule | Task): [group: string, port: number][] {
    const { after = [], needs = [] } = this.groups.get(group) ?? {};
    const isUsed = (name: string) =>
      [group, ...after, ...needs].includes(name) || source.includes(portVariableOf(name));
    return [...this.#checkout.ports].filter(([name]) => isUsed(name));
  }

  /** A group's own tasks for an occasion. */
  tasks(when: Task['when'], group: string): Task[] {
    return tasksOf(this.groups.get(group)?.blocks ?? [], when);
  }

  /** The hooks that concern one rule. */
  hooks(when: Task['when'], rule: Rule): Task[] {
    const block = this.blockOf(rule);
    return block ? tasksOf(this.#sharing(block), when) : [];
  }

  #addInterests(group: GroupSpec, block: Block): void {
    const ignores = new IgnoreList(this.#sharing(block).flatMap((other) => other.ignores));
    for (const rule of block.rules.filter((one) => group.rules.includes(one))) {
      const { patterns, dirs, kinds } = rule;
      this.#interests.set(rule, { patterns, ignores, dirs, accessed: kinds.has('accessed') });
    }
  }

  /**
   * `ignore:` lines and hooks that stand with no rule can only be meant for others: at the top of a file for its
   * groups, and in a file of their own, such as a lone `-e`, for all.
   */
  #sharing(own: Block): Block[] {
    const shared = this.#ruleless.filter(({ block, wholeFile }) => wholeFile || block.file === own.file);
    const rank = ({ file }: Block) => this.files.findIndex(({ name }) => name === file);
    return [...new Set([...shared.map(({ block }) => block), own])].sort((a, b) => rank(a) - rank(b));
  }

  #checkOnly(): void {
    const rules = this.files.flatMap(({ blocks }) => blocks.flatMap((block) => block.rules));
    const groups = this.groupNames;
    const names = [...new Set([...groups, ...rules.flatMap((rule) => rule.name ?? [])])];
    const unknown = this.settings.only?.find((name) => !names.includes(name));
    if (unknown === undefined) return;
    const remedy = names.length > 0 ? suggest(unknown, names) : `name one, as in "watch[name=${unknown}]: …"`;
    throw this.#badSetting('only', `no ${groups.length > 0 ? 'group or ' : ''}rule is named "${unknown}": ${remedy}`);
  }

  #findShell(): string | undefined {
    const { shell } = this.settings;
    if (shell === undefined) return undefined;
    const path = findProgram(shell, this.cwd);
    if (path) return path;
    const error = this.#badSetting('shell', `cannot run the shell "${shell}": give the path of one, such as /bin/bash`);
    throw Object.assign(error, { awaitsDisk: true });
  }

  #badSetting(key: keyof Settings, message: string): SpotterError {
    return new (this.overrides[key] === undefined ? SpotterError : UsageError)(printable(message));
  }
}

function tasksOf(blocks: Block[], when: Task['when']): Task[] {
  return blocks.flatMap(({ tasks }) => tasks.filter((task) => task.when === when));
}
