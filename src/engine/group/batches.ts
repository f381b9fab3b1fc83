import type { Change } from '../../base/change.js';
import { inGroup } from '../../events.js';
import { untimed } from '../../watch/net-change.js';
import { causesOf, type Mark } from '../plan/mark.js';
import { holdersOf, nextRun } from '../plan/next-run.js';
import { envChanges, takesNoFiles } from '../plan/work.js';
import { Batch } from './batch.js';
import { BatchEvents, type Heading } from './batch-events.js';
import type { GroupContext } from './context.js';

// Reading more files would delay a step by more than a second run of a formatter takes.
const MOST_REMEMBERED = 500;

/** Why the next batch runs, apart from saves. The marks say what runs. A request or `top` gets a batch even without any. */
export interface Occasion {
  isRequest?: boolean;
  isFirstRun?: boolean;
  everything?: boolean;
  top?: boolean;
  /** The groups whose rebuilding has caused the batch. */
  needs: string[];
}

export interface BatchesHost {
  /** The commands that keep any group from being ready. */
  broken(): string[];
  /** A batch begins for these changes. */
  began(changes: Change[]): void;
}

/** Takes a group's batches from their beginning to their end, one at a time. */
export class Batches {
  readonly events: BatchEvents;
  next: Occasion = { needs: [] };
  /** The batch under way. */
  current: Batch | undefined;
  /** No save or request has had a part in the batch under way. */
  isFirstBuild = false;
  #owesIdleHook = false;

  constructor(
    readonly group: GroupContext,
    readonly host: BatchesHost,
  ) {
    this.events = new BatchEvents(group.rules.spec.name, group.services.runner.emit);
  }

  async runNext(): Promise<void> {
    const { group } = this;
    const { rules, services } = group;
    const { isRequest, isFirstRun, everything = false, top: isTopAsked, needs } = this.next;
    this.next = { needs: [] };
    this.events.beginRequests();
    this.#stopLoop();

    const known = rules.unreported.take(({ path }) => !services.feed.isOpen(path));
    const top = Boolean(isTopAsked) || envChanges(known, rules.spec).length > 0;
    const batch = new Batch(group, { everything, top, isFirstRun: Boolean(isFirstRun && !isRequest) });
    batch.admit();
    const marks = rules.marksIn('due');
    const changes = rules.changesBehind(marks, known).map(untimed);
    this.isFirstBuild = Boolean(isFirstRun) && !top && marks.every(({ origin }) => origin !== 'save');
    if (top) group.rebuilt();
    if (nextRun(rules.records, group.conditions(), 0).kind === 'none' && !marks.some(isAnnounced)) return;

    this.#rememberInputs();
    this.current = batch;
    try {
      const cause = isRequest ? 'request' : isFirstRun ? 'initial' : needs.length > 0 ? 'needs' : 'change';
      // After a rebuild the rules run for all their files, of which only the known ones have changed.
      const changed = new Set(known.map(({ path }) => path));
      const named = cause === 'needs' ? changes.filter(({ path }) => changed.has(path)) : changes;
      // Only bringing servers up is no batch to speak of.
      if (marks.length > 0 && !marks.some(isAnnounced)) await batch.run();
      else await this.announce({ cause, changes: named, needs }, () => batch.run());
    } finally {
      this.current = undefined;
      const owed = new Set(causesOf(rules.marksIn('new')));
      if (!services.once) rules.unreported.take(({ path, from = path }) => !owed.has(path) && !owed.has(from));
    }
  }

  /** Does some work between a `batch` and a `done` event. */
  async announce(heading: Heading, work: () => Promise<void>): Promise<void> {
    const { group } = this;
    const { rules } = group;
    this.host.began(heading.needs?.length ? [] : heading.changes);
    await this.events.announce(heading, async () => {
      await work();
      const tests = await group.suite?.finish(rules.project);
      // Before `done`, since a save that answers that event is none of the commands' doing.
      await this.endCommands();
      const held = rules.records.flatMap((record) => {
        const server = rules.servers.of(record.rule);
        const by = server ? holdersOf(rules.records, record, group.conditions()).map(({ rule }) => rule.origin) : [];
        return server && by.length > 0 ? { command: server.job.command.text, by } : [];
      });
      return { tests, held, broken: this.host.broken() };
    });
    this.#owesIdleHook = true;
  }

  /** Runs the `idle` hooks, unless there is more to do. */
  async runIdleHooks(): Promise<void> {
    const { group } = this;
    const { project, spec, records } = group.rules;
    if (!this.#owesIdleHook || project.tasks('idle', spec.name).length === 0) return;
    await group.flush();
    const next = nextRun(records, group.conditions());
    if (group.hasWaitingRequest() || next.kind === 'run' || next.until !== undefined) return;
    this.#owesIdleHook = false;
    await group.tasks.run(project, 'idle');
  }

  /** Whatever the commands wrote must be observed before their time counts as over. */
  async endCommands(): Promise<void> {
    const { loops, rules, services } = this.group;
    if (loops.areCommandsRunning && !services.runner.halted) await services.feed.drain();
    loops.commandsEnded(performance.now());
    for (const record of rules.records) record.stopReading(performance.now());
  }

  #stopLoop(): void {
    const { loops, rules, services, mayJoin } = this.group;
    const loop = loops.beginBatch(rules.marksIn('new').filter(mayJoin));
    if (!loop) return;
    for (const { marks } of rules.records) {
      for (const [key, { state, causes }] of marks)
        if (state === 'new' && causes.length > 0 && causes.every((path) => loop.paths.has(path))) marks.delete(key);
    }
    rules.unreported.take(({ path }) => loop.paths.has(path));
    services.runner.emit({ type: 'warning', ...inGroup(rules.spec.name), message: loop.message });
  }

  /** A build step may be a formatter that writes its file back as it was, which outdates no build. */
  #rememberInputs(): void {
    const { loops, rules, services } = this.group;
    const steps = rules.records.filter(({ rule }) => rule.build && !takesNoFiles(rule));
    const paths = steps.flatMap(({ marks }) => [...marks.keys()]);
    if (paths.length === 0 || paths.length > MOST_REMEMBERED || !services.feed.seesWrites) return;
    loops.rewrites.remember(paths);
  }
}

function isAnnounced({ force }: Mark): boolean {
  return force !== 'ensure';
}
