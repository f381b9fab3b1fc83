import { messageOf } from '../../base/errors.js';
import { formatDiagnostic } from '../../directives/diagnostic.js';
import { isServer, isSimpleServer } from '../../directives/rules.js';
import { inGroup, type SpotterEvent } from '../../events.js';
import { Tasks } from '../../exec/tasks.js';
import type { Plugins } from '../../plugins/plugins.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Server } from '../../serving/server.js';
import { Servers } from '../../serving/servers.js';
import type { Suite } from '../../testing/suite.js';
import type { TimedChange } from '../../watch/net-change.js';
import { type GroupState, isAtRest, type Neighbour, obstacleAmong, stateOf, type Turn } from '../plan/state.js';
import { rulesAtStart } from '../plan/work.js';
import { Agenda, type AgendaHost, type Order, touchesEnv } from './agenda.js';
import { Batches } from './batches.js';
import { Ledger } from './ledger.js';
import type { Result } from './reports.js';
import { Setup } from './setup.js';
import { hasMoved, type Reign, succeed } from './succession.js';

/** What a group needs from the spotter around it. */
export interface GroupHost extends AgendaHost {
  plugins: Plugins;
  /** Those of all groups. */
  readonly servers: Server[];
  /** The groups that it needs and, until it has begun, those that it comes after and that are not up. */
  neighbours(group: Group): Neighbour[];
  /** Whether a change to the path would stir the group, or one that it needs. */
  concerns(group: Group, path: string): boolean;
  /** Resolves when the group may go on: the plugins have started, and groups that are gone have stopped. */
  cleared(group: Group): Promise<void>;
  /** `isFirstBuild` if no save or request has had a part in it. */
  rebuilt(group: Group, isFirstBuild: boolean): void;
  changed(group: Group): void;
  /** The commands that keep any group from being ready. */
  broken(): string[];
}

/** One group at work: it takes one turn at a time, whenever its state says that one is due. */
export class Group implements Reign {
  state: GroupState = { kind: 'waiting', on: [] };
  /** When the kind of its state last changed, by the calendar's clock. */
  since = Date.now();
  /** Its `start` commands and build steps have passed and its servers are ready, whatever else it is doing. */
  isUp = false;
  suite: Suite | undefined;
  readonly agenda: Agenda;
  readonly ledger: Ledger;
  readonly setup: Setup;
  readonly tasks: Tasks;
  readonly batches: Batches;
  readonly #chores: { work(): Promise<unknown>; settle(done: boolean): void }[] = [];
  #reload: (Reign & { keepServers: boolean }) | undefined;
  #turn: Promise<void> | undefined;
  #lastTurn: Turn | undefined;
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(
    public project: Project,
    public spec: GroupSpec,
    readonly host: GroupHost,
  ) {
    const { runner } = host;
    this.tasks = new Tasks(spec.name, runner);
    this.setup = new Setup(spec.name, this.tasks);
    this.agenda = new Agenda(spec.name, project.cwd, host);
    this.batches = new Batches(this, runner.emit, {
      concerns: (path) => host.concerns(this, path),
      isHindered: () => obstacleAmong(host.neighbours(this)) !== undefined,
      rebuilt: (isFirstBuild) => host.rebuilt(this, isFirstBuild),
      broken: () => host.broken(),
    });
    const servers = new Servers({
      runner,
      servers: () => host.servers,
      changed: () => this.update(),
      crashed: (job, exit) => void this.tasks.crashed(job, exit),
      revive: (server) => void this.#revive(server),
    });
    this.ledger = new Ledger(
      servers,
      ({ origin }) => this.suite?.failures().some(({ rule }) => rule === origin) ?? false,
    );
  }

  get name(): string {
    return this.spec.name;
  }

  get isBusy(): boolean {
    return this.#turn !== undefined;
  }

  get isStopped(): boolean {
    return this.#stopped;
  }

  get isReloading(): boolean {
    return this.#reload !== undefined;
  }

  /** Someone is waiting for its next turn. */
  get isPressed(): boolean {
    return this.agenda.hasOrders || this.#chores.length > 0 || this.isReloading;
  }

  get othersWait(): boolean {
    return this.agenda.hasChanges || this.isPressed;
  }

