import { digest } from '../base/content.js';
import { resolve } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import type { Outcome, TestSummary } from '../events.js';
import type { Project } from '../project/project.js';
import { statPath } from '../watch/stamp.js';
import { Freshness } from './freshness.js';
import { mappedSources } from './mapped.js';
import { prepare } from './prepare.js';
import { Results } from './results.js';
import type { Store } from './store.js';
import { type DueTest, testAt } from './targets.js';
import { type Endings, Workers, type WorkersHost } from './workers.js';

export interface SuiteHost extends WorkersHost {
  files(): string[];
  /** As for `outdated`. With it, the removal of an input is noticed also where no `wait` has followed a test's run. */
  inputsOf?(path: string): string[];
}

// As much as a failed command's.
const SHOWN_LOG_CHARACTERS = 64 * 1024;

/** One group's tests: decides what else runs with those that are due, and after them. */
export class Suite {
  readonly #results: Results;
  readonly #workers: Workers;
  #othersAreDue = false;
  #mapped: { project: Project; listing: string; sources: Map<string, string[]> } | undefined;

  constructor(
    readonly host: SuiteHost,
    store: Store,
  ) {
    this.#results = new Results(store, new Freshness(store, host.group), (path) => this.#isInOtherGroup(path));
    this.#workers = new Workers(host, this.#results);
  }

