import type { RunInfo } from '../events.js';
import type { Child } from '../process/child.js';
import type { Plumbing } from './job.js';

/** A command or server, as the keyboard sees it. */
export interface RunningCommand extends Plumbing {
  info: RunInfo;
  /** Undefined for the moment before it starts. */
  child?: Child;
}

/** All that is running. */
export class RunningCommands {
  readonly all = new Set<RunningCommand>();
  readonly #listeners: ((command: RunningCommand) => void)[] = [];

  /** The listener is called just before a command starts, and when the command has ended. */
  onChange(listener: (command: RunningCommand) => void): void {
    this.#listeners.push(listener);
  }

  add(command: RunningCommand): void {
    this.all.add(command);
    for (const listener of this.#listeners) listener(command);
  }

  delete(command: RunningCommand): void {
    if (this.all.delete(command)) for (const listener of this.#listeners) listener(command);
  }
}
