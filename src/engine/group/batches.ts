import { type Change, pathsOf } from '../../base/change.js';
import { listSome } from '../../base/text.js';
import type { Emit } from '../../events.js';
import type { Tasks } from '../../exec/tasks.js';
import type { Plugins } from '../../plugins/plugins.js';
import type { Suite } from '../../testing/suite.js';
import type { Batch } from '../plan/work.js';
import type { Agenda, AgendaHost } from './agenda.js';
import { Execution } from './execution.js';
import type { Ledger } from './ledger.js';
import { Reports } from './reports.js';
import type { News } from './stage.js';
import type { Reign } from './succession.js';

/** The group whose batches these are. */
interface Owner extends Reign {
  readonly host: AgendaHost & { plugins: Plugins };
  readonly agenda: Agenda;
  readonly ledger: Ledger;
  readonly tasks: Tasks;
  readonly suite: Suite | undefined;
  readonly isStopped: boolean;
  readonly isReloading: boolean;
  readonly isPressed: boolean;
}

/** Its place among the other groups. */
interface Surroundings {
  concerns(path: string): boolean;
  isHindered(): boolean;
  rebuilt(isFirstBuild: boolean): void;
  broken(): string[];
}

/** Takes a group's batches from its agenda to their end. Only for a group whose turn it is. */
export class Batches {
  readonly reports: Reports;
  /** The one under way. */
  execution: Execution | undefined;
  #owesIdleHook = false;

  constructor(
    readonly group: Owner,
    readonly emit: Emit,
    readonly others: Surroundings,
  ) {
    this.reports = new Reports(group.spec.name, emit);
  }

  /** `fresh` if its changes have only just come. */
  async runNext(fresh: boolean): Promise<void> {
    const { group, others } = this;
    const { agenda, ledger, project, spec } = group;
    // What has had to wait may be part of a burst that still goes on.
    if (!fresh && (agenda.hasChanges || spec.name !== '')) await this.#news().gather();
    const isEarly = !fresh && Number(agenda.dueAt(0)) > performance.now();
    if (group.isStopped || group.isReloading || isEarly || others.isHindered()) return;
    const { looped, ...batch } = agenda.take(project, spec);
    this.reports.taken();
    // A command that interrupts itself would otherwise go on with what it had left.
    if (looped) ledger.backlog.takeDeferred((rule) => rule.interrupt);
    if (batch.top) others.rebuilt(false);
    await this.execute(batch);
  }

  async execute(batch: Batch): Promise<void> {
    const { project, spec, host, suite, tasks, ledger, agenda, isStopped } = this.group;
    const { runner, plugins, feed } = host;
    if (isStopped) return;
    const execution = new Execution(batch, {
      ...{ project, group: spec, runner, plugins, tasks, ledger, suite, news: this.#news() },
      sources: { files: () => feed.files(), tests: (steps, focus) => suite?.due(project, steps, focus) ?? [] },
      rebuilt: () => this.others.rebuilt(batch.cause === 'initial' && !batch.top && batch.changes.length === 0),
    });
    this.execution = execution;
    try {
      if (execution.extent === 'full') {
        const { changes } = execution.ahead;
        agenda.remember(project, changes);
        await this.announce(batch, changes, () => execution.run());
      } else if (execution.extent === 'silent') {
        await execution.run();
      } else if (project.settings.debug && batch.changes.length > 0) {
        this.emit({ type: 'debug', message: `nothing to run for ${listSome(pathsOf(batch.changes))}` });
      }
    } finally {
      this.execution = undefined;
    }
  }

  /** Does some work between a `batch` and a `done` event. */
  async announce(batch: Pick<Batch, 'cause' | 'needs'>, changes: Change[], work: () => Promise<void>): Promise<void> {
    const { ledger, suite, project } = this.group;
    await this.reports.announce(batch, changes, async () => {
      await work();
      const tests = await suite?.finish(project);
      // Before `done`, since a save that answers that event is none of the commands' doing.
      if (!this.group.isStopped) await this.#endRun();
      const held = ledger.servers.all
        .map(({ rule, job }) => ({
          command: job.command.text,
          by: ledger.holdersOf(project, rule).map(({ origin }) => origin),
        }))
        .filter(({ by }) => by.length > 0);
      return { tests, held, broken: this.others.broken() };
    });
    this.#owesIdleHook = true;
  }

  /** Ends a turn. */
  async windDown(): Promise<void> {
    const { agenda, project, spec, host, ledger, tasks } = this.group;
    await this.#endRun();
    const isLast = () => !this.group.isPressed && ledger.backlog.dueAt === undefined;
    if (this.#owesIdleHook && project.tasks('idle', spec.name).length > 0 && isLast()) {
      await this.#news().gather();
      if (isLast() && (host.once || agenda.news(project).length === 0)) {
        this.#owesIdleHook = false;
        await tasks.run(project, 'idle');
        await this.#endRun();
      }
    }
  }

  /** Whatever the commands wrote must be observed before their time counts as over. */
  async #endRun(): Promise<void> {
    const { agenda, host } = this.group;
    if (agenda.loops.isRunning) await host.feed.drain();
    agenda.loops.ran(performance.now());
  }

  #news(): News {
    const { group, others } = this;
    const { host, agenda, project, spec } = group;
    const followsImports = spec.rules.some((rule) => rule.imports);
    return {
      isLast: host.once,
      gather: () => host.feed.flush(others.concerns, false, followsImports),
      changes: () => agenda.news(project),
      take: (changes) => agenda.withdraw(changes),
      presses: () => group.isPressed,
      outdates: () =>
        group.isStopped ||
        agenda.isTopDue(project, spec) ||
        (group.isReloading && spec.rules.some((rule) => rule.build)) ||
        others.isHindered(),
    };
  }
}
