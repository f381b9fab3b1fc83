import { listSome } from '../base/text.js';
import { IdleMeter } from '../process/activity.js';
import type { Activity } from '../process/contract.js';
import type { Answer } from './on-request.js';
import { type Part, PROGRAM, Reader } from './reader.js';
import { MOST_PATHS, type SavedFile, Saves, userDelayMs } from './saves.js';
import type { Texts } from './tools.js';

// How often the processes are looked at: after a round's end, while the tool may react, and during a round.
const POLL_MS = { afterRound: 15, reacting: 50, inRound: 100 };
// The idle time after a round which shows that no other round follows at once, or that a new program has loaded.
const AFTER_ROUND_MS = 10;
const AFTER_RESTART_MS = 150;
// Added to a tool's time to react, for its watcher's own delay.
const MARGIN_MS = 100;
// A tool that reacts at once may read a file that is half written, and then begins again within this idle time.
const REREAD_MS = 40;
// The longest wait for a second round, once a round has begun after the last of several saves.
const SECOND_ROUND_MS = 400;
// A tool that the command names, and that has been idle for this long without a word, is not understood.
const FIRST_ROUND_MS = 3000;
// A round whose processes have been idle for this long has ended without saying so.
const STALLED_MS = 10_000;
// A program that never rests must not hold the result for ever.
const PATIENCE = { cpuMs: 5000, wallMs: 60_000 };
// More than a tool spends on a file that it does not use.
const WORK_CPU_MS = 500;
const MOST_OUTPUTS = 10;

/** `beganAt` is when the last round began, on the clock of `performance.now()`. */
export type RoundState =
  | { kind: 'unknown' }
  | { kind: 'busy'; beganAt: number }
  | { kind: 'passed'; beganAt: number }
  | { kind: 'failed'; beganAt: number; reason: string; output: string }
  | { kind: 'unchecked'; beganAt: number; reason: string };

export interface RoundsOptions {
  /** With its package scripts expanded. */
  command: string;
  cwd: string;
  texts?: Texts;
  /** With false, a tool that serves is recognised only by the command. */
  provesServers?: boolean;
  /** The command's processes, as a `Child` gives them. Not asked before the constructor has returned. */
  tree: { activity(): Activity | undefined; listeningPorts(): number[] | undefined };
  /** Called when the state becomes busy, and each time that it settles. */
  onChange(): void;
}

/** What has happened since the last save, or since a round began without one. */
interface Wait {
  since: number;
  /** How much had been printed by then. */
  length: number;
  /** With `one-save`, nothing else was under way, so a round that begins is for that save. */
  cause: 'round' | 'one-save' | 'several';
  /** Idle time outside of rounds. */
  idleMs: number;
}

/**
 * Follows the watching tools of one process. The state is busy from a round's first line until all rounds have ended
 * and no other is to be expected, so formats, entries and rounds that follow each other closely give one result.
 */
export class Rounds {
  state: RoundState = { kind: 'unknown' };
  readonly #reader: Reader;
  readonly #saves: Saves;
  #wait: Wait | undefined;
  /** Measures from the last save or announcement. */
  #meter: IdleMeter | undefined;
  #meterAt = 0;
  #beganAt = performance.now();
  #timer: NodeJS.Timeout | undefined;
  #asking: AbortController | undefined;
  /** The files of the last doubtful answer. They are asked for again, so that a later save does not hide the doubt. */
  #doubted: { all: string[]; lasting: string[]; reportedAt: number } | undefined;
  #waiters: (() => void)[] = [];
  #isClosed = false;