  /** With `only`, just these run. Otherwise a pass of some lines of a failing file leads to the whole file. */
  async run(project: Project, tests: DueTest[], only = false): Promise<Map<DueTest, Outcome>> {
    const { stops } = this.#workers;
    const failing = new Set(only ? [] : [...this.#results.all()].flatMap(([path, passed]) => (passed ? [] : path)));
    const endings = await this.#run(project, [...tests, ...this.#fellowsOf(project, tests, failing)]);
    const passes = (test: DueTest) => endings.get(test.change.path)?.outcome === 'pass';
    const mended = () => tests.filter((test) => failing.has(test.change.path) && passes(test));
    if (!only && stops === this.#workers.stops) {
      const inPart = mended().filter(({ change }) => endings.get(change.path)?.test.lines.length);
      const whole = await this.#run(
        project,
        inPart.map((test) => ({ ...test, lines: [] })),
      );
      for (const { change } of inPart) endings.delete(change.path);
      for (const [path, ending] of whole) endings.set(path, ending);
      // A map is only a guess at what a source is used by, so its fix may have mended other tests as well.
      const mayMendOthers =
        inPart.some(passes) ||
        mended().some(({ saved }) => saved) ||
        (tests.some(({ saved, mapped }) => saved && mapped) && tests.every(passes));
      this.#othersAreDue ||= mayMendOthers && stops === this.#workers.stops;
    }
    return new Map(tests.map((test) => [test, endings.get(test.change.path)?.outcome ?? 'cancelled']));
  }

  /** Ends a batch: runs the other failing tests if they may have been mended, and sums up. */
  async finish(project: Project): Promise<TestSummary | undefined> {
    if (this.#othersAreDue) {
      const others = this.list('failed').filter((path) => !this.#results.isInBatch(path));
      await this.#run(
        project,
        others.flatMap((path) => this.#testAt(project, path) ?? []),
      );
    }
    this.#othersAreDue = false;
    const summary = this.#results.endBatch(() => this.list('failed'));
    const ran = [...(summary?.passed ?? []), ...(summary?.failed ?? [])];
    // The check takes the fingerprints of what has just run. The summary need not wait for that.
    const inputsOf = this.host.inputsOf?.bind(this.host);
    if (inputsOf && ran.length > 0) setImmediate(() => this.#outdatedAmong(ran, project, inputsOf));
    return summary;
  }

  /**
   * The tests whose file, mapped sources or inputs have changed or gone since their stored result's run began, or whose
   * result has no record of its run. `inputsOf` gives what a file imports, at any depth.
   */
  outdated(project: Project, inputsOf: (path: string) => string[]): DueTest[] {
    return this.#outdatedAmong([...this.#results.all().keys()].sort(), project, inputsOf);
  }

  /** How many tests have no stored result. */
  countNeverRun(): number {
    const results = this.#results.all();
    return this.list('all').filter((path) => !results.has(path)).length;
  }

  /** Sorted. A test that is gone, or that no rule covers any more, is left out. */
  list(state: 'all' | 'running' | 'passed' | 'failed'): string[] {
    if (state === 'running') return this.#workers.running;
    const project = this.host.project();
    const covered = (path: string) => this.#testAt(project, path) !== undefined;
    if (state === 'all') return this.host.files().filter(covered);
    const known = [...this.#results.all()].flatMap(([path, passed]) => (passed === (state === 'passed') ? path : []));
    return known.filter((path) => covered(path) && statPath(resolve(project.cwd, path))).sort();
  }

  /** The tests that fail now, each with a way to read the end of its log. */
  failures(): { path: string; rule: string; log(): string }[] {
    return this.list('failed').map((path) => ({
      path,
      rule: this.#testAt(this.host.project(), path)?.rule.origin ?? '',
      log: () => readIfThere(this.#results.store.logOf(path)).slice(-SHOWN_LOG_CHARACTERS),
    }));
  }

  /** Ends the running tests and drops the waiting ones. Returns the paths of both. */
  stop(outcome: 'fail' | 'cancelled', signal?: NodeJS.Signals): string[] {
    this.#othersAreDue = false;
    return this.#workers.stop(outcome, signal);
  }

  #outdatedAmong(paths: string[], project: Project, inputsOf: (path: string) => string[]): DueTest[] {
    const results = this.#results.all();
    const present = paths.filter((path) => this.#testAt(project, path) && statPath(resolve(project.cwd, path)));
    const maps = project.groups.get(this.host.group)?.rules.filter(({ directive }) => directive === 'map') ?? [];
    const mapped = maps.length > 0 && present.length > 0 ? this.#mappedSources(project) : undefined;
    const filesOf = (path: string) => {
      const sources = mapped?.get(path) ?? [];
      const importing = maps.some(({ imports }) => imports) ? [path, ...sources] : [path];
      return [path, ...sources, ...importing.flatMap((file) => inputsOf(file))];
    };
    const verdicts = present.map((path): [string, boolean] => [path, results.get(path) === true]);
    return this.#results.freshness.check(verdicts, filesOf).flatMap((path) => this.#testAt(project, path) ?? []);
  }

  /** Following the maps from every file is slow, so it is done again only when the rules or the files' names change. */
  #mappedSources(project: Project): Map<string, string[]> {
    const files = this.host.files();
    const listing = digest(files.join('\0'));
    if (this.#mapped?.project !== project || this.#mapped.listing !== listing) {
      this.#mapped = { project, listing, sources: mappedSources(project, this.host.group, files) };
    }
    return this.#mapped.sources;
  }

  #run(project: Project, tests: DueTest[]): Promise<Endings> {
    const ready = tests.map((test) => prepare(test, project.cwd, this.#results.store));
    return this.#workers.run(project, ready);
  }

  /** The files that have failed together with one of these, since any of them may have been at fault. */
  #fellowsOf(project: Project, tests: DueTest[], failing: ReadonlySet<string>): DueTest[] {
    const due = new Set(tests.map(({ change }) => change.path));
    const lists = new Set([...due].filter((path) => failing.has(path)).map((path) => this.#results.fellowsOf(path)));
    return [...new Set([...lists].flat())]
      .filter((path) => failing.has(path) && !due.has(path) && statPath(resolve(project.cwd, path)))
      .flatMap((path) => this.#testAt(project, path) ?? []);
  }

  #testAt(project: Project, path: string, group = this.host.group): DueTest | undefined {
    return testAt(project, project.groups.get(group)?.rules ?? [], path);
  }

  #isInOtherGroup(path: string): boolean {
    const project = this.host.project();
    return [...project.groups.keys()].some((name) => name !== this.host.group && this.#testAt(project, path, name));
  }
}
