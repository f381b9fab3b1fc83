import { resolve } from '../base/paths.js';
import { type CommandRule, isServer, type Rule, wantsSpare } from '../directives/rules.js';
import { renderCommand } from '../directives/templates/render.js';
import type { EngineView } from '../engine/control/view.js';
import type { SpotterEvent } from '../events.js';
import type { Job } from '../exec/job.js';
import type { SpareSource } from '../exec/runner.js';
import type { Child, ChildOptions } from '../process/child.js';
import type { Server } from '../serving/server.js';
import { surroundingsOf } from '../testing/prepare.js';
import { Slot, type SlotHost } from './slot.js';

// Leaves the processor to the requests that have waited for a restart, and lets a burst of saves end.
const PAUSE_MS = 50;
// How long a server or a test is taken to be starting, if nothing tells.
const START_MS = { test: 500, server: 1000, otherGroup: 5000 };

/**
 * The spares of all rules. Each is made when that slows no start. A rule with `preload` always has one. Any other has
 * one only during its build, which then hides the start of Node itself.
 */
export class Spares implements SpareSource {
  /** By the rule's key, and then by worker. */
  readonly #slots = new Map<string, Slot[]>();
  readonly #host: SlotHost;
  #timer: NodeJS.Timeout | undefined;
  #testStartedAt = -Infinity;
  #leaving: Promise<unknown> = Promise.resolve();

  constructor(readonly engine: EngineView) {
    this.#host = {
      runner: engine.runner,
      invalidated: () => this.#scheduleUpdate(),
      sample: (rule) => this.#sample(rule),
    };
  }

  /** Call it after each reload. With `renew`, no spare stays. */
  applyProject(renew: boolean): void {
    const { project } = this.engine;
    const old = new Map(this.#slots);
    this.#slots.clear();
    for (const owner of project.rules.filter(wantsSpare)) {
      const key = project.keyOf(owner);
      const slots = (!renew && old.get(key)) || [];
      if (!renew) old.delete(key);
      for (const slot of slots) slot.job = { ...slot.job, project, owner };
      this.#slots.set(key, slots);
      this.#slotOf(this.#firstJob(owner));
    }
    this.#drop([...old.values()]);
    this.#scheduleUpdate();
  }

  onEvent({ type }: SpotterEvent): void {
    if (['ready', 'server', 'group', 'batch', 'result', 'done'].includes(type)) this.#scheduleUpdate();
  }

  loading(job: Job): Promise<void> | undefined {
    return this.#slotOf(job)?.loading();
  }

  take(job: Job, options: ChildOptions): Child | undefined {
    const slot = this.#slotOf(job);
    if (!slot) return undefined;
    if (job.test) this.#testStartedAt = performance.now();
    this.#scheduleUpdate();
    return slot.take(job, options);
  }

  /** Resolves when all have gone. Call it once the runner has halted. */
  async close(): Promise<void> {
    clearTimeout(this.#timer);
    this.#drop([...this.#slots.values()]);
    this.#slots.clear();
    await this.#leaving;
  }

  #drop(slots: Slot[][]): void {
    this.#leaving = Promise.all([this.#leaving, ...slots.flat().map((slot) => slot.empty())]).then(() => {});
  }

  /** A worker gets a place once it has been needed. */
  #slotOf(job: Job): Slot | undefined {
    const { project, owner, test } = job;
    const slots = 'patterns' in owner && wantsSpare(owner) ? this.#slots.get(project.keyOf(owner)) : undefined;
    const worker = test?.worker ?? 0;
    if (slots) slots[worker] ??= new Slot(job, this.#host, slots[0]?.said ?? {});
    return slots?.[worker];
  }

  /** What the rule's first run is expected to be like. */
  #firstJob(owner: CommandRule): Job {
    const { project } = this.engine;
    const job = { project, group: owner.group, owner, command: renderCommand(owner.command, () => ''), paths: [] };
    if (isServer(owner)) return job;
    const surroundings = surroundingsOf(owner, [this.#sample(owner) ?? ''], project.cwd);
    return { ...job, test: { worker: 0, keep() {}, judge: () => undefined, ...surroundings } };
  }

  #scheduleUpdate(delayMs = PAUSE_MS): void {
    clearTimeout(this.#timer);
    if (this.#slots.size > 0 && !this.engine.runner.halted) this.#timer = setTimeout(() => this.#fill(), delayMs);
  }

  #fill(): void {
    const { engine } = this;
    if (engine.runner.halted) return;
    const { servers } = engine;
    const isTesting = [...engine.runner.running].some(({ job }) => job.test);
    const quietAt = Math.max(isTesting ? this.#testStartedAt + START_MS.test : 0, ...servers.map(startsUntil));
    if (quietAt > performance.now()) {
      this.#scheduleUpdate(quietAt - performance.now());
      return;
    }
    for (const slot of [...this.#slots.values()].flat()) {
      const [group] = engine.upstream(slot.job.group);
      // The group's `start` commands and build steps may install or write what is to be loaded.
      const isComing = (rule: Rule) => (rule.build || isServer(rule)) && group?.progressOf(rule) === 'coming';
      const isMoving = ({ isStarting, state }: Server) => isStarting || state === 'stopping';
      if (!group?.hasStarted || group.servers.some(isMoving)) continue;
      const { preload, builds } = slot.job.owner as CommandRule;
      if (preload ? !group.spec.rules.some(isComing) : builds.some(isComing)) slot.fill();
      else if (!preload && !group.spec.rules.some(isComing)) void slot.empty();
    }
  }

  #sample(rule: Rule): string | undefined {
    const { project } = this.engine;
    const path = isServer(rule) ? undefined : this.engine.files().find((file) => project.sees(rule, file));
    return path && resolve(project.cwd, path);
  }
}

function startsUntil({ rule, state, startedAt }: Server): number {
  if (rule.ready) return state === 'starting' ? startedAt + START_MS.otherGroup : 0;
  return state === 'ready' ? startedAt + START_MS.server : 0;
}
