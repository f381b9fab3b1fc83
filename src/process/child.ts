import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Exit } from '../events.js';
import { Capture } from './capture.js';
import type { Reaper, Ward } from './reaper.js';
import { processes } from './table.js';
import { ProcessTree } from './tree.js';

export interface ChildOptions {
  shell: string;
  script: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** `terminal` shares spotter's stdin and terminal. The others get a session of their own, and so no Ctrl-C. */
  input: 'terminal' | 'none' | 'open';
  /** Receives stdout and stderr; without it they are spotter's. The bytes are valid only during the call. */
  onOutput?(bytes: Buffer): void;
  signal: NodeJS.Signals;
  graceMs: number;
}

const STDIN = { terminal: 'inherit', none: 'ignore', open: 'pipe' } as const;

let self: { id: string; born: number } | undefined;
let count = 0;

/** A shell command. Call `release` when done with it. */
export class Child {
  /** Rejects if it could not be started. */
  readonly exited: Promise<Exit>;
  readonly #tree: ProcessTree;
  readonly #ward: Ward;
  #process: ChildProcess | undefined;
  #capture: Capture | undefined;
  #standIn: string | undefined;
  #ending = false;

  constructor(
    readonly options: ChildOptions,
    readonly reaper: Reaper,
  ) {
    self ??= { id: `${process.pid}.${Date.now().toString(36)}`, born: processes.one(process.pid)?.born ?? 0 };
    this.#tree = new ProcessTree({ marker: `:${self.id}.${++count}:`, born: self.born });
    this.#ward = { key: this.#tree.key, signal: options.signal, graceMs: options.graceMs };
    this.exited = new Promise((resolve, reject) => {
      this.#process = this.#spawn().on('error', reject);
      this.#process.on('exit', (code, signal) => {
        this.#leaderExited();
        resolve({ code, signal });
      });
      this.#tree.key.pid = this.#process.pid;
      reaper.guard(this.#ward);
    });
  }

  /** 0 if it could not be started. */
  get pid(): number {
    return this.#process?.pid ?? 0;
  }

  /** Ends its whole tree, after leaving it `delayMs` to end by itself. */
  async end(signal = this.options.signal, delayMs = 0): Promise<void> {
    this.#ending = true;
    if (delayMs > 0 && (await this.#tree.endsWithin(delayMs))) return;
    await this.#tree.end(signal, this.options.graceMs);
  }

  kill(): void {
    this.#tree.signal('SIGKILL');
  }

  /** Delivers the last output. What is still running is left alone from here on. */
  release(): void {
    this.#capture?.finish();
    this.#process?.stdin?.destroy();
    this.reaper.release(this.#ward);
    if (this.#standIn) rmSync(this.#standIn, { recursive: true, force: true });
  }

  #spawn(): ChildProcess {
    const { shell, script, cwd, env, input, onOutput } = this.options;
    // `stop` runs even when the project is gone, and must not meet another folder's files.
    if (!existsSync(cwd)) this.#standIn = mkdtempSync(join(tmpdir(), 'spotter-'));
    this.#capture = onOutput && new Capture(onOutput);
    const output = this.#capture?.fd ?? 'inherit';
    try {
      return spawn(shell, ['-c', script], {
        cwd: this.#standIn ?? cwd,
        // Markers add up, so that a spotter that runs another finds that one's commands too.
        env: { ...env, SPOTTER_TREE: (env.SPOTTER_TREE ?? '') + this.#tree.key.marker },
        detached: input !== 'terminal',
        stdio: [STDIN[input], output, output],
      });
    } finally {
      this.#capture?.started();
    }
  }

  #leaderExited(): void {
    const outlived = this.#ending || this.options.input === 'open';
    this.#tree.forgetLeader(outlived);
    if (outlived && !this.#ending) this.reaper.guard(this.#ward);
  }
}

/** The status that a shell would report. */
export function statusOf({ code, signal }: Exit): number {
  return code ?? (signal ? 128 + constants.signals[signal as NodeJS.Signals] : 127);
}
