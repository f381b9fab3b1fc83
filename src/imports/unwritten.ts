import { isDeepStrictEqual } from 'node:util';
import { contains, withSlash } from '../base/paths.js';
import type { Rule } from '../directives/rules.js';
import type { Project } from '../project/project.js';
import type { Extras, Graph } from './graph.js';
import { type Histories, listingOf, type TracedRun } from './learned/history.js';
import { Shares } from './learned/share.js';
import type { Answer } from './runners/answer.js';
import { TestRunner } from './runners/runner.js';

/** Adds to the roots of a graph what no import names: what their runners load, and what their runs have used. */
export class Unwritten {
  /** For each root that lists folders, the names that each of them had. */
  readonly listings = new Map<string, Record<string, string[]>>();
  #project!: Project;
  #runners = new Map<Rule, TestRunner>();
  readonly #applied = new WeakSet<Answer>();
  readonly #rules = new Map<string, Rule[]>();
  /** The roots that have yet to get their share of the runs. */
  readonly #due = new Set<string>();
  readonly #closed = new Map<string, boolean>();
  #shares: Shares | undefined;

  constructor(
    readonly graph: Graph,
    readonly histories: Histories,
    readonly warn: (message: string) => void,
  ) {}

  get isAsking(): boolean {
    return this.#unanswered().length > 0;
  }

  get isComplete(): boolean {
    const isApplied = ({ answer }: TestRunner) => answer && this.#applied.has(answer);
    return this.graph.isComplete && this.#due.size === 0 && [...this.#runners.values()].every(isApplied);
  }

