import { asModified, type Change, pathsOf } from '../../base/change.js';
import { Contents } from '../../base/content.js';
import { listSome } from '../../base/text.js';
import type { Rule } from '../../directives/rules.js';
import { inGroup } from '../../events.js';
import type { Runner } from '../../exec/runner.js';
import type { GroupSpec } from '../../project/groups.js';
import { joinChanges } from '../../project/match.js';
import type { Project } from '../../project/project.js';
import { Inbox } from '../../watch/inbox.js';
import type { TimedChange } from '../../watch/net-change.js';
import type { Batch } from '../plan/work.js';
import type { Feed } from './feed.js';
import { LoopGuard, type Runs } from './loops.js';

// A file that is closed comes again by itself, unless it turns out never to have been there.
const OPEN_RECHECK_MS = 100;

/** What may be asked of a group, apart from the changes on the disk. */
export interface Order {
  /** The rules that are to have their first run. */
  first?: Rule[];
  /** The group whose rebuilding calls for a run from the top; `''` for a request. */
  top?: string | undefined;
  changes?: Change[];
  everything?: boolean;
}

export interface AgendaHost {
  runner: Runner;
  feed: Feed;
  runs: Runs;
  /** Changes are kept, and do not run. */
  paused: boolean;
  /** Changes may join a batch, and cause none. */
  once: boolean;
}

/** All that waits for a group's next batch. */
export class Agenda {
  readonly loops: LoopGuard;
  readonly #inbox = new Inbox();
  readonly #lastRun: Contents;
  #orders: Order[] = [];
  #hasRun = false;

  constructor(
    readonly name: string,
    cwd: string,
    readonly host: AgendaHost,
  ) {
    this.loops = new LoopGuard(name, host.runs, new Contents(cwd));
    this.#lastRun = new Contents(cwd);
  }

  get hasChanges(): boolean {
    return !this.#inbox.isEmpty;
  }

  get hasOrders(): boolean {
    return this.#orders.length > 0;
  }

  get hasFirstRuns(): boolean {
    return this.#orders.some(({ first }) => first?.length);
  }

  /** Whether the batch with which the group begins has yet to run. */
  get isAtStart(): boolean {
    return !this.#hasRun && this.hasFirstRuns;
  }

  add(changes: TimedChange[]): void {
    this.#inbox.add(changes);
  }

  /** Orders that wait together make one batch. */
  order(order: Order): void {
    this.#orders.push(order);
  }

  /** Hands the first runs on to the rules of a reload. */
  follow(heirOf: (rule: Rule) => Rule | undefined): void {
    for (const order of this.#orders) order.first = order.first?.flatMap((rule) => heirOf(rule) ?? []);
  }

  /** When the next batch may begin, given the time at which the group's backlog calls for one. */
  dueAt(backlogAt: number | undefined): number | 'paused' | undefined {
    if (this.hasOrders) return 0;
    if (this.#inbox.isEmpty || this.host.once) return backlogAt;
    if (this.host.paused) return backlogAt ?? 'paused';
    const closed = this.#closed();
    if (closed.length === 0) return Math.min(backlogAt ?? Infinity, performance.now() + OPEN_RECHECK_MS);
    return this.loops.holdUntil(closed);
  }

  /** Whether the next batch will run the group from its top. */
  isTopDue(project: Project, group: GroupSpec): boolean {
    if (this.#orders.some(({ top }) => top !== undefined)) return true;
    return group.env.length > 0 && touchesEnv(this.news(project), group);
  }

  /** The changes that the next batch would run. */
  news(project: Project): TimedChange[] {
    return this.#withoutRepeats(project, this.loops.withoutEchoes(this.#closed()));
  }

  /** Takes changes out, because they have joined the batch under way. */
  withdraw(changes: Change[]): void {
    const paths = new Set(pathsOf(changes));
    if (paths.size > 0) this.#inbox.take(({ path }) => paths.has(path));
  }

  /** Call with the changes that a batch runs. */
  remember({ settings }: Project, changes: Change[]): void {
    if (settings.skipUnchanged) this.#lastRun.remember(changes);
  }

  /** The next batch. `looped` if a loop has been stopped for it. */
  take(project: Project, group: GroupSpec): Batch & { looped: boolean } {
    const orders = this.#orders.splice(0);
    this.#hasRun = true;
    const everything = orders.some((order) => order.everything);
    const named = orders.reduce((all: Change[], { changes = [] }) => joinChanges(all, changes), []);
    const first = new Set(orders.flatMap((order) => order.first ?? []));
    const tops = [...new Set(orders.flatMap(({ top }) => top ?? []))];
    const needs = tops.filter((name) => name !== '');
    const isRequest = tops.includes('') || orders.some((order) => order.everything || order.changes);
    // Saves join what is asked for only where they would otherwise cause a second build.
    const isJoined = orders.length === 0 || group.name !== '' || group.rules.some((rule) => rule.build);
    const { changes, looped } = isJoined ? this.#takeChanges(project, needs[0]) : { changes: [], looped: false };
    if (isRequest || first.size > 0) this.loops.restart();
    const asked = everything ? this.host.feed.files().map(asModified) : named;
    return {
      cause: isRequest ? 'request' : first.size > 0 ? 'initial' : needs.length > 0 ? 'needs' : 'change',
      changes: asked.length > 0 && changes.length > 0 ? joinChanges(changes, asked) : [...changes, ...asked],
      top: tops.length > 0 || touchesEnv(named, group) || touchesEnv(changes, group),
      ...{ everything, first, needs, looped },
    };
  }

  #takeChanges(project: Project, after?: string): { changes: TimedChange[]; looped: boolean } {
    const { feed, runner, paused } = this.host;
    const taken = paused ? [] : this.#inbox.take(({ path }) => !feed.isOpen(path));
    const { changes: admitted, loop } = this.loops.admit(taken, after);
    const changes = this.#withoutRepeats(project, admitted);
    if (loop) runner.emit({ type: 'warning', ...inGroup(this.name), message: loop });
    if (project.settings.debug && changes.length < taken.length && !loop) {
      const kept = new Set(changes);
      const skipped = pathsOf(taken.filter((change) => !kept.has(change)));
      runner.emit({ type: 'debug', message: `skipping ${listSome(skipped)}: the same content as at the last run` });
    }
    return { changes, looped: loop !== undefined };
  }

  #withoutRepeats({ settings }: Project, changes: TimedChange[]): TimedChange[] {
    return settings.skipUnchanged ? changes.filter((change) => !this.#lastRun.isUnchanged(change)) : changes;
  }

  #closed(): TimedChange[] {
    return this.host.paused ? [] : this.#inbox.peek().filter(({ path }) => !this.host.feed.isOpen(path));
  }
}

export function touchesEnv(changes: Change[], { env }: GroupSpec): boolean {
  const changed = (file: string) => changes.find(({ path, from }) => path === file || from === file)?.kind;
  return env.some(({ path }) => !['accessed', 'attrib', undefined].includes(changed(path)));
}
