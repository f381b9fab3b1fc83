import { resolve } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import type { Outcome, TestSummary } from '../events.js';
import type { Project } from '../project/project.js';
import { look } from '../watch/stamp.js';
import { prepare } from './prepare.js';
import { Results } from './results.js';
import type { Store } from './store.js';
import { type DueTest, testAt } from './targets.js';
import { type Endings, Workers, type WorkersHost } from './workers.js';

export interface SuiteHost extends WorkersHost {
  files(): string[];
}

// As much as a failed command's.
const SHOWN_LOG_CHARACTERS = 64 * 1024;

/** One group's tests: decides what else runs with those that are due, and after them. */
export class Suite {
  readonly #results: Results;
  readonly #workers: Workers;
  #othersAreDue = false;

  constructor(
    readonly host: SuiteHost,
    store: Store,
  ) {
    this.#results = new Results(store, (path) => this.#isInOtherGroup(path));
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
    return this.#results.endBatch(() => this.list('failed'));
  }

  /** Sorted. A test that is gone, or that no rule covers any more, is left out. */
  list(state: 'all' | 'running' | 'passed' | 'failed'): string[] {
    if (state === 'running') return this.#workers.running;
    const project = this.host.project();
    const covered = (path: string) => this.#testAt(project, path) !== undefined;
    if (state === 'all') return this.host.files().filter(covered);
    const known = [...this.#results.all()].flatMap(([path, passed]) => (passed === (state === 'passed') ? path : []));
    return known.filter((path) => covered(path) && look(resolve(project.cwd, path))).sort();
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

  #run(project: Project, tests: DueTest[]): Promise<Endings> {
    const ready = tests.map((test) => prepare(test, project.cwd, this.#results.store));
    return this.#workers.run(project, ready);
  }

  /** The files that have failed together with one of these, since any of them may have been at fault. */
  #fellowsOf(project: Project, tests: DueTest[], failing: ReadonlySet<string>): DueTest[] {
    const due = new Set(tests.map(({ change }) => change.path));
    const lists = new Set([...due].filter((path) => failing.has(path)).map((path) => this.#results.fellowsOf(path)));
    return [...new Set([...lists].flat())]
      .filter((path) => failing.has(path) && !due.has(path) && look(resolve(project.cwd, path)))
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
