import { asModified, type Change, type MarkedChange } from './base/change.js';
import { SpotterError } from './base/errors.js';
import { printable } from './base/text.js';
import type {
  Control,
  Failure,
  GroupStatus,
  TestRequest,
  TestState,
  TestsEnd,
  WaitOptions,
} from './engine/control/control.js';
import { runOnce } from './engine/control/once.js';
import { groupNamed, restartGroup, retryFailures, runChanges, switchOffGroups } from './engine/control/requests.js';
import { statusOf } from './engine/control/status.js';
import { summarize } from './engine/control/summary.js';
import type { Tests } from './engine/control/tests.js';
import { EngineView } from './engine/control/view.js';
import { waitFor } from './engine/control/wait.js';
import { failuresOf } from './engine/group/failures.js';
import { Groups } from './engine/group/groups.js';
import { envChanges } from './engine/plan/work.js';
import { Emitter } from './events.js';
import { hintAtEndlessCommands, hintAtSilentTests } from './exec/hints.js';
import type { RunnerOptions } from './exec/job.js';
import { Runner } from './exec/runner.js';
import { Intake } from './intake.js';
import { LazyFeatures } from './lazy-features.js';
import { Plugins } from './plugins/plugins.js';
import { fileInside } from './project/file-inside.js';
import { Project, type ProjectOptions } from './project/project.js';
import { Reloader } from './project/reloader.js';
import { findUnwatchedSaves } from './project/unwatched.js';

/** One spotter from its start to its stop: joins the project, the watcher and all that runs. */
export class Session extends Emitter implements Control {
  readonly runner: Runner;
  readonly #reloader: Reloader;
  readonly #intake: Intake;
  readonly #plugins: Plugins;
  readonly #groups: Groups;
  readonly #features: LazyFeatures;
  /** Present once a project has test rules. */
  #tests: Tests | undefined;
  /** A `wait` has named the files that were saved before this time and that no rule covers. */
  #summarizedAt = Date.now();
  #stopped: Promise<void> | undefined;

  /** Reads the directive files and runs nothing. Throws a SpotterError if they are bad. */
  static async open(options: ProjectOptions, runnerOptions: RunnerOptions = {}): Promise<Session> {
    const session = new Session(Project.load(options), runnerOptions);
    await session.#prepare(session.project);
    session.#tests?.attach();
    return session;
  }

