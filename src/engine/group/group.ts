import { type Change, pathsOf } from '../../base/change.js';
import { Contents } from '../../base/content.js';
import { messageOf } from '../../base/errors.js';
import { listSome } from '../../base/text.js';
import { formatDiagnostic } from '../../directives/diagnostic.js';
import { isSimpleServer, type Rule } from '../../directives/rules.js';
import { inGroup, type SpotterEvent } from '../../events.js';
import { Tasks } from '../../exec/tasks.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Server } from '../../serving/server.js';
import { Servers } from '../../serving/servers.js';
import type { Suite } from '../../testing/suite.js';
import type { TimedChange } from '../../watch/net-change.js';
import type { Activity } from '../loops/activity.js';
import { LoopGuard, type Suspicion } from '../loops/guard.js';
import { Rewrites } from '../loops/rewrites.js';
import { ServerWrites } from '../loops/server-writes.js';
import type { Mark, Reason } from '../plan/mark.js';
import { type Conditions, nextRun, owedMarks } from '../plan/next-run.js';
import { type GroupState, isAtRest, type Neighbour, nextAction, obstacleAmong, type Turn } from '../plan/state.js';
import { type Traits, traitsOf } from '../plan/traits.js';
import { envChanges, isBuildOrServer, rulesAtStart, type Trigger } from '../plan/work.js';
import type { ResultEvent } from './batch-events.js';
import { Batches } from './batches.js';
import type { BatchContext, Services } from './context.js';
import { GroupRules } from './rules.js';
import { Setup } from './setup.js';
import { Waiters } from './waiters.js';

/** What a group needs from the groups around it. */
export interface GroupHost extends Services {
  /** The servers of all groups. */
  readonly servers: Server[];
  /** Each group's last commands, for the loop guards. */
  readonly activities: Map<string, Activity>;
  /** The groups that this one needs, and those among `awaited` that are not up. */
  neighbours(group: Group): Neighbour[];
  /** Whether a change to the path matters to the group, or to one that the group needs. */
  concerns(group: Group, path: string): boolean;
  /** Resolves when the group may go on: the plugins have started, and groups that are gone have stopped. */
  cleared(group: Group): Promise<void>;
  /** `isFirstBuild` if no save or request has had a part in the build. */
  rebuilt(group: Group, isFirstBuild: boolean): void;
  stateChanged(group: Group): void;
  batchBegan(group: Group, changes: Change[]): void;
  /** The commands that keep any group from being ready. */
  broken(): string[];
}

/** One group's part in `spotter run`. */
export interface Role {
  trigger: Trigger;
  needs: string[];
  /** The build steps and servers that a group with work relies on. */
  first: Rule[];
}

