import type { Change, MarkedChange } from '../../base/change.js';
import type { SpotterEvent } from '../../events.js';
import type { Runner } from '../../exec/runner.js';
import { BuildSlots } from '../../outputs/slots.js';
import type { Plugins } from '../../plugins/plugins.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Server } from '../../serving/server.js';
import type { TimedChange } from '../../watch/net-change.js';
import type { Activity, Suspicion } from '../loops/activity.js';
import { isAtRest, type Neighbour } from '../plan/state.js';
import type { Build } from './context.js';
import { brokenCommands } from './failures.js';
import type { Feed } from './feed.js';
import { Group, type GroupHost, type Role } from './group.js';
import { applyReload } from './reload.js';
import { changesFor, mayConcern } from './routing.js';
import { stopGroups } from './stop.js';
import { Waiters } from './waiters.js';

/** Every group's neighbour until the unnamed group's `start` commands have ended. */
const GATE: Neighbour = { name: '', state: { kind: 'busy' } };

/** The groups of the rules in force. Hands each its changes, and tells each of its neighbours. */
export class Groups implements GroupHost {
  readonly activities = new Map<string, Activity>();
  readonly slots = new BuildSlots();
  paused = false;
  once = false;
  /** Resolves when the unnamed group's `start` commands have ended. */
  readonly opened: Promise<void>;
  #open = () => {};
  #phase: 'new' | 'starting' | 'open' = 'new';
  /** Each after the groups that it names. */
  #groups = new Map<string, Group>();
  /** For each group, the groups that name it. */
  #dependents = new Map<string, Group[]>();
  /** The groups whose neighbours have changed state. A queue, because a chain of groups may be very long. */
  readonly #toUpdate = new Set<Group>();
  /** The groups and servers that reloads have removed or the user has switched off, until they have stopped. */
  #retiring: Promise<unknown> = Promise.resolve();
  /** In `spotter run`, the groups that have been given a role. */
  readonly #withRole = new Set<string>();
  /** The groups that the latest changes reached, and each one's last batch since then. */
  #lastReached = new Map<Group, Change[]>();
  #lastBatch: Change[] = [];
  #idleHooksWait = false;
  readonly #waiters = new Waiters();

