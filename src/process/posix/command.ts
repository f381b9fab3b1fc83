import { writeSync } from 'node:fs';
import type { Exit } from '../../events.js';
import type { Activity, ChildOptions, Started, TerminalSize, WriteWatch } from '../contract.js';
import { activityOf } from './activity.js';
import { Capture } from './capture.js';
import { endsWithin, endTree } from './ending.js';
import { remarkOn, throughShell } from './exit.js';
import { commandOfHost } from './host.js';
import { type Invoked, invoke } from './invoke.js';
import { markingOpened } from './opened.js';
import { adoptOrphans, reap } from './orphans.js';
import { portsOf } from './ports.js';
import { Pty } from './pty.js';
import type { Reaper, Ward } from './reaper.js';
import { tagged } from './tag.js';
import { ProcessTree } from './tree.js';
import { Writes } from './writes.js';

/** A command with its tree, its input and its output. */
export class PosixCommand implements Started {
  readonly exited: Promise<Exit>;
  readonly #tree: ProcessTree;
  readonly #ward: Ward;
  readonly #process: Invoked;
  readonly #pty: Pty | undefined;
  readonly #capture: Capture | undefined;
  readonly #startedAt = Date.now();
  #hosted: number | undefined;
  #ending = false;
  #ended: Promise<void> | undefined;
  #signalled: NodeJS.Signals | undefined;

  constructor(
    readonly options: ChildOptions,
    readonly reaper: Reaper,
  ) {
    const { onOutput, terminal, signal, graceMs } = options;
    const key = reaper.claimKey();
    this.#tree = new ProcessTree(key);
    this.#ward = { key, signal, graceMs };
    this.#pty = onOutput && terminal && Pty.open(terminal, onOutput);
    this.#capture = onOutput && !this.#pty ? new Capture(onOutput) : undefined;
    const base = options.input === 'open' ? markingOpened(options.env) : options.env;
    // Markers add up, so that a spotter that runs another finds that one's commands too.
    const env = { ...base, SPOTTER_TREE: (base.SPOTTER_TREE ?? '') + key.marker };
    adoptOrphans();
    try {
      this.#process = tagged(key.tag, () => invoke({ ...options, env }, this.#pty ?? this.#capture?.fd));
    } catch (error) {
      this.#finishOutput();
      throw error;
    } finally {
      this.#capture?.started();
    }
    key.pid = this.#process.pid;
    key.hosted = this.#pty !== undefined;
    reaper.guard(this.#ward);
    this.exited = this.#process.exited.then((exit) => this.#leaderExited(exit));
  }

  /** For a server on a terminal that is not the host, since users look the pid up and signal it. */
  get pid(): number | undefined {
    const { pid: leader } = this.#tree.key;
    if (this.#pty && this.options.input === 'open' && leader) this.#hosted ??= commandOfHost(leader, this.#startedAt);
    return this.#hosted ?? this.#process.pid;
  }

  get hasTerminal(): boolean {
    return this.#pty !== undefined;
  }

  /** A second call joins the first, so that nobody is asked twice. */
  async end(signal: NodeJS.Signals, delayMs: number): Promise<void> {
    this.#ending = true;
    if (delayMs === 0 || !(await endsWithin(this.#tree, delayMs))) {
      this.#signalled ??= signal;
      this.#ended ??= endTree(this.#tree, signal, this.options.graceMs);
      await this.#ended;
    }
    // The next server may check whether the pid in its pid file is still there.
    reap([...this.#tree.seen].filter((pid) => pid !== this.#process.pid));
  }

  kill(): void {
    this.#signalled ??= 'SIGKILL';
    this.#tree.kill();
  }

  hasSurvivors(): boolean {
    return this.#tree.isAlive();
  }

  suspend(): void {
    this.#tree.freeze();
  }

  resume(): void {
    this.#tree.thaw();
  }

  write(bytes: Uint8Array, onTaken?: () => void): void {
    (this.#pty ?? this.#process).input?.write(bytes, onTaken);
  }

  resize(size: TerminalSize): void {
    this.#pty?.resize(size);
  }

  watchWrites(paths: string[]): WriteWatch | undefined {
    return process.platform === 'linux' ? new Writes(this.#tree, this.#startedAt, paths) : undefined;
  }

  activity(): Activity | undefined {
    return activityOf(this.#tree.scan().map(({ pid }) => pid));
  }

  listeningPorts(): number[] | undefined {
    return portsOf(this.#tree.scan().map(({ pid }) => pid));
  }

  release(): void {
    this.#finishOutput();
    this.#process.input?.close();
    this.#process.dismiss?.();
    this.reaper.release(this.#ward);
  }

  #finishOutput(): void {
    (this.#pty ?? this.#capture)?.finish();
  }

  #leaderExited(exit: Exit): Exit {
    const { input, onOutput } = this.options;
    const outlived = this.#ending || input === 'open';
    this.#tree.forgetLeader(outlived, this.#process.dismiss !== undefined);
    if (outlived && !this.#ending) this.reaper.guard(this.#ward);
    const { direct } = this.#process;
    if (!direct && !this.#pty) return exit;
    // The command's own shell would have died of the signal, whatever the program made of it.
    if (this.#signalled) return { code: null, signal: exit.signal === 'SIGKILL' ? exit.signal : this.#signalled };
    const status = throughShell(exit, input === 'terminal' && !this.#pty);
    // The host of a terminal tells of a signal only by its code.
    const remark = direct && (exit.signal || this.#pty) && remarkOn(status.code);
    if (remark) {
      (this.#pty ?? this.#capture)?.drain();
      (onOutput ?? writeError)(Buffer.from(`${remark}${this.#pty ? '\r' : ''}\n`));
    }
    return status;
  }
}

function writeError(bytes: Buffer): void {
  try {
    writeSync(2, bytes);
  } catch {
    // Nobody reads it.
  }
}