  /** Call it at the start and after each reload, and then add the roots again. */
  applyProject(project: Project): void {
    const old = new Map([...this.#runners].map(([rule, runner]) => [this.#project.keyOf(rule), runner]));
    this.#project = project;
    this.#runners = new Map();
    this.#rules.clear();
    for (const rule of project.rules) {
      if (rule.directive !== 'test' || !rule.imports) continue;
      const key = project.keyOf(rule);
      this.#runners.set(rule, old.get(key) ?? new TestRunner(project, rule));
      old.delete(key);
    }
    for (const runner of old.values()) runner.close();
  }

  add(root: string, rules: Rule[]): void {
    if (!this.graph.isRoot(root)) {
      for (const table of [this.#rules, this.#closed, this.listings]) table.delete(root);
    } else if (!this.#rules.has(root)) {
      this.#rules.set(root, rules);
      this.#renew(root);
    }
  }

  async ask(): Promise<void> {
    await Promise.all(this.#unanswered().map((runner) => runner.ask()));
  }

  askNow(): void {
    for (const runner of this.#unanswered()) runner.askNow();
  }

  /** Call it when runs of these entries have been traced. */
  learned(entries: string[]): void {
    for (const entry of entries) if (this.#rules.has(entry)) this.#due.add(entry);
  }

  /** Call it with the files that have changed, and the roots that they reach. */
  changed(paths: string[], roots: Iterable<string>): void {
    for (const root of roots) this.#closed.delete(root);
    for (const runner of this.#runners.values()) {
      const sources = [...runner.configs, ...(runner.answer?.sources ?? [])];
      const files = new Set([...sources, ...[...this.graph.reach(sources, 'written')].map(({ path }) => path)]);
      // An install may bring the runner itself, or what its configuration has missed.
      const isCause = (path: string) => files.has(path) || (runner.answer?.fault && /\.(?:json|lock|yaml)$/.test(path));
      if (paths.some(isCause)) runner.forget();
    }
  }

  /** Reads the graph and adds to it, until `performance.now()` reaches `deadline`. Returns whether that is done. */
  work(deadline = Infinity): boolean {
    this.#applyAnswers();
    while (this.graph.work(deadline)) {
      if (this.#due.size === 0) return true;
      // Sharing adds no written import, so the graph need not be read between two roots.
      for (const root of this.#due) {
        this.#share(root);
        if (performance.now() >= deadline) return false;
      }
    }
    return false;
  }

  /** Whether a whole run has shown what a root uses, and nothing of that has changed since. */
  isClosed(root: string, changedAt: (path: string) => number): boolean {
    const isCurrent = ([run]: TracedRun[]) =>
      run?.isWhole === true &&
      Object.entries(this.listings.get(root) ?? {}).every(([path, names]) => `${listingOf(path)}` === `${names}`) &&
      [...this.graph.reach([root])].every(({ path }) => changedAt(path) < run.startedAt || run.written.includes(path));
    const isClosed = this.#closed.get(root) ?? this.#runsOf(root).every((runs) => isCurrent(runs.slice(-1)));
    this.#closed.set(root, isClosed);
    return isClosed;
  }

  /** Whether a root's own runs write a file. */
  writes(root: string, path: string): boolean {
    return this.#runsOf(root).some((runs) => runs.some(({ written }) => written.includes(path)));
  }

  /** The roots that would find something else in a folder, now that a file has come or gone. */
  listersOf(path: string): string[] {
    const isNews = ([folder, names]: [string, string[]]) => {
      const [name = '', below] = contains(folder, path) ? path.slice(withSlash(folder).length).split('/') : [];
      return /^[^.]/.test(name) && (below === undefined || !names.includes(name));
    };
    return [...this.listings].flatMap(([root, folders]) => (Object.entries(folders).some(isNews) ? root : []));
  }

  close(): void {
    for (const runner of this.#runners.values()) runner.close();
  }

  #applyAnswers(): void {
    const runners = [...this.#runners.values()];
    const news = [...this.#runners].filter(([, { answer }]) => answer && !this.#applied.has(answer));
    if (news.length === 0) return;
    for (const [{ origin }, { answer, name }] of news) {
      if (answer) this.#applied.add(answer);
      const what = `${origin}: ${name} could not read its configuration, so its tests run for any change`;
      if (answer?.fault) this.warn(`${what}: ${answer.fault.trim().split('\n', 1)[0]}`);
    }
    const aliases = runners.flatMap(({ answer }) => answer?.aliases ?? []);
    if (!isDeepStrictEqual(aliases, this.graph.aliases)) this.graph.aliases = aliases;
    for (const root of this.#rules.keys()) this.#renew(root);
  }

  /** The runner's files are read first, since the share of a run depends on what they import. */
  #renew(root: string): void {
    this.graph.setExtras(root, this.#fromRunners(root));
    this.#due.add(root);
  }

  #share(root: string): void {
    const shares = this.#shares ?? new Shares(this.graph, (entry) => this.#fromRunners(entry).files);
    const runs = this.#runsOf(root).flat();
    const [extras, listings] = [this.#fromRunners(root), {} as Record<string, string[]>];
    for (const run of runs) {
      const { files, folders } = shares.of(root, run);
      extras.files = extras.files.concat(files);
      for (const folder of folders) listings[folder] = run.listings[folder] ?? [];
    }
    if (extras.files.length > 0 || runs.length > 0) this.graph.setExtras(root, extras);
    if (Object.keys(listings).length > 0) this.listings.set(root, listings);
    else this.listings.delete(root);
    this.#closed.delete(root);
    this.#due.delete(root);
    this.#shares = this.#due.size > 0 ? shares : undefined;
  }

  #fromRunners(root: string): Extras {
    const all = (this.#rules.get(root) ?? []).flatMap((rule) => this.#runners.get(rule)?.extrasOf(root) ?? []);
    // A snapshot that the runner has written is no reason to run again.
    const files = all
      .flatMap(({ files }) => files)
      .filter((file) => !(file.endsWith('.snap') && this.writes(root, file)));
    return { files, doubts: all.flatMap(({ doubts }) => doubts) };
  }

  /** For each of a root's rules. */
  #runsOf(root: string): TracedRun[][] {
    return (this.#rules.get(root) ?? []).map((rule) => this.histories.of(this.#project, rule).of(root));
  }

  #unanswered(): TestRunner[] {
    return [...this.#runners.values()].filter(({ answer }) => !answer);
  }
}