  private constructor(project: Project, options: RunnerOptions) {
    super();
    this.runner = new Runner(this.emit, options);
    this.#plugins = new Plugins(this.runner);
    this.#reloader = new Reloader(project, this.emit, () => void this.#intake.retryReload());
    this.#intake = new Intake(this.#reloader, this.emit, {
      prepare: (next) => this.#prepare(next),
      deliver: (changes, fresh) => this.#groups.deliver(changes, fresh),
      review: (changes, imports) => this.#tests?.review(changes, imports),
      applyProject: (next, restartServers) => {
        if (this.#stopped) return;
        this.#groups.reload(next, restartServers);
        this.#tests?.attach();
        void this.#features.applyProject(restartServers);
      },
    });
    this.runner.tracer = () => this.#intake.tracer;
    this.#groups = new Groups(project, this.runner, this.#plugins, this.#intake);
    hintAtEndlessCommands(this, this.emit, () => this.project);
    hintAtSilentTests(this, this.runner);
    this.#features = new LazyFeatures(new EngineView(this.#groups));
    this.on('event', (event) => {
      this.#groups.onEvent(event);
      this.#plugins.onEvent(event);
      this.#features.onEvent(event);
    });
  }

  get project(): Project {
    return this.#reloader.project;
  }

  get cwd(): string {
    return this.project.cwd;
  }

  get jobs(): number {
    return this.project.settings.jobs ?? 1;
  }

  get hasTestRule(): boolean {
    return this.project.hasTestRule;
  }

  /** Resolves at `ready`. Files changed after `since` run; without it, nothing is watched. */
  async start(since?: number): Promise<void> {
    if (since !== undefined) await this.#watch(since, true);
    await this.#features.open();
    if (!this.#begins()) return;
    this.#groups.begin();
    await this.#groups.opened;
    if (!this.#stopped) this.emit({ type: 'ready', ...this.#intake.watching, rules: this.project.rules.length });
    this.#intake.ready();
  }

  /** `start`, the rules for some changes or for all files, and `stop`. Only the servers that those rely on. */
  async runOnce(changes?: Change[]): Promise<void> {
    const { project } = this;
    // What a step writes joins the batch, and only a watcher can tell what that is.
    if (project.groups.size > 1 || project.rules.some((rule) => rule.build)) await this.#watch(Date.now() + 1, false);
    const marked = changes && this.#mark(changes);
    this.#intake.ready();
    if (this.#begins()) await runOnce(this.#groups, marked);
    await this.stop();
  }

  /** The files that the rules see, sorted. */
  files(): string[] {
    return this.#intake.files();
  }

  /** The same and the files that they import. */
  sources(): string[] {
    return [...new Set([...this.files(), ...(this.#intake.importers?.files() ?? [])])];
  }

  underEveryName(changes: Change[], entries = false): Change[] {
    return this.#intake.underEveryName(changes, entries);
  }

  run(names?: string[]): ReturnType<Control['run']> {
    const paths = names?.map((name) => fileInside(this.cwd, name));
    const { project } = this;
    const isEnvFile = (path: string) =>
      [...project.groups.values()].some((group) => envChanges([asModified(path)], group).length > 0);
    const isSeen = (path: string) => project.rules.some((rule) => project.sees(rule, path));
    const changesOf = (some: string[]) => this.#mark(this.underEveryName(some.map(asModified)));
    const isCovered = ({ path, importers }: MarkedChange) => importers || isSeen(path) || isEnvFile(path);
    const changes = paths && changesOf(paths);
    // A name that no rule covers may have another that one does.
    const unseen = changes?.find((change) => !isCovered(change) && !changesOf([change.path]).some(isCovered))?.path;
    if (unseen) throw new SpotterError(`no rule covers ${printable(unseen)}; "spotter explain" says why`);
    return runChanges(this.#groups, changes);
  }

  /** Runs the changes of the last batch again, as they were. False if nothing has run yet. */
  repeat(): boolean {
    const { lastBatch } = this.#groups;
    if (lastBatch.length > 0) void runChanges(this.#groups, this.#mark(lastBatch));
    return lastBatch.length > 0;
  }

  failures(): Failure[] {
    return this.#groups.all.flatMap((group) => failuresOf(group, false));
  }

  /** Tries all that fails again. */
  async retry(): Promise<void> {
    const tests = await this.tests('failed');
    const running = retryFailures(this.#groups);
    await this.test(tests.filter((path) => !running.includes(path)).map((path) => ({ path, lines: [] })));
  }

  status(): GroupStatus[] {
    const { all } = this.#groups;
    return all
      .filter(({ name, rules }) => name !== '' || rules.records.length > 0 || all.length === 1)
      .map((group) => this.#features.describe(statusOf(group)));
  }

  async checkServers(): Promise<void> {
    await Promise.all(this.#groups.servers.map((server) => server.check(false)));
  }

  async wait(names: string[], options: WaitOptions = {}): ReturnType<Control['wait']> {
    const askedAt = Date.now();
    // A group may be one that a directive file, saved just now, brings in.
    await this.#intake.flush(() => false);
    await this.#intake.retryReload();
    const [groups, unwatched] = await Promise.all([
      waitFor(this.#groups, names, options, (group) => this.#tests?.runOutdated(group)),
      options.summary ? findUnwatchedSaves(this.project, this.#summarizedAt) : undefined,
    ]);
    const failures = [...this.#reloadFailure(), ...groups.flatMap((group) => failuresOf(group, true))];
    if (!options.summary) return { failures };
    this.#summarizedAt = askedAt;
    for (const path of unwatched?.size ? (this.#intake.importers?.files() ?? []) : []) unwatched?.delete(path);
    return { failures, ...summarize(groups, unwatched) };
  }

  restart(name: string): void {
    restartGroup(this.#groups, name);
  }

  switchOff(names: string[]): Promise<void> {
    return switchOffGroups(this.#groups, names);
  }

  logs(name: string): string {
    return this.runner.logs(groupNamed(this.#groups, name).name);
  }

  test(requests: TestRequest[], { only = false } = {}): Promise<TestsEnd> {
    if (this.#tests) return this.#tests.request(requests, only);
    if (requests.length === 0) return Promise.resolve('ran');
    throw new SpotterError('there is no test rule; add one, such as "test: *.test.js -> node --test {path}"');
  }

  async tests(state: TestState): Promise<string[]> {
    await this.#intake.drain();
    return this.#tests?.list(state) ?? [];
  }

  stopTests(signal?: NodeJS.Signals): string[] {
    return this.#tests?.stop(signal) ?? [];
  }

  reload({ restartServers = false } = {}): Promise<void> {
    return this.#intake.reload(restartServers);
  }

  pause(): void {
    this.#groups.paused = true;
    this.emit({ type: 'pause' });
    this.#groups.updateAll();
  }

  resume(): void {
    this.#groups.paused = false;
    this.emit({ type: 'resume' });
    this.#groups.updateAll();
  }

  idle(): Promise<void> {
    return this.#groups.until(() =>
      this.#groups.all.every(({ isBusy, state }) => !isBusy && state.kind !== 'starting'),
    );
  }

  /** Commands on the terminal are left `delayMs` to end by themselves. */
  stop(delayMs = 0): Promise<void> {
    this.#stopped ??= this.#stop(delayMs);
    return this.#stopped;
  }

  /** Whether an uncaught error is a plugin's, which is then switched off. */
  blamePlugin(error: unknown): boolean {
    return this.#plugins.blame(error);
  }

  /** For a process that is about to exit: kills every command and server. */
  kill(): void {
    this.runner.kill();
  }

  #reloadFailure(): Failure[] {
    const { fault } = this.#reloader;
    const rule = this.project.files.map(({ name }) => name).join(', ');
    const reason = 'the old rules stay in force';
    return fault === undefined
      ? []
      : [{ directive: 'reload', rule, command: 'reload', paths: [], reason, output: `${fault}\n` }];
  }

  #mark(changes: Change[]): MarkedChange[] {
    return this.#intake.importers?.mark(changes) ?? changes;
  }

  #watch(since: number, reloads: boolean): Promise<void> {
    return this.#intake.watch(since, reloads, () => {
      this.emit({ type: 'warning', message: `${printable(this.cwd)} was deleted or moved, so spotter stops` });
      void this.stop();
    });
  }

  /** False if it has been stopped already. */
  #begins(): boolean {
    if (this.#stopped) return false;
    for (const message of this.project.notes) this.emit({ type: 'warning', message });
    return true;
  }

  async #stop(delayMs: number): Promise<void> {
    this.runner.halt(delayMs);
    this.#plugins.abandon();
    const closed = this.#features.close();
    const unwatched = this.#intake.close();
    await this.#groups.stop(() => unwatched.then(() => this.#plugins.stop()));
    await closed;
    await this.runner.close();
    this.emit({ type: 'stop' });
  }

  async #prepare(project: Project): Promise<void> {
    await this.#intake.prepare(project);
    await this.#features.prepare(project);
    if (this.#tests || !project.hasTestRule) return;
    const { Tests } = await import('./engine/control/tests.js');
    this.#tests ??= new Tests(this.#groups, (path) => this.#intake.reachedBy(path));
  }
}
