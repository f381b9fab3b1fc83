import { existsSync } from 'node:fs';
import { resolve, toRelative } from '../base/paths.js';
import { printable } from '../base/text.js';
import { Problem } from '../directives/diagnostic.js';
import type { CommandRule } from '../directives/rules.js';
import { inGroup } from '../events.js';
import type { Job } from '../exec/job.js';
import type { Runner } from '../exec/runner.js';
import type { Child, ChildOptions } from '../process/child.js';
import { describeCold, gatingOf } from './gating.js';
import type { LoadedFiles } from './loaded-files.js';
import { isBareNode } from './node.js';
import { Spare } from './spare.js';

// A spare that is still loading is ahead of a cold start, unless it hangs.
const LEAST_PATIENCE_MS = 3000;
// A module that writes a file and reads it back is out of date each time.
const MOST_LOSSES = 3;

export interface SlotHost {
  runner: Runner;
  /** A file like those that the rule runs for. */
  sample(rule: CommandRule): string | undefined;
  /** It may need a new spare. */
  invalidated(): void;
}

/** The place of one spare: a server's, or that of one worker of a test rule. */
export class Slot {
  #spare: Spare | undefined;
  #loadedFiles: LoadedFiles | undefined;
  #loadMs = 0;
  /** Spares that have gone by themselves since the last run. */
  #losses = 0;
  #leaving: Promise<unknown> = Promise.resolve();

  constructor(
    /** The next run is expected to be like this one. */
    public job: Job,
    readonly host: SlotHost,
    /** What was last said about the rule, shared with its other workers. */
    readonly said: { text?: string },
  ) {}

  /** Makes a spare, unless there is a good one, or no hope of one before the next run. */
  fill(): void {
    const { project } = this.job;
    const owner = this.job.owner as CommandRule;
    const { runner } = this.host;
    if (!existsSync(resolve(project.cwd, owner.dir))) return;
    const options = runner.optionsOf(this.job, () => {});
    this.#check(options);
    if (this.#spare || this.#losses >= MOST_LOSSES) return;
    if (!owner.preload && !isBareNode(this.job.command.text, project.environmentOf(owner.group).NODE_OPTIONS)) return;
    const gating = gatingOf(owner, options, this.host.sample(owner));
    if (gating instanceof Problem) {
      this.#giveUp(describeCold(gating));
      return;
    }
    const spare: Spare = new Spare(options, gating, {
      root: project.cwd,
      modules: owner.preload ?? [],
      earlier: this.#loadedFiles,
      launch: (launched) => runner.launch(launched),
      invalidated: this.host.invalidated,
      loaded: (loadedFiles) => {
        this.#loadedFiles = loadedFiles;
        this.#loadMs = Date.now() - spare.startedAt;
        if (loadedFiles.isTorn) return;
        this.said.text = undefined;
        this.#trace(`a spare is ready, after ${this.#loadMs} ms`);
      },
      lost: (fault) => {
        this.#spare = undefined;
        this.#losses++;
        if (fault === undefined) return this.host.invalidated();
        const lines = fault.split('\n').map((line) => `\n  ${printable(line)}`);
        this.#giveUp(
          `"preload" has failed, so the command starts cold. Mend the module, or take it off the list:${lines.join('')}`,
        );
      },
    });
    this.#spare = spare;
  }

  /** Undefined unless its spare is still loading. Resolves when that is ready, or has been given up. */
  loading(): Promise<void> | undefined {
    const spare = this.#spare;
    if (!spare?.isLoading) return undefined;
    const leftMs = spare.startedAt + Math.max(LEAST_PATIENCE_MS, 3 * this.#loadMs) - Date.now();
    const timer = setTimeout(() => void this.empty(), leftMs);
    return spare.settled.then(() => clearTimeout(timer));
  }

  take(job: Job, options: ChildOptions): Child | undefined {
    if (job.project === this.job.project) this.job = job;
    this.#losses = 0;
    this.#check(options);
    const child = this.#spare?.release(options);
    if (child) this.#spare = undefined;
    this.#trace(child ? 'the spare runs the command' : 'no spare is ready, so the command starts cold');
    return child;
  }

  /** Resolves when no process of its own is left. */
  empty(): Promise<unknown> {
    this.#leaving = Promise.all([this.#leaving, this.#spare?.discard()]).then(() => {});
    this.#spare = undefined;
    return this.#leaving;
  }

  #check(options: ChildOptions): void {
    const spare = this.#spare;
    if (!spare) return;
    const path = spare.changedFile;
    if (path === undefined && settingOf(spare.options) === settingOf(options)) return;
    this.#trace(
      `the spare is dropped: ${path ? toRelative(this.job.project.cwd, path) : 'its environment'} has changed`,
    );
    void this.empty();
  }

  #giveUp(text: string): void {
    const { origin, group, preload } = this.job.owner as CommandRule;
    this.#losses = MOST_LOSSES;
    if (preload && this.said.text !== text)
      this.host.runner.emit({ type: 'warning', ...inGroup(group), message: `${origin}: ${text}` });
    this.said.text = text;
  }

  #trace(text: string): void {
    const { project, owner } = this.job;
    if (project.settings.debug) this.host.runner.emit({ type: 'debug', message: `${owner.origin}: ${text}` });
  }
}

/** All that cannot be changed once a process has started. */
function settingOf({ command, terminal, onOutput, ...rest }: ChildOptions): string {
  return JSON.stringify([rest, terminal !== undefined, onOutput !== undefined]);
}