  /** Gives it its first orders: by default to build, and to start its servers. Call `update` afterwards. */
  prepare(order?: Order, rules = rulesAtStart(this.spec)): void {
    void this.ledger.servers.follow(this.project, rules, true);
    const first = rules.filter((rule) => !isSimpleServer(rule));
    if (order || first.length > 0) this.agenda.order({ ...order, first });
  }

  /** Takes changes into its inbox. Call `update` afterwards. */
  receive(changes: TimedChange[]): void {
    this.agenda.add(changes);
    // At once, since a `start` command that has failed for want of a variable is tried again before any batch.
    const { project, spec } = this.#reload ?? this;
    for (const warning of touchesEnv(changes, spec) ? project.readEnv(spec) : []) {
      this.host.runner.emit({ type: 'warning', ...inGroup(this.name), message: formatDiagnostic(warning) });
    }
  }

  /** Has its failing servers start again. Call `update` afterwards. */
  retryServers(): void {
    const { servers, backlog } = this.ledger;
    for (const { rule, failure } of servers.all)
      if (failure) backlog.defer({ rule, matches: [], tests: [], force: 'ensure' });
  }

  /** Looks at whether a turn is due. `fresh` if its changes have only just come. */
  update(fresh = false): void {
    const { agenda, ledger, setup, isBusy } = this;
    const facts = {
      stopped: this.#stopped,
      busy: isBusy,
      reload: this.isReloading,
      chores: this.#chores.length > 0,
      start: setup.state.kind,
      batchAt: isBusy ? undefined : agenda.dueAt(ledger.dueAt(this.project)),
      afterChore: this.#lastTurn === 'chore',
      broken: ledger.isBroken,
      serverStarting: ledger.servers.areMoving,
    };
    const state = stateOf(facts, this.host.neighbours(this), performance.now());
    clearTimeout(this.#timer);
    if (state.kind === 'pending') this.#timer = setTimeout(() => this.update(), state.until - performance.now() + 1);
    // It begins in a later tick, so that the work finds the group busy.
    if (state.kind === 'due') this.#turn = Promise.resolve().then(() => this.#take(state.turn, fresh));
    this.batches.execution?.offer();
    this.#enter(state.kind === 'due' ? { kind: 'busy' } : state);
  }

  /** Resolves with the results of the batch, or undefined if spotter stopped first. Call `update` afterwards. */
  ask(order: Order): Promise<Result[] | undefined> {
    this.agenda.order(order);
    this.setup.retry();
    return this.batches.reports.next();
  }

  /** Queues work that is no batch. Resolves true when it is done, and false if it was dropped. */
  chore(work: () => Promise<unknown>): Promise<boolean> {
    if (this.#stopped) return Promise.resolve(false);
    const done = new Promise<boolean>((settle) => this.#chores.push({ work, settle }));
    this.update();
    return done;
  }

  /** New rules hold from the next turn on. Call `update` afterwards. */
  follow(project: Project, spec: GroupSpec, restartServers: boolean): void {
    this.#reload = { project, spec, keepServers: !restartServers && (this.#reload?.keepServers ?? true) };
    // A command that never ends, such as `tsc -w` under `watch`, would keep its own mending from taking effect.
    const kept = new Set([...spec.rules, ...project.tasks('start', spec.name)].map((member) => project.keyOf(member)));
    for (const run of this.host.runner.running) {
      const { owner, group, project: old } = run.job;
      const isApart =
        owner.directive === 'watch' ? owner.build || group !== '' : owner.directive === 'start' && group !== '';
      if (group !== this.name || !isApart || kept.has(old.keyOf(owner))) continue;
      this.batches.execution?.skipRestOfRule();
      run.end('cancelled');
    }
  }

  /** Hears the events of its own commands. */
  hear(event: SpotterEvent): void {
    if (event.type === 'result') this.batches.reports.hear(event);
    if (event.type !== 'run') return;
    // A crash, and so its hook, may come at any time.
    if (this.isBusy) this.agenda.loops.running(event.rule, performance.now());
    // The builds may be over, and only slow tests be left.
    if (!this.isUp) this.#enter(this.state);
  }

  /** Drops what waits, and resolves when the present turn has ended. Its servers stay up. */
  async close(): Promise<void> {
    const { runner } = this.host;
    if (!this.#stopped && !runner.halted) {
      this.suite?.stop('cancelled');
      for (const run of runner.running) if (run.job.group === this.name && !run.job.test) run.end('cancelled');
    }
    this.#stopped = true;
    for (const { settle } of this.#chores.splice(0)) settle(false);
    this.batches.execution?.cancel();
    this.update();
    await this.#turn;
  }

  async #take(turn: Turn, fresh: boolean): Promise<void> {
    this.#lastTurn = turn;
    try {
      if (this.#stopped) return;
      if (turn !== 'batch') this.agenda.loops.restart();
      if (turn === 'batch') await this.batches.runNext(fresh);
      else if (turn === 'start') await this.#start();
      else await (turn === 'reload' ? this.#followReload() : this.#runChore());
      if (!this.#stopped) await this.batches.windDown();
    } catch (error) {
      this.host.runner.emit({ type: 'error', ...inGroup(this.name), message: messageOf(error) });
    } finally {
      this.#turn = undefined;
      // What was cut off follows at once, and belongs to the answer.
      if (!this.#stopped && this.ledger.backlog.dueAt !== 0) this.batches.reports.answer('taken');
      this.update();
    }
  }

  async #start(): Promise<void> {
    const { project, host, agenda } = this;
    if (this.name !== '') await host.cleared(this);
    if (!this.#stopped) await this.setup.run(project, () => host.feed.drain());
    if (this.name !== '' || this.#stopped) return;
    await host.cleared(this);
    // They start after the rules that have a first run, whatever comes of those.
    const simple = this.ledger.servers.all.map(({ rule }) => rule).filter(isSimpleServer);
    if (simple.length === 0) return;
    if (agenda.hasFirstRuns) await this.batches.runNext(false);
    await host.feed.drain();
    await this.batches.execute({ cause: 'initial', changes: [], first: new Set(simple) });
  }

  async #runChore(): Promise<void> {
    const chore = this.#chores.shift();
    await chore?.work().finally(() => chore.settle(!this.#stopped));
  }

  async #followReload(): Promise<void> {
    const [old, next] = [{ project: this.project, spec: this.spec }, this.#reload];
    if (!next) return;
    this.#reload = undefined;
    await this.host.cleared(this);
    if (this.setup.began) await this.tasks.run(next.project, 'reload');
    if (this.#stopped) return;
    if (this.setup.began && hasMoved(old.spec, next.spec) && old.project.tasks('stop', this.name).length > 0) {
      await this.ledger.servers.stop();
      await this.setup.undo(old.project);
    }
    [this.project, this.spec] = [next.project, next.spec];
    await succeed(old, next, this);
  }

  /** A server that depends on nothing need not wait for the group's turn. */
  async #revive(server: Server): Promise<void> {
    const { rule } = server;
    if (rule.builds.length + this.spec.needs.length > 0) {
      this.ledger.backlog.defer({ rule, matches: [], tests: [], force: 'ensure' });
      this.update();
    } else {
      await server.stop();
      await server.start();
    }
  }

  #enter(state: GroupState): void {
    const { agenda, ledger, setup, name, state: old, isUp: wasUp } = this;
    const namesIn = (one: GroupState) => ('on' in one ? one.on : []);
    const isNew = state.kind !== old.kind || String(namesIn(state)) !== String(namesIn(old));
    const isOwed = () => this.spec.rules.some((rule) => (rule.build || isServer(rule)) && ledger.backlog.has(rule));
    const isBuilt = setup.state.kind === 'passed' && !agenda.hasFirstRuns && !this.batches.execution?.isBuilding;
    this.isUp = isBuilt && ledger.servers.areReady && !ledger.isBroken && !isOwed() && namesIn(state).length === 0;
    this.state = state;
    if (state.kind !== old.kind) this.since = Date.now();
    // A group that is held, or whose `start` has failed, may stay so for long.
    if (isAtRest(state)) this.batches.reports.answer(this.#stopped ? 'stopped' : 'all');
    if (isNew && name !== '' && state.kind !== 'due') {
      this.host.runner.emit({
        type: 'group',
        group: name,
        state: state.kind,
        waitsFor: namesIn(state).filter(Boolean),
      });
    }
    if (isNew || this.isUp !== wasUp) this.host.changed(this);
  }
}
