import type { Change } from '../../base/change.js';
import { messageOf } from '../../base/errors.js';
import { isSimpleServer, type Rule } from '../../directives/rules.js';
import { inGroup, type SpotterEvent } from '../../events.js';
import { Tasks } from '../../exec/tasks.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Server } from '../../serving/server.js';
import { Servers } from '../../serving/servers.js';
import type { Suite } from '../../testing/suite.js';
import type { Activity } from '../loops/activity.js';
import { LoopGuard } from '../loops/guard.js';
import { Rewrites } from '../loops/rewrites.js';
import { type Mark, requestedNow } from '../plan/mark.js';
import { type Conditions, nextRun, owedMarks } from '../plan/next-run.js';
import { type GroupState, isAtRest, type Neighbour, nextAction, obstacleAmong, type Turn } from '../plan/state.js';
import { type Traits, traitsOf } from '../plan/traits.js';
import { isBuildOrServer, rulesAtStart, type Trigger } from '../plan/work.js';
import type { ResultEvent } from './batch-events.js';
import { Batches } from './batches.js';
import type { GroupContext, Services } from './context.js';
import { GroupRules } from './rules.js';
import { Saves } from './saves.js';
import { Setup } from './setup.js';
import { Tools } from './tools.js';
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
  whenMayGoOn(group: Group): Promise<void>;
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
export class Group implements GroupContext {
  state: GroupState = { kind: 'waiting', on: [] };
  /** When the kind of the state last changed, by the calendar's clock. */
  since = Date.now();
  /** The `start` commands and build steps have passed and the servers are ready, whatever else is running. */
  isUp = false;
  /** The groups in `after` that this one has yet to see ready. */
  awaited: string[];
  /** The user has stopped the group, until it is restarted. That is no failure, and holds no other group. */
  isSwitchedOff = false;
  suite: Suite | undefined;
  readonly traits: Traits;
  readonly rules: GroupRules;
  readonly setup: Setup;
  readonly tasks: Tasks;
  readonly loops: LoopGuard;
  readonly batches: Batches;
  readonly saves: Saves;
  readonly tools: Tools;
  readonly #chores: { work(): Promise<unknown>; settle(done: boolean): void }[] = [];
  readonly #waiters = new Waiters();
  /** Marks the first runs. Present until the `start` commands have passed, since those may write files. */
  #afterStart: (() => void) | undefined;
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
      revive: (server) => this.#revive(server),
      roundChanged: ({ rule, rounds }, hasBuilt) => {
        this.tools.widenWatch();
        if (hasBuilt && !rounds?.isOnRequest && !rounds?.restarts) services.noteBuild({ group: spec.name, by: rounds });
        if (rounds?.needsRestart) this.rules.recordOf(rule)?.force('run', requestedNow());
        this.update();
      },
    });
    this.awaited = spec.after;
    this.traits = traitsOf(spec.name);
    this.rules = new GroupRules(project, spec, servers, () => feed.files());
    this.tasks = new Tasks(spec.name, runner);
    this.setup = new Setup(spec.name, this.tasks, this.traits);
    this.loops = new LoopGuard(spec.name, services.activities, () => new Rewrites(project.cwd, () => feed.seesWrites));
    this.saves = new Saves(this);
    this.tools = new Tools(this);
    this.batches = new Batches(this, {
      broken: () => services.broken(),
      began: (changes) => {
        this.saves.remember(changes);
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

  get isClosed(): boolean {
    return this.#isStopped;
  }

  /** Whether the first runs are marked, or over. */
  get hasBegun(): boolean {
    return this.setup.began && !this.#afterStart;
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
    this.#afterStart = () => {
      this.#afterStart = undefined;
      this.markFirstRuns((role?.first ?? rulesAtStart(rules.spec)).filter((rule) => role || !isSimpleServer(rule)));
      if (role) void this.request(role.trigger, role.needs);
    };
    if (this.setup.state.kind === 'passed') this.#afterStart();
  }

  /** Call `update` afterwards. */
  markFirstRuns(first: Rule[]): void {
    if (first.length === 0) return;
    this.batches.next.isFirstRun = true;
    this.rules.mark({ first }, requestedNow());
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
    for (const server of this.rules.servers.all) this.loops.writesOf(server).close();
    this.update();
    await this.#turn;
  }

  /** After `close` and the `stop` commands: begins anew, with the marks that have come meanwhile. */
  reopen(): void {
    this.#isStopped = false;
    this.awaited = this.rules.spec.after;
    this.begin();
    this.update();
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
      !this.services.once &&
      (this.setup.beforeReload !== undefined || Boolean(this.batches.next.top) || this.#isHindered())
    );
  }

  hasWaitingRequest(): boolean {
    return Boolean(this.batches.next.isRequest) || this.#chores.length > 0 || this.setup.beforeReload !== undefined;
  }

  flush(): Promise<void> {
    const followsImports = this.rules.spec.rules.some((rule) => rule.imports);
    return this.services.feed.flush((path) => this.services.concerns(this, path), false, followsImports);
  }

  until(test: () => boolean): Promise<void> {
    return this.#waiters.until(test);
  }

  rebuilt(): void {
    this.services.rebuilt(this, this.batches.isFirstBuild);
  }

  say(type: 'debug' | 'warning' | 'error', message: string): void {
    if (type !== 'debug') this.services.runner.emit({ type, ...inGroup(this.name), message });
    else if (this.rules.project.settings.debug) this.services.runner.emit({ type, message });
  }

  #nextAction(isBusy: boolean) {
    const { rules, services, batches } = this;
    const conditions = this.conditions();
    const newMarks = isBusy || services.once ? [] : rules.marksIn('new');
    const joining = newMarks.filter(this.mayJoin);
    return nextAction(
      {
        records: rules.records,
        conditions,
        isBusy,
        isStopped: this.#isStopped,
        isReloading: this.setup.beforeReload !== undefined,
        hasChores: this.#chores.length > 0,
        isAfterChore: this.#lastTurn === 'chore',
        start: this.setup.state.kind,
        isRequested: Boolean(batches.next.isRequest || batches.next.top),
        notBefore: this.loops.pauseUntil(joining),
        deferredSaves: joining.length === newMarks.length ? undefined : services.paused ? 'paused' : 'open',
        isBroken: this.isBroken,
        areServersMoving: rules.servers.areMoving,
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
      this.say('error', messageOf(error));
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
    if (!isFresh || this.isOutdated()) {
      const action = this.#nextAction(false);
      // A chore that has come meanwhile takes its turn after this batch.
      const isStillDue = action.kind === 'begin' && (action.turn === 'batch' || action.turn === 'chore');
      if (!isStillDue) return;
    }
    this.awaited = [];
    await this.batches.runNext();
  }

  async #start(): Promise<void> {
    const { services, traits, rules } = this;
    this.awaited = [];
    if (!traits.enclosesOthers) await services.whenMayGoOn(this);
    if (!this.#isStopped) await this.setup.run(rules.project, () => services.feed.drain());
    if (this.#isStopped || this.setup.state.kind !== 'passed') return;
    if (traits.enclosesOthers) await services.whenMayGoOn(this);
    this.#afterStart?.();

    // Simple servers start after the rules that have a first run, whatever comes of those rules.
    const simple = services.once ? [] : rules.servers.all.filter(({ rule }) => isSimpleServer(rule));
    if (simple.length === 0) return;
    if (this.batches.next.isFirstRun) await this.#runBatch(false);
    await services.feed.drain();
    for (const server of simple) await this.loops.startServer(server);
  }

  async #runChore(): Promise<void> {
    const chore = this.#chores.shift();
    await chore?.work().finally(() => chore.settle(!this.#isStopped));
  }

  async #finishReload(): Promise<void> {
    await this.services.whenMayGoOn(this);
    if (!this.#isStopped) await this.setup.finishReload(this.rules, () => this.rules.servers.endReplaced());
  }

  /** A server that depends on nothing need not wait for the group's turn. */
  async #revive(server: Server): Promise<void> {
    if (server.rule.builds.length + this.rules.spec.needs.length > 0) {
      this.rules.recordOf(server.rule)?.force('ensure', requestedNow());
      this.update();
    } else {
      server.isComingBack = true;
      await server.stop();
      server.isComingBack = false;
      await this.loops.startServer(server);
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
}
