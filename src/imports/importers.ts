import { type Change, isMetadataOnly, type MarkedChange } from '../base/change.js';
import { isOutside, resolve, toRelative } from '../base/paths.js';
import { listSome, printable } from '../base/text.js';
import { compileGlob } from '../directives/patterns/glob.js';
import type { Rule } from '../directives/rules.js';
import type { Project } from '../project/project.js';
import { wordsOf } from '../project/scripts.js';
import { IgnoreList } from '../watch/ignoring/ignore-list.js';
import { listFiles } from '../watch/list.js';
import { type Interest, Scope } from '../watch/scope.js';
import { mayBeInput } from './doubt.js';
import { Graph } from './graph.js';
import { type Language, languageOf, type SearchPaths } from './language.js';
import { Histories } from './learned/history.js';
import { OpenEntries } from './open.js';
import { searchPathsOf } from './search-paths.js';
import { Unwritten } from './unwritten.js';
import { chainsFrom, type Start } from './walk.js';

// Each change of a batch gets a walk of its own up to this many. Those of a checkout share one.
const MOST_WALKS = 50;

// `explain` may be given many paths, and asking a runner takes a second.
const built = new WeakMap<Project, Importers>();

/** What outlasts a graph. */
export interface Shared {
  histories: Histories;
  warn(message: string): void;
  /** Hears of the open entries that a change reaches only because they are open. */
  doubted?(reasons: Map<string, string>): void;
}

/** The graph in a project's terms: its roots are the files that the rules with `imports` match, and paths are relative. */
export class Importers {
  readonly graph: Graph;
  readonly searchPaths: SearchPaths;
  readonly testLanguages = new Set<Language | undefined>();
  readonly unwritten: Unwritten;
  readonly #anything: Interest;

  constructor(
    public project: Project,
    readonly shared: Shared,
  ) {
    this.searchPaths = searchPathsFor(project);
    this.graph = new Graph(project.cwd, this.searchPaths);
    this.unwritten = new Unwritten(this.graph, shared.histories, (message) => shared.warn(message));
    this.unwritten.applyProject(project);
    const patterns = { includes: compileGlob('*', project.cwd), excludes: [], captures: [] };
    this.#anything = { patterns, ignores: IgnoreList.EMPTY, dirs: false, accessed: false };
  }

  /** With all of the graph read, for a spotter that does not watch. `files` are those that the rules see. */
  static built(project: Project, files: string[], warn: Shared['warn'] = () => {}): Importers {
    const importers = built.get(project) ?? new Importers(project, { histories: new Histories(project.cwd), warn });
    built.set(project, importers);
    return importers.complete(files);
  }

  /** Does at once all that is left to do, with some more files to offer. */
  complete(files: string[]): this {
    this.unwritten.askNow();
    for (const path of files) this.offer(path);
    this.unwritten.work();
    return this;
  }

