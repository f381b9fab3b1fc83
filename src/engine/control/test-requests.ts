import { asModified } from '../../base/change.js';
import { SpotterError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { fileInside } from '../../project/file-inside.js';
import type { Project } from '../../project/project.js';
import type { Suite } from '../../testing/suite.js';
import { type DueTest, testAt } from '../../testing/targets.js';
import type { Group } from '../group/group.js';
import type { TestRequest, TestsEnd } from './control.js';

interface Request {
  project: Project;
  tests: DueTest[];
  only: boolean;
  settle(end: TestsEnd | Promise<TestsEnd>): void;
}

/** Tests asked for from outside. They join a batch of their kind that is under way, so that every worker is used. */
export class TestRequests {
  #waiting: Request[] = [];
  #active: Set<Promise<unknown>> | undefined;

  constructor(
    readonly suite: Suite,
    readonly group: Group,
  ) {}

  add(project: Project, tests: DueTest[], only: boolean): Promise<TestsEnd> {
    return new Promise((settle) => {
      const request = { project, tests, only, settle };
      const othersWait = this.group.hasWaitingRequest() || this.group.rules.marksIn('new').length > 0;
      if (this.#active && !othersWait) this.#begin(request, this.#active);
      else if (this.#waiting.push(request) === 1) void this.#queue();
    });
  }

  /** Returns their paths. */
  dropWaiting(): string[] {
    const dropped = this.#waiting.splice(0);
    for (const { settle } of dropped) settle('dropped');
    return dropped.flatMap(pathsOf);
  }

  async #queue(): Promise<void> {
    const ran = await this.group.chore(async () => {
      const changes = [...new Set(this.#waiting.flatMap(pathsOf))].sort().map(asModified);
      if (changes.length > 0)
        await this.group.batches.announce({ cause: 'request', changes }, () => this.#runWaiting());
    });
    for (const { settle } of ran ? [] : this.#waiting.splice(0)) settle('halted');
  }

  async #runWaiting(): Promise<void> {
    const active = new Set<Promise<unknown>>();
    this.#active = active;
    for (const request of this.#waiting.splice(0)) this.#begin(request, active);
    while (active.size > 0) await Promise.allSettled(active);
    this.#active = undefined;
  }

  #begin({ project, tests, only, settle }: Request, active: Set<Promise<unknown>>): void {
    const run = this.suite.run(project, tests, only).finally(() => active.delete(run));
    active.add(run);
    const cut = () => (this.suite.host.runner.halted ? 'halted' : 'dropped');
    settle(run.then((outcomes) => ([...outcomes.values()].includes('cancelled') ? cut() : 'ran')));
  }
}

/** Throws a SpotterError for a file that is no test. */
export function resolveRequests(project: Project, asked: TestRequest[]): DueTest[] {
  const tests = new Map<string, DueTest>();
  for (const request of asked) {
    const path = fileInside(project.cwd, request.path);
    const test = testAt(project, project.rules, path);
    if (!test) throw new SpotterError(`no test rule covers ${printable(path)}; "spotter explain" says why`);
    const all = [request.lines, ...(tests.has(path) ? [tests.get(path)?.lines] : [])];
    const whole = all.some((lines) => lines?.length === 0);
    const lines = whole ? [] : [...new Set(all.flatMap((some) => some ?? []))].sort((a, b) => a - b);
    tests.set(path, { ...test, lines: whole || lines.length > 0 ? lines : undefined });
  }
  return [...tests.values()];
}

function pathsOf({ tests }: Request): string[] {
  return tests.map(({ change }) => change.path);
}
