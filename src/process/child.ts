import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from '../base/paths.js';
import type { Exit } from '../events.js';
import type { Activity, ChildOptions, Started, Supervisor, TerminalSize, WriteWatch } from './contract.js';

export type { ChildOptions, TerminalSize, WriteWatch };

type Starter = { supervisor: Pick<Supervisor, 'start'> };

/** A running command. Call `release` when done with it. */
export class Child {
  /** Whether it has been told to end. */
  wasEnded = false;
  /** Rejects if it could not be started. */
  readonly exited: Promise<Exit>;
  #started: Started | undefined;
  #standIn: string | undefined;

  constructor(
    readonly options: ChildOptions,
    reaper: Starter,
  ) {
    this.exited = this.#run(reaper);
  }

  /** 0 if it could not be started. */
  get pid(): number {
    return this.#started?.pid ?? 0;
  }

  /** Whether it has a terminal of its own, which echoes and edits what is typed. */
  get hasTerminal(): boolean {
    return this.#started?.hasTerminal ?? false;
  }

  /** Ends its whole tree, after leaving it `delayMs` to end by itself. */
  async end(signal = this.options.signal, delayMs = 0): Promise<void> {
    this.wasEnded = true;
    await this.#started?.end(signal, delayMs);
  }

  kill(): void {
    this.#started?.kill();
  }

  /** Whether anything of its tree is still alive. */
  hasSurvivors(): boolean {
    return this.#started?.hasSurvivors() ?? false;
  }

  /** Stops its whole tree, until `resume`. */
  suspend(): void {
    this.#started?.suspend();
  }

  resume(): void {
    this.#started?.resume();
  }

  /** Types into its terminal or its open input. What it does not read yet is kept for it. */
  write(bytes: Uint8Array | string, onTaken?: () => void): void {
    this.#started?.write(Buffer.from(bytes), onTaken);
  }

  resize(size: TerminalSize): void {
    this.#started?.resize(size);
  }

  /** Finds out whether it is the one that writes these files, given as absolute paths. Costly until closed. */
  watchWrites(paths: string[]): WriteWatch {
    return this.#started?.watchWrites?.(paths) ?? { verdict: () => 'unknown', close() {} };
  }

  /** What its whole tree is doing, for an `IdleMeter`. Undefined where the system cannot tell. */
  activity(): Activity | undefined {
    return this.#started?.activity();
  }

  /** The TCP ports that its tree listens on, lowest first. Undefined where the system cannot tell. */
  listeningPorts(): number[] | undefined {
    const ports = this.#started?.listeningPorts();
    return ports && [...new Set(ports)].sort((a, b) => a - b);
  }

  /** Delivers the last output. What is still running is left alone from here on. */
  release(): void {
    this.#started?.release();
    if (this.#standIn) rmSync(this.#standIn, { recursive: true, force: true });
  }

  async #run({ supervisor }: Starter): Promise<Exit> {
    const { cwd } = this.options;
    // `stop` runs even when the project is gone, and must not meet another folder's files.
    if (!existsSync(cwd)) this.#standIn = mkdtempSync(join(tmpdir(), 'spotter-'));
    this.#started = supervisor.start({ ...this.options, cwd: this.#standIn ?? cwd });
    return this.#started.exited;
  }
}

/** The status that a shell would report. */
export function statusOf({ code, signal }: Exit): number {
  return code ?? (signal ? 128 + constants.signals[signal as NodeJS.Signals] : 127);
}