  /** Whether the pattern `*` would. */
  sees(path: string, dir = false): boolean {
    return !isOutside(path) && this.project.scope.see(this.#anything, path, dir).kind === 'seen';
  }

  /** Makes a file a root if a rule wants that, or takes it out if it has gone. */
  offer(path: string): void {
    const { project } = this;
    const rules = project.rules.filter((rule) => rule.imports && project.sees(rule, path));
    const isTest = rules.some(({ directive }) => directive === 'test');
    if (isTest) this.testLanguages.add(languageOf(path));
    if (rules.length === 0) return;
    this.graph.setRoot(resolve(project.cwd, path), isTest);
    this.unwritten.add(resolve(project.cwd, path), rules);
  }

  /** Takes in some changes, and returns each with the roots that import it. */
  mark<Item extends Change>(changes: Item[]): (Item & MarkedChange)[] {
    const { cwd } = this.project;
    for (const path of changes.flatMap(contentPathsOf)) this.offer(path);
    const open = new OpenEntries(cwd, this.unwritten);
    const starts = changes.map((change) => contentPathsOf(change).map((path) => this.#update(path)));
    const rootsOf = (indexes: number[]) => {
      const some = indexes.flatMap((index) => changes[index] ?? []);
      const listers = some.flatMap((change) => this.#listersOf(change));
      const reached = [...this.graph.rootsFrom(indexes.flatMap((index) => starts[index] ?? [])), ...listers];
      const roots = new Set(reached.map((root) => toRelative(cwd, root)));
      const doubted = [...open.for(this.#inView(some.flatMap(contentPathsOf)))].filter(([root]) => !roots.has(root));
      if (doubted.length > 0) this.shared.doubted?.(new Map(doubted));
      return [...roots, ...doubted.map(([root]) => root)];
    };
    const isFelt = (change: Change, index: number) =>
      starts[index]?.some(({ modules }) => modules.length > 0) ||
      this.#listersOf(change).length > 0 ||
      open.for(this.#inView(contentPathsOf(change))).size > 0;
    const felt = new Set(changes.flatMap((change, index) => (isFelt(change, index) ? index : [])));
    const shared = felt.size > MOST_WALKS ? rootsOf([...felt]) : undefined;
    const lists = new Map([...felt].map((index) => [index, shared ?? rootsOf([index])]));
    const absolute = (paths: string[]) => paths.map((path) => resolve(cwd, path));
    this.unwritten.changed(absolute(changes.flatMap(contentPathsOf)), absolute(shared ?? [...lists.values()].flat()));
    return changes.map((change, index) => {
      const importers = (shared ? lists.get(index) : lists.get(index)?.filter((root) => root !== change.path)) ?? [];
      return importers.length > 0 ? { ...change, importers } : change;
    });
  }

  /** All that a root is known to depend on, itself included: what it imports, and what its runner and its runs load. */
  reachedBy(root: string): string[] {
    const { cwd } = this.project;
    return [...this.graph.reach([resolve(cwd, root)])].map(({ path }) => toRelative(cwd, path));
  }

  /** The open entries to which some files could matter, each with the reason. By default, all files of the project. */
  openEntries(paths?: string[]): Map<string, string> {
    const { cwd, settings } = this.project;
    if (this.graph.doubts.size === 0) return new Map();
    const files = paths ?? listFiles(new Scope(cwd, [this.#anything], settings), () => {});
    return new OpenEntries(cwd, this.unwritten).for(this.#inView(files));
  }

  /** The roots and all that they import. */
  files(): string[] {
    return this.graph.files().map((path) => toRelative(this.project.cwd, path));
  }

  /** For each root that a change reaches, how. The file need not exist. */
  explain(change: Change): Map<string, string> {
    const short = (file: string) => toRelative(this.project.cwd, file);
    const notes = new Map<string, string>();
    for (const [root, reason] of this.openEntries([change.path])) notes.set(root, `open: ${root}, since ${reason}`);
    for (const root of this.#listersOf(change).map(short)) notes.set(root, `lists its folder: ${root}`);
    for (const [root, chain] of chainsFrom(this.#update(change.path))) {
      notes.set(short(root), `imports: ${chain.map(short).join(' -> ')}`);
    }
    return notes;
  }

  #listersOf(change: Change): string[] {
    if (change.kind === 'modified' || this.unwritten.listings.size === 0) return [];
    const paths = this.#inView(contentPathsOf(change)).filter(mayBeInput);
    const files = paths.map((path) => resolve(this.project.cwd, path)).filter((file) => !this.graph.isTest(file));
    return files.flatMap((file) => this.unwritten.listersOf(file));
  }

  /** What git ignores matters only where it is known to be used. */
  #inView(paths: string[]): string[] {
    if (this.graph.doubts.size + this.unwritten.listings.size === 0) return [];
    return paths.filter((path) => !this.project.ownPaths.includes(path) && (isOutside(path) || this.sees(path)));
  }

  #update(path: string): Start {
    return this.graph.update(resolve(this.project.cwd, path));
  }
}

/** A line for each of the `most` first reasons why entries are open, and one for the rest. */
export function describeOpen(reasons: Map<string, string>, most: number): string[] {
  const shown = [...new Set(reasons.values())].slice(0, most);
  return [...shown, undefined].flatMap((reason) => {
    const roots = [...reasons].flatMap(([root, own]) => (shown.find((one) => one === own) === reason ? root : []));
    if (roots.length === 0) return [];
    const [is, runs, it] = roots.length > 1 ? ['are', 'they run', 'they use'] : ['is', 'it runs', 'it uses'];
    const meaning = `${runs} for any change that could matter, until a run has shown what ${it}`;
    const rest = reason ? `, since ${printable(reason)}: ${meaning}` : ' too; "spotter explain PATH" says why';
    return `${listSome(roots.sort())} ${is} open${rest}`;
  });
}

export function searchPathsFor(project: Project): SearchPaths {
  const launchOf = (rule: Rule) => ({
    text: 'command' in rule ? wordsOf(rule) : '',
    folder: resolve(project.cwd, rule.dir),
    env: project.environmentOf(rule.group),
  });
  return searchPathsOf(project.rules.filter((rule) => rule.imports).map(launchOf));
}

/** The files whose content a change concerns. */
function contentPathsOf({ kind, path, from, dir }: Change): string[] {
  if (dir || isMetadataOnly(kind)) return [];
  return from === undefined ? [path] : [from, path];
}