  constructor(readonly options: RoundsOptions) {
    this.#reader = new Reader(options.command, options.texts, options.provesServers);
    this.#saves = new Saves(this.#reader, options.cwd);
    if (this.#reader.expected.length > 0) this.#beginWait(this.#beganAt, 'several');
  }

  /** The names of the tools that have been recognised. */
  get tool(): string | undefined {
    return this.#reader.tools.map(({ name }) => name).join(' and ') || undefined;
  }

  /** Whether the command names a tool, or a tool has shown to be watching. */
  get isExpected(): boolean {
    return this.#reader.expected.length > 0;
  }

  /** Whether a tool only runs a program, which may be what a compiler has written. */
  get runsOutput(): boolean {
    return this.#reader.expected.some(({ restarts }) => restarts === true);
  }

  /** Whether a tool compiles on request, and so writes nothing that others use. */
  get isOnRequest(): boolean {
    return this.#reader.expected.some(({ asked }) => asked);
  }

  /** Whether a tool runs a program of its own, and restarts it. */
  get restarts(): boolean {
    return this.#reader.tools.some((tool) => this.#reader.restarts(tool));
  }

  /** Whether the tool may have missed a save that a new process would see. The state is then not passed. */
  get needsRestart(): boolean {
    return this.isSettled && this.#saves.missed().some(({ restartHelps }) => restartHelps);
  }

  get isSettled(): boolean {
    return this.#wait === undefined;
  }

  /** Also resolves on `close`. */
  async settled(): Promise<void> {
    while (this.#wait) await new Promise<void>((done) => this.#waiters.push(done));
  }

  write(bytes: Uint8Array): void {
    if (this.#isClosed) return;
    const { expected, length } = this.#reader;
    const [expectedBefore, now] = [expected.length, performance.now()];
    const marks = this.#reader.write(bytes, now);
    if (marks.length === 0 && expected.length === expectedBefore) return;
    if (marks.includes('busy')) this.#beganAt = now;
    this.#wait ??= { since: now, length, cause: this.state.kind === 'unknown' ? 'several' : 'round', idleMs: 0 };
    this.#measure();
    if (marks.length > 0) this.#becomeBusy();
  }

  /** Call for each change that may concern the tool, with the file if that is known. */
  noteSave(at: number, file?: SavedFile): void {
    if (this.#isClosed || this.#reader.expected.length === 0) return;
    const savedAt = file ? this.#saves.note(at, file) : at;
    if (this.#doubted && savedAt > this.#doubted.reportedAt) this.#doubted.all = this.#doubted.lasting;
    const wait = this.#wait;
    // The tool may have been quicker than spotter's watcher, which may also report one save twice.
    const isAlone =
      !wait || (wait.cause === 'round' ? wait.since >= savedAt : wait.cause === 'one-save' && wait.since === savedAt);
    this.#beginWait(isAlone ? savedAt : Math.max(savedAt, wait.since), isAlone ? 'one-save' : 'several');
  }

  /** Call when something has been built that the tool may use. `hasNewFiles` if the build has made its files anew. */
  noteBuild(hasNewFiles: boolean): void {
    if (hasNewFiles) this.#saves.relisting.note('added');
    this.noteSave(performance.now());
  }

  /** Call when the user is told the state. */
  noteReported(): void {
    if (this.#doubted) this.#doubted.reportedAt = performance.now();
  }

  /** Call when the process has ended. The state stays as it is. */
  close(): void {
    this.#isClosed = true;
    this.#endWait();
  }

  #beginWait(since: number, cause: Wait['cause']): void {
    this.#wait = { since, length: this.#reader.length, cause, idleMs: 0 };
    this.#measure();
  }

  #becomeBusy(): void {
    const wasBusy = this.state.kind === 'busy';
    this.state = { kind: 'busy', beganAt: this.#beganAt };
    if (!wasBusy) this.options.onChange();
  }

  /** Starts the count of idle time anew. The first reading is left to a timer, so that a burst of saves costs one. */
  #measure(): void {
    this.#stop();
    this.#timer = setTimeout(() => {
      const wait = this.#wait;
      const parts = [...this.#reader.parts.values()];
      const isOver = ({ tool, state, copies }: Part) => tool.endsWithResult && state !== 'busy' && copies < 2;
      if (
        wait?.cause === 'one-save' &&
        parts.every(isOver) &&
        !this.restarts &&
        this.#beganAt >= wait.since &&
        wait.idleMs >= this.#reactMs(wait, parts)
      ) {
        this.#conclude(wait, false);
        return;
      }
      this.#meter = new IdleMeter(this.options.tree);
      this.#meterAt = performance.now();
      this.#pollIn(POLL_MS.afterRound);
    });
  }

  #pollIn(delayMs: number): void {
    const timer = setTimeout(() => {
      const idleMs = this.#meter?.read() ?? 0;
      // What the tool printed before it went idle is read first.
      setImmediate(() => this.#timer === timer && this.#decide(idleMs));
    }, delayMs);
    this.#timer = timer;
  }

  #decide(newIdleMs: number): void {
    const [wait, meter] = [this.#wait, this.#meter];
    if (!wait || !meter) return;
    const parts = [...this.#reader.parts.values()];
    const open = parts.find(({ state }) => state === 'busy');
    if (open) {
      if (newIdleMs === 0) meter.idleMs = 0;
      if (meter.idleMs < STALLED_MS) this.#pollIn(POLL_MS.inRound);
      else this.#settle({ errors: [], doubts: [`${open.tool.name} began a round and reported no result`] });
      return;
    }
    wait.idleMs += newIdleMs;
    const afterMs = this.restarts ? AFTER_RESTART_MS : AFTER_ROUND_MS;
    const missingMs = Math.max(this.#reactMs(wait, parts) - wait.idleMs, afterMs - meter.idleMs);
    const isRestless = meter.cpuMs > PATIENCE.cpuMs || performance.now() - this.#meterAt > PATIENCE.wallMs;
    if (missingMs > 0 && !isRestless) this.#pollIn(Math.min(Math.max(missingMs, POLL_MS.afterRound), POLL_MS.reacting));
    else if (this.#reader.tools.some(({ asked }) => asked)) void this.#ask();
    else this.#conclude(wait, meter.cpuMs > WORK_CPU_MS || isRestless);
  }

  /** The idle time after the save by which every round that it causes has begun. */
  #reactMs(wait: Wait, parts: Part[]): number {
    const { tools } = this.#reader;
    if (tools.length === 0) return FIRST_ROUND_MS;
    // One tool may react to what another writes.
    const reactMs = tools.reduce((sum, tool) => sum + tool.reactMs + userDelayMs(tool, this.options), MARGIN_MS);
    const { relisting } = this.#saves;
    const awaitsRound = tools.length > 1 || parts.some(({ beganAt }) => beganAt < wait.since) || relisting.mayBeBehind;
    if (awaitsRound) return tools.reduce((sum, tool) => sum + relisting.delayMs(tool), reactMs);
    return wait.cause === 'several' ? Math.min(reactMs, SECOND_ROUND_MS) : REREAD_MS + (tools[0]?.pollMs ?? 0);
  }

  #conclude(wait: Wait, hasWorked: boolean): void {
    const { tools, length } = this.#reader;
    const hasPrinted = length > wait.length && !this.restarts;
    const hadRound = this.#beganAt >= wait.since || this.state.kind === 'busy' || this.state.kind === 'unknown';
    const doubts: string[] = [];
    if (!hadRound && tools.length > 0 && (hasWorked || hasPrinted))
      doubts.push(`${this.tool} was at work but reported no result`);
    else if (!hadRound && this.state.kind === 'unchecked') doubts.push(this.state.reason);
    this.#settle({ errors: [], doubts });
  }

  async #ask(): Promise<void> {
    const asking = new AbortController();
    this.#asking = asking;
    this.#beganAt = performance.now();
    this.#becomeBusy();
    const { ask } = await import('./on-request.js');
    const { cwd, tree } = this.options;
    const paths = [...new Set([...this.#saves.paths, ...(this.#doubted?.all ?? [])])].slice(0, MOST_PATHS);
    const question = { cwd, paths, ports: tree.listeningPorts(), signal: asking.signal };
    const tools = this.#reader.tools.filter(({ asked }) => asked);
    const answers = await Promise.all(tools.map((tool) => ask(tool, this.#reader.addresses.get(tool), question)));
    if (asking.signal.aborted) return;
    const errors = answers.flatMap((answer) => answer.errors);
    const doubts = answers.flatMap((answer) => answer.doubts);
    const lasting = answers.flatMap((answer) => answer.lasting ?? []);
    this.#doubted = doubts.length > 0 ? { all: paths, lasting, reportedAt: Infinity } : undefined;
    this.#settle({ errors, doubts });
  }

  #settle({ errors, doubts }: Answer): void {
    const parts = [...this.#reader.parts.values()];
    const failed = parts.filter(({ state }) => state === 'failed');
    const outputs = [...failed.map(({ output }) => output), ...errors];
    const twin = parts.find(({ isInDoubt }) => isInDoubt)?.tool.name;
    this.#saves.settle(errors.length > 0, this.#wait?.cause !== 'round');
    const { tools, expected, command } = this.#reader;
    // Nest builds with either of two tools.
    const silent = tools.length > 0 && /\bnest /.test(command) ? [] : expected.filter((tool) => !tools.includes(tool));
    const reason = listSome([
      ...silent.map(({ name }) => `${name} reports no results`),
      ...this.#saves.missed().map((miss) => miss.reason),
      ...doubts,
      ...(twin ? [`several copies of ${twin} share one output; give each a rule of its own`] : []),
    ]);
    const hasCrashed = failed.some(({ name }) => name === PROGRAM);
    const failure = hasCrashed ? 'its program has crashed' : `${this.tool} reports errors`;
    const beganAt = this.#beganAt;
    if (outputs.length > 0) this.state = { kind: 'failed', beganAt, reason: failure, output: joinOutputs(outputs) };
    else this.state = reason ? { kind: 'unchecked', beganAt, reason } : { kind: 'passed', beganAt };
    this.#reader.endFailure();
    this.#endWait();
    this.options.onChange();
  }

  #endWait(): void {
    this.#stop();
    this.#wait = undefined;
    for (const done of this.#waiters.splice(0)) done();
  }

  #stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#asking?.abort();
  }
}

/** Parts that fail together, such as two formats, have printed much the same. */
function joinOutputs(outputs: string[]): string {
  const longestFirst = outputs.slice(0, MOST_OUTPUTS).map((output) => output.trim());
  longestFirst.sort((a, b) => b.length - a.length);
  const distinct = longestFirst.filter((output, at) => !longestFirst.slice(0, at).some((one) => one.includes(output)));
  return `${distinct.join('\n\n')}\n`;
}