  constructor(
    public project: Project,
    readonly runner: Runner,
    readonly plugins: Plugins,
    readonly feed: Feed,
  ) {
    this.opened = new Promise((resolve) => (this.#open = resolve));
    this.#arrange();
  }

  get all(): Group[] {
    return [...this.#groups.values()];
  }

  get servers(): Server[] {
    return this.all.flatMap(({ rules }) => rules.servers.all);
  }

  /** The changes of the last batch, and of the batches that the same save caused in other groups. */
  get lastBatch(): Change[] {
    return [...new Map(this.#lastBatch.map((change) => [change.path, change])).values()];
  }

  get(name: string): Group | undefined {
    return this.#groups.get(name);
  }

  /** With `roles`, only those groups begin, each does just what its role says, and no change causes a batch. */
  begin(roles?: ReadonlyMap<string, Role>): void {
    this.once = roles !== undefined;
    for (const group of this.all.filter(({ name }) => roles?.has(name) ?? true)) {
      this.#withRole.add(group.name);
      group.begin(roles?.get(group.name));
    }
    if (this.#phase === 'new') this.#phase = 'starting';
    this.updateAll();
  }

  /** `isFresh` unless the changes have had to wait, in which time more may have happened. */
  deliver(changes: TimedChange[], isFresh: boolean): void {
    for (const name of this.project.widened) this.get(name)?.tools.noteSaves(changes);
    const reached = new Map<Group, TimedChange[]>();
    for (const group of this.#groups.values()) {
      const own = this.changesFor(group, changes);
      if (own.length > 0) reached.set(group, own);
    }
    const fromServers = this.#judgeServerWrites(reached);
    const marked = [...reached].filter(([group, own]) => group.saves.receive(own, fromServers.get(group) ?? new Map()));
    if (marked.length > 0) this.noteReached(marked.map(([group]) => group));
    const toUpdate = new Set(reached.keys());
    for (const [group, own] of this.once ? [] : marked) {
      const at = own.reduce((last, change) => Math.max(last, change.at), 0);
      for (const holder of this.retryFor(group, at)) toUpdate.add(holder);
    }
    // Only now, so that no group begins before it can see that a group that it needs has changes too.
    for (const group of this.#groups.values()) if (toUpdate.has(group)) group.update(isFresh);
  }

  /** One save or request has reached these groups. */
  noteReached(groups: Group[]): void {
    this.#lastReached = new Map(groups.map((group) => [group, []]));
  }

  /**
   * Something has happened for a group at that time. That tries the group's failed `start` again, and the failed
   * `start` commands and servers that hold the group. Returns the groups that have to be updated.
   */
  retryFor(group: Group, at = Infinity): Group[] {
    if (group.state.kind !== 'failing' && group.state.kind !== 'held') return [];
    const holders = this.upstream([group.name], ({ name }) => {
      const state = this.get(name)?.state;
      return state?.kind === 'held' ? state.on : [];
    });
    for (const holder of holders) {
      holder.setup.retry(at);
      if (holder !== group) holder.retryServers();
    }
    return holders;
  }

  changesFor<Item extends MarkedChange>({ rules }: Group, changes: Item[]): Item[] {
    return changesFor(this.project, rules.spec, changes);
  }

  /** Puts a new project in force. A group that is gone stops. */
  reload(project: Project, restartServers: boolean): void {
    const old = this.all;
    this.project = project;
    // A server may have moved to another group, which needs its port, so all groups wait for these endings.
    const ending = old.map((group) => {
      const spec = project.groups.get(group.name);
      return spec && applyReload(group, project, spec, restartServers);
    });
    this.#arrange();
    const gone = old.filter(({ name }) => !project.groups.has(name));
    this.#retiring = Promise.all([this.#retiring, stopGroups(gone, Promise.resolve()), ...ending]).then(() => {});
    this.updateAll();
  }

  /** Ends the groups' commands and servers, and runs their `stop` commands. */
  async switchOff(groups: Group[]): Promise<void> {
    for (const group of groups) group.isSwitchedOff = true;
    const open = this.all.filter((group) => groups.includes(group) && !group.isClosed);
    const stopped = stopGroups(open, Promise.resolve()).then(() => open.map(({ setup }) => setup.reset()));
    this.#retiring = Promise.all([this.#retiring, stopped]).then(() => {});
    await this.#retiring;
  }

  /** The groups begin anew as soon as they have stopped. */
  switchOn(groups: Group[]): void {
    if (!groups.some(({ isSwitchedOff }) => isSwitchedOff)) return;
    for (const group of groups) group.isSwitchedOff = false;
    this.#retiring = this.#retiring.then(() => {
      for (const group of this.runner.halted ? [] : this.all.filter((one) => groups.includes(one)))
        if (group.isClosed && !group.isSwitchedOff) group.reopen();
    });
  }

  updateAll(): void {
    for (const group of this.all) group.update();
  }

  onEvent(event: SpotterEvent): void {
    if (event.type === 'run' || event.type === 'result') this.get(event.group ?? '')?.onEvent(event);
    if (event.type === 'done' && event.group !== undefined) void this.#runSharedIdleHooks();
  }

  /** Resolves when `test` holds. It is tried again whenever a group's state changes. */
  until(test: () => boolean, signal?: AbortSignal): Promise<void> {
    return this.#waiters.until(test, signal);
  }

  /**
   * Resolves when all that has been saved so far has run in these groups, and so has all that came of it.
   * With `open`, the files that are being written now are waited for.
   */
  async settle(which: () => Group[], signal?: AbortSignal, open = true): Promise<void> {
    // A tool that watches by itself may react to any file.
    const concerns = (path: string) =>
      which().some((group) => this.project.widened.has(group.name) || this.concerns(group, path));
    const isSettled = () => which().every(({ state }) => isAtRest(state));
    await this.feed.flush(concerns, open);
    do {
      await this.#retiring;
      await this.until(isSettled, signal);
      await this.feed.flush(concerns);
    } while (!isSettled());
  }

  /** The groups and all that they name, directly or not. */
  upstream(names: string[], edges: (spec: GroupSpec) => string[]): Group[] {
    const found = new Set(names);
    for (const name of found) {
      const spec = this.project.groups.get(name);
      for (const other of spec ? edges(spec) : []) found.add(other);
    }
    return [...found].flatMap((name) => this.get(name) ?? []);
  }

  downstream(name: string): Group[] {
    const found = new Set([name]);
    for (const { name: own, needs } of this.project.groups.values())
      if (needs.some((one) => found.has(one))) found.add(own);
    return [...found].slice(1).flatMap((one) => this.get(one) ?? []);
  }

  /** `beforeStop` is awaited before any `stop` command. */
  async stop(beforeStop: () => Promise<void>): Promise<void> {
    // From the last, so that no group finds itself held by one that has stopped.
    const closed = Promise.all([this.#retiring, ...this.all.toReversed().map((group) => group.close())]);
    await stopGroups(this.all, closed.then(beforeStop));
    this.#open();
  }

  neighbours(group: Group): Neighbour[] {
    if (this.once && !this.#withRole.has(group.name)) return [GATE];
    if (this.#phase !== 'open') return group.traits.enclosesOthers && this.#phase === 'starting' ? [] : [GATE];
    const groupsOf = (names: string[]) =>
      names.flatMap((name) => this.get(name) ?? []).filter(({ isClosed }) => !isClosed);
    return [...groupsOf(group.rules.spec.needs), ...groupsOf(group.awaited).filter(({ isUp }) => !isUp)];
  }

  concerns(group: Group, path: string): boolean {
    return this.upstream([group.name], ({ needs }) => needs).some(({ rules: { spec } }) =>
      mayConcern(this.project, spec, spec.rules, path),
    );
  }

  async whenMayGoOn(group: Group): Promise<void> {
    const opens = this.#phase === 'starting' && group.traits.enclosesOthers && group.setup.began;
    if (opens || this.#phase === 'open') await Promise.all([this.#retiring, this.plugins.applyProject(this.project)]);
    if (!opens) return;
    this.#open();
    // Whoever waits for the opening says so before any group begins.
    await this.opened;
    this.#phase = 'open';
    this.updateAll();
  }

  noteBuild(build: Build): void {
    for (const name of this.project.widened) this.get(name)?.tools.noteBuild(build);
  }

  rebuilt(needed: Group, isFirstBuild: boolean): void {
    if (needed.rules.records.some(({ rule, run }) => rule.build && run)) this.noteBuild({ group: needed.name });
    for (const group of this.once ? [] : (this.#dependents.get(needed.name) ?? [])) {
      if (!group.rules.spec.needs.includes(needed.name)) continue;
      group.setup.retry();
      // A save during the start must do all that a later one would, such as running the tests.
      if (!isFirstBuild || group.hasBegun) group.runFromTop(needed);
      group.update();
    }
  }

  stateChanged({ name }: Group): void {
    const isUpdating = this.#toUpdate.size > 0;
    for (const dependent of this.#dependents.get(name) ?? []) this.#toUpdate.add(dependent);
    for (const group of isUpdating ? [] : this.#toUpdate) {
      group.update();
      this.#toUpdate.delete(group);
    }
    this.#waiters.wake();
  }

  batchBegan(group: Group, changes: Change[]): void {
    if (changes.length === 0) return;
    if (!this.#lastReached.has(group)) this.noteReached([]);
    this.#lastBatch = [...this.#lastReached.set(group, changes).values()].flat();
  }

  broken(): string[] {
    return this.all.flatMap(brokenCommands);
  }

  #arrange(): void {
    const specs = [...this.project.groups.values()];
    this.#groups = new Map(specs.map((spec) => [spec.name, this.get(spec.name) ?? this.#add(spec)]));
    this.#dependents = new Map(specs.map(({ name }) => [name, []]));
    for (const group of this.all) {
      const { after, needs } = group.rules.spec;
      for (const name of new Set([...after, ...needs])) this.#dependents.get(name)?.push(group);
    }
  }

  #add(spec: GroupSpec): Group {
    const group = new Group(this.project, spec, this);
    if (this.#phase !== 'new') group.begin();
    return group;
  }

  /** For each group, the changes that may come from a server which the group would restart. */
  #judgeServerWrites(reached: Map<Group, TimedChange[]>): Map<Group, Map<TimedChange, Suspicion>> {
    const found = new Map<Group, Map<TimedChange, Suspicion>>();
    const downstream = new Set(reached.keys());
    for (const { name } of downstream) for (const other of this.#dependents.get(name) ?? []) downstream.add(other);
    for (const owner of downstream) {
      for (const server of owner.rules.servers.all) {
        const groups = this.upstream([owner.name], ({ needs }) => needs).filter((group) => reached.has(group));
        const suspicions = owner.loops
          .writesOf(server)
          .judge([...new Set(groups.flatMap((one) => reached.get(one) ?? []))]);
        for (const group of groups) found.set(group, new Map([...(found.get(group) ?? []), ...suspicions]));
      }
    }
    return found;
  }

  /** The `idle` hooks at the top of a file, with no rule beside them, wait for all groups. */
  async #runSharedIdleHooks(): Promise<void> {
    const top = this.get('');
    if (this.#idleHooksWait || !top || top.rules.records.length > 0 || this.project.tasks('idle', '').length === 0)
      return;
    this.#idleHooksWait = true;
    await this.settle(() => this.all.filter(({ name }) => !this.once || this.#withRole.has(name)));
    this.#idleHooksWait = false;
    await top.chore(() => top.tasks.run(this.project, 'idle'));
  }
}