/** One group at work. It takes one turn at a time, whenever `nextAction` says that one is due. */
export class Group implements BatchContext {
  state: GroupState = { kind: 'waiting', on: [] };
  /** When the kind of the state last changed, by the calendar's clock. */
  since = Date.now();
  /** The `start` commands and build steps have passed and the servers are ready, whatever else is running. */
  isUp = false;
  /** The groups in `after` that this one has yet to see ready. */
  awaited: string[];
  suite: Suite | undefined;
  readonly traits: Traits;
  readonly rules: GroupRules;
  readonly setup: Setup;
  readonly tasks: Tasks;
  readonly loops: LoopGuard;
  readonly batches: Batches;
  readonly #serverWrites = new WeakMap<Server, ServerWrites>();
  /** For `--skip-unchanged`. */
  readonly #lastRun: Contents;
  readonly #chores: { work(): Promise<unknown>; settle(done: boolean): void }[] = [];
  readonly #waiters = new Waiters();
  /** Marks the first runs. Present until the `start` commands have passed, since those may write files. */
  #markFirstRuns: (() => void) | undefined;
  /** The rules before a reload whose hooks have yet to run. */
  #beforeReload: { project: Project; spec: GroupSpec } | undefined;
  #turn: Promise<void> | undefined;
  #lastTurn: Turn | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(
    project: Project,
    spec: GroupSpec,
    readonly services: GroupHost,
  ) {
    const { runner, feed } = services;
    const servers = new Servers({
      runner,
      servers: () => services.servers,
      changed: () => this.update(),
      crashed: (job, exit) => void this.tasks.crashed(job, exit),
      revive: (server) => void this.#revive(server),
    });
    this.awaited = spec.after;
    this.traits = traitsOf(spec.name);
    this.rules = new GroupRules(project, spec, servers, () => feed.files());
    this.tasks = new Tasks(spec.name, runner);
    this.setup = new Setup(spec.name, this.tasks, this.traits);
    this.loops = new LoopGuard(spec.name, services.activities, this.#newRewrites());
    this.#lastRun = new Contents(project.cwd);
    this.batches = new Batches(this, {
      broken: () => services.broken(),
      began: (changes) => {
        if (this.rules.project.settings.skipUnchanged) this.#lastRun.remember(changes);
        services.batchBegan(this, changes);
      },
    });
  }

  get name(): string {
    return this.rules.spec.name;
  }

  get isBusy(): boolean {
    return this.#turn !== undefined;
  }

  /** Whether the first runs are marked, or over. */
  get hasBegun(): boolean {
    return this.setup.began && !this.#markFirstRuns;
  }

  /** Whether a build step or a server fails. */
  get isBroken(): boolean {
    const { records, servers } = this.rules;
    return (
      records.some(({ rule, failures }) => rule.build && failures.length > 0) || servers.all.some((s) => s.failure)
    );
  }

  /** Has the group build and start its servers, or else do what its role says. Call `update` afterwards. */
  begin(role?: Role): void {
    const { rules } = this;
    rules.servers.update(rules.project, role?.first ?? rules.spec.rules, true);
    this.#markFirstRuns = () => {
      this.#markFirstRuns = undefined;
      this.#markFirst((role?.first ?? rulesAtStart(rules.spec)).filter((rule) => role || !isSimpleServer(rule)));
      if (role) void this.request(role.trigger, role.needs);
    };
    if (this.setup.state.kind === 'passed') this.#markFirstRuns();
  }

  /** Marks the rules for saved changes. Returns whether any change counts. Call `update` afterwards. */
  receive(changes: TimedChange[], fromServers: ReadonlyMap<TimedChange, Suspicion>): boolean {
    const { project, spec, records } = this.rules;
    const { counted, echoes } = this.loops.screen(changes, fromServers);
    for (const change of project.settings.skipUnchanged ? counted.keys() : []) {
      const mayHaveBeenRead = change.repeated && counted.get(change);
      if (!mayHaveBeenRead && this.#lastRun.isUnchanged(change) && counted.delete(change)) echoes.push(change);
      else if (change.kind !== 'accessed' && change.kind !== 'attrib') this.#lastRun.forget(change.path);
    }
    if (echoes.length > 0) this.debug(`skipping ${listSome(pathsOf(echoes))}: the same content as at the last run`);
    if (counted.size === 0) return false;
    // At once, since a `start` command that has failed for want of a variable is tried again before any batch.
    for (const warning of envChanges([...counted.keys()], spec).length > 0 ? project.readEnv(spec) : [])
      this.#emit('warning', formatDiagnostic(warning));
    this.rules.markSaves(counted, this.batches.current?.current);
    if (records.every(({ marks }) => marks.size === 0)) {
      if (!this.services.once) this.rules.unreported.take();
      this.debug(`nothing to run for ${listSome(pathsOf([...counted.keys()]))}`);
    }
    return !changes.some(({ transient }) => transient);
  }

  /** Resolves with the results of the batch, or undefined if spotter stopped first. Call `update` afterwards. */
  request(trigger: Trigger, needs: string[] = []): Promise<ResultEvent[] | undefined> {
    const { next } = this.batches;
    next.isRequest = true;
    next.everything ||= trigger.everything;
    next.top ||= trigger.top;
    next.needs.push(...needs);
    this.rules.mark(trigger, requestedNow());
    this.setup.retry();
    return this.batches.events.nextResults();
  }

  /** A group that this one needs has been rebuilt. Call `update` afterwards. */
  runFromTop(needed: Group): void {
    const { next } = this.batches;
    next.top = true;
    if (!next.needs.includes(needed.name)) next.needs.push(needed.name);
    this.rules.mark({ top: true }, { origin: 'build', at: performance.now(), source: needed.loops.activity });
  }

  /** Has the failing servers start again. Call `update` afterwards. */
  retryServers(): void {
    for (const { rule, failure } of this.rules.servers.all)
      if (failure) this.rules.recordOf(rule)?.force('ensure', requestedNow());
  }

  /** Puts new rules in force. Resolves when the servers that need not stay up have ended. Call `update` afterwards. */
  async reload(project: Project, spec: GroupSpec, restartServers: boolean): Promise<void> {
    const { rules, traits } = this;
    const old = { project: rules.project, spec: rules.spec };
    this.#beforeReload ??= old;
    this.awaited = spec.after.filter((name) => this.awaited.includes(name) || !old.spec.after.includes(name));
    this.loops.forgetLoops();

    // A command that never ends would keep the mending of its own line from taking effect.
    const kept = new Set([...spec.rules, ...project.tasks('start', spec.name)].map((member) => project.keyOf(member)));
    const { rule, run } = this.batches.current?.current ?? {};
    const isCancellable = rule?.directive === 'watch' && (rule.build || traits.cancelsChangedLines);
    const cancelled = isCancellable && !kept.has(old.project.keyOf(rule)) ? run?.marks : undefined;
    if (cancelled) this.batches.current?.cancelStep();
    for (const { job, end } of traits.cancelsChangedLines ? this.services.runner.running : [])
      if (job.group === this.name && job.owner.directive === 'start' && !kept.has(job.project.keyOf(job.owner)))
        end('cancelled');

    const added = rules.reload(project, spec, !restartServers, cancelled ?? []);
    if (this.hasBegun) {
      this.#markFirst(rulesAtStart(spec).filter((one) => added.includes(one) && isBuildOrServer(one)));
      // The group has not followed the builds of a group that it did not need until now.
      if (spec.needs.some((name) => !old.spec.needs.includes(name))) rules.mark({ top: true }, requestedNow());
    }
    // An old server stays up while its successor waits for a build or for another group.
    const mayWait = ({ rule, state }: Server) =>
      state === 'stopped' && rule.builds.length + spec.needs.length + this.awaited.length > 0;
    if (!rules.servers.all.some(mayWait)) await rules.servers.endReplaced();
  }

  /** Queues work that is no batch. Resolves true when the work is done, and false if it was dropped. */
  chore(work: () => Promise<unknown>): Promise<boolean> {
    if (this.#isStopped) return Promise.resolve(false);
    const done = new Promise<boolean>((settle) => this.#chores.push({ work, settle }));
    this.update();
    return done;
  }

  /** Begins a turn if one is due. `isFresh` if the changes have only just come, so that no more can be on their way. */
  update(isFresh = false): void {
    const action = this.#nextAction(this.isBusy);
    clearTimeout(this.#timer);
    if (action.kind === 'pending') this.#timer = setTimeout(() => this.update(), action.until - performance.now() + 1);
    if (action.kind === 'begin') {
      // The turn begins in a later tick, so that its work finds the group busy.
      this.#turn = Promise.resolve().then(() => this.#takeTurn(action.turn, isFresh));
    }
    this.batches.current?.interruptIfOutdated();
    this.#enter(action.kind === 'begin' ? { kind: 'busy' } : action);
    this.#waiters.wake();
  }

  /** Gets the events of the group's own commands. */
  onEvent(event: SpotterEvent): void {
    if (event.type === 'result') this.batches.events.onResult(event);
    // A crash, and so its hook, may come at any time.
    if (event.type === 'run' && this.isBusy) this.loops.commandStarted(event.rule, performance.now());
  }

  /** Drops what waits, and resolves when the present turn has ended. The servers stay up. */
  async close(): Promise<void> {
    const { runner } = this.services;
    if (!this.#isStopped && !runner.halted) {
      this.batches.current?.cancelStep();
      this.suite?.stop('cancelled');
      for (const run of runner.running) if (run.job.group === this.name && !run.job.test) run.end('cancelled');
    }
    this.#isStopped = true;
    for (const { settle } of this.#chores.splice(0)) settle(false);
    for (const server of this.rules.servers.all) this.writesOf(server).close();
    this.update();
    await this.#turn;
  }

  writesOf(server: Server): ServerWrites {
    const writes = this.#serverWrites.get(server) ?? new ServerWrites(server, this.#newRewrites());
    this.#serverWrites.set(server, writes);
    return writes;
  }

  conditions(): Conditions {
    const { rules, services, suite, traits } = this;
    return {
      now: performance.now(),
      continues: Boolean(rules.project.settings.continue),
      chainsRules: traits.chainsRules,
      mayRun: (mark) => this.mayJoin(mark) && !(services.once && mark.origin === 'save'),
      hasFailingProcess: (rule) =>
        rule.directive === 'test'
          ? (suite?.failures().some((test) => test.rule === rule.origin) ?? false)
          : rules.servers.of(rule)?.failure !== undefined,
    };
  }

  readonly mayJoin = ({ origin, causes }: Mark): boolean =>
    origin !== 'save' || !(this.services.paused || causes.some((path) => this.services.feed.isOpen(path)));

  isOutdated(): boolean {
    if (this.#isStopped || this.services.runner.halted) return true;
    return (
      !this.services.once && (this.#beforeReload !== undefined || Boolean(this.batches.next.top) || this.#isHindered())
    );
  }

  isWanted(): boolean {
    return Boolean(this.batches.next.isRequest) || this.#chores.length > 0 || this.#beforeReload !== undefined;
  }

  flush(): Promise<void> {
    const followsImports = this.rules.spec.rules.some((rule) => rule.imports);
    return this.services.feed.flush((path) => this.services.concerns(this, path), false, followsImports);
  }

  until(test: () => boolean): Promise<void> {
    return this.#waiters.until(test);
  }

  startServer(server: Server, causes: string[] = []): Promise<void> {
    return this.writesOf(server).start(this.loops.activity, causes);
  }

  rebuilt(): void {
    this.services.rebuilt(this, this.batches.isFirstBuild);
  }

  debug(message: string): void {
    if (this.rules.project.settings.debug) this.services.runner.emit({ type: 'debug', message });
  }

  #nextAction(isBusy: boolean) {
    const { rules, services, batches } = this;
    const conditions = this.conditions();
    const newMarks = isBusy || services.once ? [] : rules.marksIn('new');
    const joining = newMarks.filter(this.mayJoin);
    return nextAction(
      {
        ...{ records: rules.records, conditions, isBusy, isStopped: this.#isStopped },
        isReloading: this.#beforeReload !== undefined,
        hasChores: this.#chores.length > 0,
        isAfterChore: this.#lastTurn === 'chore',
        start: this.setup.state.kind,
        isRequested: Boolean(batches.next.isRequest || batches.next.top),
        notBefore: this.loops.pauseUntil(joining),
        heldSaves: joining.length === newMarks.length ? undefined : services.paused ? 'paused' : 'open',
        isBroken: this.isBroken,
        isServerStarting: rules.servers.areMoving,
      },
      services.neighbours(this),
    );
  }

  #isHindered(): boolean {
    return obstacleAmong(this.services.neighbours(this)) !== undefined;
  }

  async #takeTurn(turn: Turn, isFresh: boolean): Promise<void> {
    const { batches } = this;
    try {
      if (this.#isStopped) return;
      if (turn !== 'batch') this.loops.beginTask();
      if (turn === 'batch') await this.#runBatch(isFresh);
      else if (turn === 'start') await this.#start();
      else if (turn === 'reload') await this.#finishReload();
      else await this.#runChore();
      if (!this.#isStopped) await batches.runIdleHooks();
    } catch (error) {
      this.#emit('error', messageOf(error));
    } finally {
      await batches.endCommands();
      this.#lastTurn = turn;
      this.#turn = undefined;
      // What was cut off follows at once, and belongs to the answer.
      const isCutOff = () =>
        this.rules.marksIn('due').length > 0 && nextRun(this.rules.records, this.conditions()).kind === 'run';
      if (!this.#isStopped && !isCutOff()) batches.events.answer('begun');
      this.update();
    }
  }

  async #runBatch(isFresh: boolean): Promise<void> {
    // A change that has had to wait may be part of a burst that still goes on.
    if (!isFresh) await this.flush();
    this.#lastTurn = 'batch';
    const action = isFresh && !this.isOutdated() ? undefined : this.#nextAction(false);
    if (action && !(action.kind === 'begin' && (action.turn === 'batch' || action.turn === 'chore'))) return;
    this.awaited = [];
    await this.batches.runNext();
  }

  async #start(): Promise<void> {
    const { services, traits, rules } = this;
    this.awaited = [];
    if (!traits.enclosesOthers) await services.cleared(this);
    if (!this.#isStopped) await this.setup.run(rules.project, () => services.feed.drain());
    if (this.#isStopped || this.setup.state.kind !== 'passed') return;
    if (traits.enclosesOthers) await services.cleared(this);
    this.#markFirstRuns?.();

    // Simple servers start after the rules that have a first run, whatever comes of those rules.
    const simple = services.once ? [] : rules.servers.all.filter(({ rule }) => isSimpleServer(rule));
    if (simple.length === 0) return;
    if (this.batches.next.isFirstRun) await this.#runBatch(false);
    await services.feed.drain();
    for (const server of simple) await this.startServer(server);
  }

  async #runChore(): Promise<void> {
    const chore = this.#chores.shift();
    await chore?.work().finally(() => chore.settle(!this.#isStopped));
  }

  async #finishReload(): Promise<void> {
    const { rules, setup, services } = this;
    const old = this.#beforeReload;
    this.#beforeReload = undefined;
    await services.cleared(this);
    if (setup.began) await this.tasks.run(rules.project, 'reload');
    if (old && !this.#isStopped && setup.mustUndo(old, rules.spec)) {
      await rules.servers.endReplaced();
      await setup.undo(old.project);
    }
    setup.reload(rules.project);
  }

  #markFirst(first: Rule[]): void {
    if (first.length === 0) return;
    this.batches.next.isFirstRun = true;
    this.rules.mark({ first }, requestedNow());
  }

  /** A server that depends on nothing need not wait for the group's turn. */
  async #revive(server: Server): Promise<void> {
    if (server.rule.builds.length + this.rules.spec.needs.length > 0) {
      this.rules.recordOf(server.rule)?.force('ensure', requestedNow());
      this.update();
    } else {
      await server.stop();
      await this.startServer(server);
    }
  }

  #enter(state: GroupState): void {
    const { rules, state: old, isUp: wasUp } = this;
    const namesIn = (one: GroupState) => ('on' in one ? one.on : []);
    const isNew = state.kind !== old.kind || String(namesIn(state)) !== String(namesIn(old));
    const isBuilding = () =>
      rules.records.some(
        (record) => isBuildOrServer(record.rule) && (record.run || owedMarks(record, this.conditions()).length > 0),
      );
    const hasStarted = this.hasBegun && this.setup.state.kind === 'passed' && namesIn(state).length === 0;
    this.isUp = hasStarted && rules.servers.areReady && !this.isBroken && !isBuilding();
    this.state = state;
    if (state.kind !== old.kind) this.since = Date.now();
    // A group that is held, or whose `start` has failed, may stay so for long.
    if (isAtRest(state)) this.batches.events.answer(this.#isStopped ? 'stopped' : 'all');
    if (isNew && this.traits.announcesState) {
      const waitsFor = namesIn(state).filter(Boolean);
      this.services.runner.emit({ type: 'group', group: this.name, state: state.kind, waitsFor });
    }
    if (isNew || this.isUp !== wasUp) this.services.stateChanged(this);
  }

  #newRewrites(): Rewrites {
    return new Rewrites(this.rules.project.cwd, () => this.services.feed.seesWrites);
  }

  #emit(type: 'warning' | 'error', message: string): void {
    this.services.runner.emit({ type, ...inGroup(this.name), message });
  }
}

export function requestedNow(): Reason {
  return { origin: 'request', at: performance.now() };
}
