import type { CommandRule } from '../directives/rules.js';
import type { Exit } from '../events.js';
import type { Job } from '../exec/job.js';
import { describeExit } from '../exec/outcome.js';
import { Output } from '../exec/output.js';
import type { Process, Run, Runner } from '../exec/runner.js';
import type { Rounds } from '../rounds/rounds.js';
import { roundsOf } from './tool.js';

// Under `--quiet`, what a tool prints before its run begins is kept for that run.
const MOST_EARLY_CHUNKS = 100;

export type StepJob = Job & { owner: CommandRule };

export interface ResidentHost {
  runner: Runner;
  /** The tool has begun a round, or has come to rest. */
  roundChanged(): void;
  /** The process has ended between two runs. */
  ended(command: string, reason: string, output: string | undefined): void;
}

interface Instance {
  job: StepJob;
  setting: string;
  process: Process;
  rounds: Rounds;
  /** Where the output goes: to the run under way, or else to the last. */
  output: Output;
  early: Buffer[];
  /** The beginning of the last round that a run has reported. */
  reportedAt?: number;
  /** Ends the run under way. */
  finish?: ((ending: Exit & { reason?: string }) => void) | undefined;
}

/** A `watch` rule's command that may stay running, as `tsc -w` does. Each of the tool's rounds is then a run. */
export class Resident {
  #instance: Instance | undefined;

  constructor(readonly host: ResidentHost) {}

  /** Undefined unless a process is running. */
  get rounds(): Rounds | undefined {
    return this.#instance?.rounds;
  }

  /** Whether a round has begun that no run has reported. */
  get hasNewRound(): boolean {
    const { rounds, reportedAt } = this.#instance ?? {};
    return rounds !== undefined && rounds.state.kind !== 'unknown' && rounds.state.beganAt !== reportedAt;
  }

  /** Whether the running process has the shell and the variables that the job would get. */
  suits(job: StepJob): boolean {
    return this.#instance?.setting === settingOf(job);
  }

  /** The run lasts until the tool has come to rest, or the command has ended. Starts the command if need be. */
  run(job: StepJob): Run {
    return this.host.runner.start(job, (info, output) => {
      const instance = this.#instance ?? this.#spawn(job, info, output);
      instance.output = output;
      for (const bytes of instance.early.splice(0)) output.write(bytes);
      const exited = new Promise<Exit>((finish) => (instance.finish = finish));
      this.#finishIfSettled(instance);
      const { child, recent, release } = instance.process;
      return {
        child,
        exited,
        recent: () => {
          const { state } = instance.rounds;
          return state.kind === 'failed' && this.#instance === instance ? state.output : recent();
        },
        release: () => this.#instance === instance || release(),
      };
    });
  }

  async stop(): Promise<void> {
    const instance = this.#instance;
    if (!instance) return;
    this.#forget(instance);
    await instance.process.child.end();
    await instance.process.exited;
    instance.process.release();
  }

  #spawn(job: StepJob, info: Output['info'], first: Output): Instance {
    const { runner } = this.host;
    const { quiet } = job.project.settings;
    const sink = new Output(info, runner.emit, { live: false, keep: false });
    const process = runner.spawn(job, info, sink, (bytes) => {
      instance.output.isFromTerminal = sink.isFromTerminal;
      if (instance.finish || !quiet) instance.output.write(bytes);
      else if (instance.early.push(Buffer.from(bytes)) > MOST_EARLY_CHUNKS) instance.early.shift();
      instance.rounds.write(bytes);
    });
    const rounds = roundsOf(job, process.child, () => {
      this.#finishIfSettled(instance);
      this.host.roundChanged();
    });
    const instance: Instance = { job, setting: settingOf(job), process, rounds, output: first, early: [] };
    this.#instance = instance;
    void process.exited.then((exit) => this.#exited(instance, exit));
    return instance;
  }

  #finishIfSettled(instance: Instance): void {
    const { rounds, finish } = instance;
    const { state } = rounds;
    if (!finish || !rounds.isSettled || state.kind === 'unknown' || state.kind === 'busy') return;
    instance.reportedAt = state.beganAt;
    instance.finish = undefined;
    finish({ code: state.kind === 'failed' ? 1 : 0, signal: null, ...('reason' in state && { reason: state.reason }) });
  }

  #exited(instance: Instance, exit: Exit): void {
    const { process, job, finish, rounds } = instance;
    // A command that has shown no round is an ordinary one, and is meant to end.
    const isUnexpected = this.#instance === instance && rounds.state.kind !== 'unknown';
    const reason = `it has stopped watching (${describeExit(exit)}); the next save starts it again`;
    if (this.#instance === instance) this.#forget(instance);
    if (finish) finish(isUnexpected ? { code: exit.code || 1, signal: exit.signal, reason } : exit);
    if (finish || !isUnexpected) return;
    process.release();
    if (!this.host.runner.halted) this.host.ended(job.command.text, reason, process.recent());
  }

  #forget({ rounds }: Instance): void {
    this.#instance = undefined;
    rounds.close();
  }
}

function settingOf({ project, group }: StepJob): string {
  return JSON.stringify([project.shell, project.environmentOf(group)]);
}
