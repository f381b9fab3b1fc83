import type { MarkedChange } from '../../base/change.js';
import type { Rule } from '../../directives/rules.js';
import type { SpotterEvent } from '../../events.js';
import type { Runner } from '../../exec/runner.js';
import type { Plugins } from '../../plugins/plugins.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Server } from '../../serving/server.js';
import type { TimedChange } from '../../watch/net-change.js';
import { brokenCommands } from '../control/status.js';
import { isAtRest, type Neighbour } from '../plan/state.js';
import type { Order } from './agenda.js';
import type { Feed } from './feed.js';
import { Group, type GroupHost } from './group.js';
import type { Runs } from './loops.js';
import { findSelfWrites } from './self-writes.js';

/** A group's neighbour until the unnamed group's `start` commands have ended. */
const GATE: Neighbour = { name: '', state: { kind: 'busy' } };

/** One group's part in `spotter run`. */
export interface Role {
  order: Order;
  /** The build steps and servers that a group with work relies on. */
  first: Rule[];
}

/** The groups of the rules in force. Hands each its changes, and tells each of its neighbours. */
export class Groups implements GroupHost {
  readonly runs: Runs = new Map();
  paused = false;
  once = false;
  /** Resolves when the unnamed group's `start` commands have ended. */
  readonly opened: Promise<void>;
  #open = () => {};
  #phase: 'new' | 'starting' | 'open' = 'new';
  /** Each after those that it names. */
  #groups = new Map<string, Group>();
  /** For each group, those that name it. */
  #dependents = new Map<string, Group[]>();
  /** The groups that reloads have removed, until they have stopped. */
  #retiring: Promise<unknown> = Promise.resolve();
  /** In `spotter run`, the groups that have been given a role. */
  readonly #cast = new Set<string>();
  #idleHooksWait = false;
  #waiting: (() => void)[] = [];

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
    return this.all.flatMap(({ ledger }) => ledger.servers.all);
  }

  get(name: string): Group | undefined {
    return this.#groups.get(name);
  }

  /** With `roles`, only those groups begin, each does just what its role says, and no change causes a batch. */
  begin(roles?: ReadonlyMap<string, Role>): void {
    this.once = roles !== undefined;
    for (const group of this.all.filter(({ name }) => roles?.has(name) ?? true)) {
      const role = roles?.get(group.name);
      this.#cast.add(group.name);
      group.prepare(role?.order, role?.first);
    }
    if (this.#phase === 'new') this.#phase = 'starting';
    this.updateAll();
  }

  deliver(changes: TimedChange[], fresh: boolean): void {
    const reached = new Map<Group, TimedChange[]>();
    for (const group of this.#groups.values()) {
      const own = this.changesFor(group, changes);
      if (own.length > 0) reached.set(group, own);
    }
    const servers = this.#downstream(reached.keys()).flatMap(({ ledger }) => ledger.servers.all);
    const ownWrites = findSelfWrites(this, servers, changes);
    const stirred = new Set<Group>();
    for (const [group, all] of reached) {
      const dropped = ownWrites.get(group);
      const own = dropped ? all.filter((change) => !dropped.has(change)) : all;
      if (own.length === 0) continue;
      group.receive(own);
      const at = own.reduce((last, change) => Math.max(last, change.at), 0);
      for (const one of [group, ...(this.once ? [] : this.retryFor(group, at))]) stirred.add(one);
    }
    // Only now, so that none begins before it can see that a group that it needs has changes too.
    for (const group of this.#groups.values()) if (stirred.has(group)) group.update(fresh);
  }

  /**
   * Something has happened for a group at that time. That tries its failed `start` again, and the failed `start`
   * commands and servers that hold it. Returns the groups that have to be updated.
   */
  retryFor(group: Group, at = Infinity): Group[] {
    if (group.state.kind !== 'failing' && group.state.kind !== 'held') return [];
    const holders = this.upstream([group.name], ({ name }) => {
      const state = this.get(name)?.state;
      return state?.kind === 'held' ? state.on : [];
    });
    for (const one of holders) {
      one.setup.retry(at);
      if (one !== group) one.retryServers();
    }
    return holders;
  }

  changesFor<Item extends MarkedChange>({ name }: Group, changes: Item[]): Item[] {
    const spec = this.project.groups.get(name);
    // The watcher has left out what no rule sees.
    if (!spec || this.project.groups.size === 1) return spec ? changes : [];
    const sees = (path: string, dir = false) => this.#sees(spec, path, dir);
    const isSeen = ({ path, from, dir, late }: Item) =>
      !late && (sees(path, dir) || (from !== undefined && sees(from, dir)));
    if (!spec.rules.some((rule) => rule.imports)) return changes.filter(isSeen);
    const followers = spec.rules.filter((rule) => rule.imports);
    const follows = (root: string) => followers.some((rule) => this.project.sees(rule, root));
    const lists = new Set(changes.map(({ importers }) => importers));
    const own = new Set([...lists].filter((importers) => importers?.some(follows)));
    return changes.filter((change) => own.has(change.importers) || isSeen(change));
  }

  /** A group that is gone stops. The others take their new rules when their present turn has ended. */
  follow(project: Project, restartServers: boolean): void {
    const old = this.all;
    this.project = project;
    this.#arrange();
    const gone = old.filter(({ name }) => !project.groups.has(name));
    // A server may have moved to another group, which needs its port.
    const leaving = [...project.groups].map(([name, { rules }]) =>
      this.get(name)?.ledger.servers.dismiss(project, rules),
    );
    this.#retiring = Promise.all([this.#retiring, retire(gone, Promise.resolve()), ...leaving]).then(() => {});
    for (const [name, spec] of project.groups) this.get(name)?.follow(project, spec, restartServers);
    this.updateAll();
  }

  updateAll(): void {
    for (const group of this.all) group.update();
  }

  hear(event: SpotterEvent): void {
    if (event.type === 'run' || event.type === 'result') this.get(event.group ?? '')?.hear(event);
    if (event.type === 'done' && event.group !== undefined) void this.#runSharedIdleHooks();
  }

  /** Resolves when `test` holds. It is tried again whenever a group's state changes. */
  async until(test: () => boolean): Promise<void> {
    while (!test()) await new Promise<void>((wake) => this.#waiting.push(wake));
  }

  /** Resolves when all that has been saved so far has run in these groups, and so has all that came of it. */
  async settle(which: () => Group[]): Promise<void> {
    const concerns = (path: string) => which().some((group) => this.concerns(group, path));
    const isSettled = () => which().every(({ state }) => isAtRest(state));
    await this.feed.flush(concerns, true);
    do {
      await this.#retiring;
      await this.until(isSettled);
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

  /** `beforeStop` is awaited before any `stop` command. */
  async stop(beforeStop: () => Promise<void>): Promise<void> {
    // From the last, so that none finds itself held by one that has stopped.
    const closed = Promise.all([this.#retiring, ...this.all.toReversed().map((group) => group.close())]);
    await retire(this.all, closed.then(beforeStop));
    this.#open();
  }

  neighbours(group: Group): Neighbour[] {
    if (this.once && !this.#cast.has(group.name)) return [GATE];
    if (this.#phase !== 'open') return group.name === '' && this.#phase === 'starting' ? [] : [GATE];
    const { needs = [], after = [] } = this.project.groups.get(group.name) ?? {};
    const groupsOf = (names: string[]) => names.flatMap((name) => this.get(name) ?? []);
    return [...groupsOf(needs), ...groupsOf(group.setup.began ? [] : after).filter(({ isUp }) => !isUp)];
  }

  concerns(group: Group, path: string): boolean {
    return this.upstream([group.name], ({ needs }) => needs).some(({ name }) => {
      const spec = this.project.groups.get(name);
      const mayImport = spec?.rules.some((rule) => rule.imports) && this.project.scope.extra?.wants(path);
      return spec && (mayImport || this.#sees(spec, path, false) || this.#sees(spec, path, true));
    });
  }

  async cleared(group: Group): Promise<void> {
    const opens = this.#phase === 'starting' && group.name === '' && group.setup.began;
    if (opens || this.#phase === 'open') await Promise.all([this.#retiring, this.plugins.follow(this.project)]);
    if (!opens) return;
    this.#open();
    // Whoever waits for that says so before any group begins.
    await this.opened;
    this.#phase = 'open';
    this.updateAll();
  }

  rebuilt({ name }: Group, isFirstBuild: boolean): void {
    for (const group of this.once ? [] : (this.#dependents.get(name) ?? [])) {
      if (!this.project.groups.get(group.name)?.needs.includes(name)) continue;
      group.setup.retry();
      // A save during the start must do all that a later one would, such as running the tests.
      if (!isFirstBuild || (group.setup.began && !group.agenda.isAtStart)) group.agenda.order({ top: name });
      group.update();
    }
  }

  changed(group: Group): void {
    for (const dependent of this.#dependents.get(group.name) ?? []) dependent.update();
    for (const wake of this.#waiting.splice(0)) wake();
  }

  broken(): string[] {
    return this.all.flatMap(brokenCommands);
  }

  #arrange(): void {
    const { project } = this;
    this.#groups = new Map([...project.groups].map(([name, spec]) => [name, this.get(name) ?? this.#add(spec)]));
    this.#findDependents();
  }

  #add(spec: GroupSpec): Group {
    const group = new Group(this.project, spec, this);
    if (this.#phase !== 'new') group.prepare();
    return group;
  }

  #findDependents(): void {
    this.#dependents = new Map(this.all.map(({ name }) => [name, []]));
    for (const group of this.all) {
      const { after = [], needs = [] } = this.project.groups.get(group.name) ?? {};
      for (const name of new Set([...after, ...needs])) this.#dependents.get(name)?.push(group);
    }
  }

  /** The groups and all that name them, directly or not. */
  #downstream(groups: Iterable<Group>): Group[] {
    const found = new Set(groups);
    for (const { name } of found) for (const other of this.#dependents.get(name) ?? []) found.add(other);
    return [...found];
  }

  #sees({ rules, env }: GroupSpec, path: string, dir: boolean): boolean {
    const { project } = this;
    return (
      rules.some((rule) => (!dir || rule.dirs) && project.sees(rule, path, dir)) ||
      env.some((file) => file.path === path)
    );
  }

  /** Those at the top of a file, with no rule beside them, wait for all groups. */
  async #runSharedIdleHooks(): Promise<void> {
    const top = this.get('');
    const { project } = this;
    if (this.#idleHooksWait || !top || top.spec.rules.length > 0 || project.tasks('idle', '').length === 0) return;
    this.#idleHooksWait = true;
    await this.settle(() => this.all.filter(({ name }) => !this.once || this.#cast.has(name)));
    this.#idleHooksWait = false;
    await top.chore(() => top.tasks.run(this.project, 'idle'));
  }
}

/** Each group stops after those that name it, and the `stop` commands run in the reverse of the groups' order. */
async function retire(groups: Group[], first: Promise<unknown>): Promise<void> {
  const stopped = new Map<Group, Promise<unknown>>();
  let last = first;
  for (const group of groups.toReversed()) {
    const { name, ledger, setup, tasks } = group;
    const uses = ({ spec }: Group) => name === '' || spec.after.includes(name) || spec.needs.includes(name);
    const users = [...stopped].flatMap(([other, done]) => (uses(other) ? done : []));
    const down = Promise.all([group.close(), Promise.all(users).then(() => ledger.servers.stop())]);
    last = Promise.all([down, last]).then(async () => {
      await tasks.idle();
      if (setup.began) await tasks.run(group.project, 'stop');
    });
    stopped.set(group, last);
  }
  await last;
}
