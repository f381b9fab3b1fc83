import type { CommandRule } from '../directives/rules.js';
import { inGroup, type Outcome } from '../events.js';
import type { Output } from '../exec/output.js';
import { type Invocation, invocations } from '../exec/placeholders.js';
import type { Runner } from '../exec/runner.js';
import type { Tasks } from '../exec/tasks.js';
import type { Project } from '../project/project.js';
import { Attempt } from './attempt.js';
import { Pool } from './pool.js';
import { type ReadyTest, surroundingsOf } from './prepare.js';
import type { Results } from './results.js';
import type { WarmRunners } from './warm/runners.js';

interface TestJob {
  project: Project;
  owner: CommandRule;
  command: Invocation<ReadyTest>;
  isRepeat: boolean;
}

/** How each file's run has ended, by its path. */
export type Endings = Map<string, { outcome: Outcome; test: ReadyTest }>;

interface Ended {
  endings: Endings;
  /** The files that have no verdict yet. */
  open: ReadyTest[];
}

export interface WorkersHost {
  group: string;
  runner: Runner;
  tasks: Tasks;
  project(): Project;
}

/** Runs one group's test commands, some side by side, until each file has a verdict. */
export class Workers {
  /** Counts the times that tests were stopped, after which nothing follows on from them. */
  stops = 0;
  readonly #pool: Pool<TestJob, Ended>;

  constructor(
    readonly host: WorkersHost,
    readonly results: Results,
  ) {
    this.#pool = new Pool(
      () => host.project().settings.jobs ?? 1,
      // A file has one log.
      (job) => pathsOf([job]),
      (job, worker) => this.#work(job, worker),
    );
  }

  get running(): string[] {
    return pathsOf(this.#pool.running);
  }

  /** A file that is missing from the answer was cancelled. */
  async run(project: Project, tests: ReadyTest[], isRepeat = false): Promise<Endings> {
    const jobs = [...new Set(tests.map(({ rule }) => rule))].flatMap((owner) => {
      const own = tests.filter(({ rule }) => rule === owner);
      return invocations(owner, own, project.cwd).map((command) => ({ project, owner, command, isRepeat }));
    });
    return joined(await Promise.all(jobs.map((job) => this.#settle(job))));
  }

  /** Ends the running tests and drops the waiting ones. Returns the paths of both. */
  stop(outcome: 'fail' | 'cancelled', signal?: NodeJS.Signals): string[] {
    const { runner, group } = this.host;
    this.stops++;
    for (const run of runner.running) if (run.job.test && run.job.group === group) run.end(outcome, signal);
    return pathsOf([...this.#pool.running, ...this.#pool.dropWaiting()]);
  }

  async #settle(job: TestJob): Promise<Endings> {
    const { stops } = this;
    const { endings, open }: Ended = (await this.#pool.add(job)) ?? { endings: new Map(), open: [] };
    if (open.length === 0 || stops !== this.stops) return endings;
    const whole = open.map((test) => ({ ...test, lines: [], focus: '' }));
    // Where a run has settled no file, only runs of single files can.
    const sets = endings.size > 0 ? [whole] : whole.map((test) => [test]);
    const isRepeat = open.every(({ lines }) => lines.length === 0);
    return joined([endings, ...(await Promise.all(sets.map((set) => this.run(job.project, set, isRepeat))))]);
  }

  async #work({ project, owner, command: planned, isRepeat }: TestJob, worker: number): Promise<Ended> {
    const { runner, tasks, group } = this.host;
    const { store } = this.results;
    const ended: Ended = { endings: new Map(), open: [] };
    const { stops } = this;
    const warm = owner.warm ? await warmRunnersOf(runner) : undefined;
    if (runner.halted || stops !== this.stops) return ended;
    const attempt = new Attempt(owner, planned, project.cwd, isRepeat);
    const { command } = attempt;
    const paths = command.subjects.map(({ change }) => change.path);
    const describe = ({ change: { path }, lines }: ReadyTest) => ({
      ...inGroup(group),
      path,
      lines,
      log: store.logOf(path),
      worker,
    });
    const keep = (output: Output) => {
      for (const path of paths) store.saveLog(path, output);
    };
    for (const test of command.subjects) runner.emit({ type: 'test', ...describe(test) });
    const judge = attempt.judge.bind(attempt);
    const start = warm?.starterOf(project, attempt, worker);
    const job = {
      project,
      group,
      owner,
      command,
      paths,
      test: { worker, keep, judge, start, ...surroundingsOf(owner, paths, project.cwd) },
    };
    const dateRun = this.results.freshness.begin();
    const run = runner.start(job);
    const result = await run.result.finally(() => attempt.close());
    if (result.outcome === 'cancelled' && !attempt.isReported) return ended;
    if (attempt.trouble) {
      const message = `${owner.origin}: ${attempt.trouble}, so the exit code decides. Check the options around {report}.`;
      runner.emit({ type: 'warning', ...inGroup(group), message });
    }

    const verdicts = new Map(command.subjects.map((test) => [test, attempt.verdictOf(test, result)]));
    const flips = this.results.record(verdicts, !attempt.isReported, dateRun);
    for (const [test, verdict] of verdicts) {
      if (verdict.kind === 'open') {
        ended.open.push(test);
        continue;
      }
      const passed = verdict.kind === 'passed';
      ended.endings.set(test.change.path, { test, outcome: passed ? 'pass' : 'fail' });
      const flip = flips.get(test.change.path);
      const cases = verdict.kind === 'failed' && verdict.cases.length > 0 && { cases: verdict.cases };
      const exit = { code: passed ? 0 : result.code, signal: result.signal };
      runner.emit({
        type: 'test-result',
        ...describe(test),
        passed,
        ...(flip && { flip }),
        ...cases,
        pid: run.pid,
        ...exit,
      });
    }
    await tasks.after(job, result, [...flips.values()]);
    return ended;
  }
}

const loadedWarm = new WeakMap<Runner, Promise<WarmRunners>>();

/** All groups share them. They are loaded at the first run of a rule with `warm`. */
function warmRunnersOf(runner: Runner): Promise<WarmRunners> {
  const load = async () => {
    const warm = new (await import('./warm/runners.js')).WarmRunners(runner);
    runner.warm = warm;
    await warm.listening;
    return warm;
  };
  const loaded = loadedWarm.get(runner) ?? load();
  loadedWarm.set(runner, loaded);
  return loaded;
}

function joined(all: Endings[]): Endings {
  return new Map(all.flatMap((endings) => [...endings]));
}

function pathsOf(jobs: TestJob[]): string[] {
  return [...new Set(jobs.flatMap(({ command }) => command.subjects.map(({ change }) => change.path)))].sort();
}
