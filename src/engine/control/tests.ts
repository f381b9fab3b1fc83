import type { MarkedChange } from '../../base/change.js';
import { Store } from '../../testing/store.js';
import { Suite } from '../../testing/suite.js';
import { uncovered } from '../../testing/uncovered.js';
import type { Group } from '../group/group.js';
import type { Groups } from '../group/groups.js';
import { markFor, requestedNow } from '../plan/mark.js';
import type { TestRequest, TestState, TestsEnd } from './control.js';
import { resolveRequests, TestRequests } from './test-requests.js';

/** The tests of all groups, as keys, clients and the queue see them. Each group runs its own. */
export class Tests {
  readonly #store: Store;
  readonly #requests = new WeakMap<Group, TestRequests>();

  /** `importsOf` gives the files that a test imports, at any depth. */
  constructor(
    readonly groups: Groups,
    readonly importsOf: (path: string) => string[],
  ) {
    this.#store = new Store(groups.project.cwd, (message) => groups.runner.emit({ type: 'warning', message }));
  }

  /** Gives a suite to each group that has test rules. Call it after each reload. */
  attach(): void {
    const { groups, importsOf } = this;
    const { runner, feed } = groups;
    for (const group of groups.all) {
      const { name, tasks } = group;
      if (group.suite || !group.rules.spec.rules.some(({ directive }) => directive === 'test')) continue;
      const host = {
        group: name,
        runner,
        tasks,
        project: () => groups.project,
        files: () => feed.files(),
        // `spotter run` would read the whole graph only to take fingerprints.
        get inputsOf() {
          return groups.once ? undefined : importsOf;
        },
      };
      group.suite = new Suite(host, this.#store);
      this.#requests.set(group, new TestRequests(group.suite, group));
    }
  }

  /** Says which saved sources lead to no test. That can wait until the commands for the others have started. */
  review(changes: MarkedChange[], imports?: { isTestable(path: string): boolean }): void {
    const { project, feed, runner, once } = this.groups;
    if (once || changes.length === 0) return;
    setImmediate(() => {
      const isTestable = (path: string) => imports?.isTestable(path) ?? false;
      const paths = runner.halted ? [] : uncovered(project, changes, () => feed.files(), isTestable);
      if (paths.length > 0) runner.emit({ type: 'uncovered', paths });
    });
  }

  /** Each runs in the first group that covers it. Throws at once for a bad request. */
  request(asked: TestRequest[], only: boolean): Promise<TestsEnd> {
    const { project, all } = this.groups;
    const tests = resolveRequests(project, asked);
    const ends = all.flatMap((group) => {
      const own = tests.filter(({ rule }) => rule.group === group.name);
      return (own.length > 0 && this.#requests.get(group)?.add(project, own, only)) || [];
    });
    return Promise.all(ends).then(
      (each) => (['halted', 'dropped'] as const).find((end) => each.includes(end)) ?? 'ran',
    );
  }

  /** Marks the tests whose stored result is older than their files or imports, as after a pull while spotter was off. */
  runOutdated(group: Group): void {
    const { suite, rules, setup } = group;
    const outdated = setup.state.kind === 'passed' ? (suite?.outdated(rules.project, this.importsOf) ?? []) : [];
    const due = outdated.filter(({ rule, change }) => !rules.recordOf(rule)?.marks.has(change.path));
    if (due.length === 0) return;
    for (const test of due) rules.recordOf(test.rule)?.add(markFor(test, requestedNow()));
    void group.request({});
    group.update();
  }

  list(state: TestState): string[] {
    return this.#gather((group) => group.suite?.list(state));
  }

  /** Returns the paths of the tests that it has ended or dropped. */
  stop(signal?: NodeJS.Signals): string[] {
    return this.#gather((group) => [
      ...(this.#requests.get(group)?.dropWaiting() ?? []),
      ...dropDueTests(group),
      ...(group.suite?.stop('fail', signal) ?? []),
    ]);
  }

  #gather(pathsOf: (group: Group) => string[] | undefined): string[] {
    return [...new Set(this.groups.all.flatMap((group) => pathsOf(group) ?? []))].sort();
  }
}

/** Drops the tests that the batch under way has yet to start, and returns their paths. */
function dropDueTests({ batches, rules }: Group): string[] {
  return (batches.current ? rules.records : []).flatMap(({ rule, marks }) =>
    rule.directive === 'test'
      ? [...marks.keys()].filter((path) => marks.get(path)?.state === 'due' && marks.delete(path))
      : [],
  );
}
