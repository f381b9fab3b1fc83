import { randomUUID } from 'node:crypto';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { messageOf } from '../base/errors.js';
import { cleanText } from '../base/terminal-text.js';
import { describeExit } from '../exec/outcome.js';
import type { Child, ChildOptions } from '../process/child.js';
import type { Gating } from './gating.js';
import { LoadedFiles, worthChecking } from './loaded-files.js';
import { encode, onFirstLine, VARIABLE } from './protocol.js';

/*
 *   loading --> waiting --> released
 *      |           |
 *      '-----------+------> gone      it has failed, is out of date, or is not needed
 */
type State = { kind: 'loading' | 'released' | 'gone' } | { kind: 'waiting'; socket: Socket; loadedFiles: LoadedFiles };

const LOADED_WITHIN_MS = 120_000;
// What a module prints as it loads is kept for the run.
const MOST_OUTPUT_BYTES = 1024 * 1024;

export interface SpareHost {
  root: string;
  modules: string[];
  /** That of the spare before it. */
  earlier: LoadedFiles | undefined;
  launch(options: ChildOptions): Child;
  loaded(loadedFiles: LoadedFiles): void;
  /** One of its files may have changed. */
  invalidated(): void;
  /** It has gone by itself; with a `fault`, another would too. */
  lost(fault?: string): void;
}

/** A process that loads some modules and then waits for its run. */
export class Spare {
  readonly startedAt = Date.now();
  /** Resolves when it is no longer loading. */
  readonly settled: Promise<void>;
  #settle = () => {};
  #state: State = { kind: 'loading' };
  #child: Child | undefined;
  #onOutput: ChildOptions['onOutput'];
  readonly #output: Buffer[] = [];
  #outputBytes = 0;
  readonly #token = randomUUID();
  readonly #sockets = new Set<Socket>();
  readonly #door = createServer({ noDelay: true }, (socket) => this.#greet(socket));
  readonly #timer = setTimeout(
    () => this.#lose(`it was still loading after ${LOADED_WITHIN_MS / 1000} s`),
    LOADED_WITHIN_MS,
  );

  constructor(
    readonly options: ChildOptions,
    readonly gating: Gating,
    readonly host: SpareHost,
  ) {
    this.settled = new Promise((resolve) => (this.#settle = resolve));
    this.#door.on('error', (error) => this.#lose(messageOf(error))).listen(0, '127.0.0.1', () => this.#launch());
  }

  get isLoading(): boolean {
    return this.#state.kind === 'loading';
  }

  get changedFile(): string | undefined {
    return this.#state.kind === 'waiting' ? this.#state.loadedFiles.firstChanged() : undefined;
  }

  /** Lets it run the command. Undefined if it cannot. */
  release({ command, onOutput, terminal }: ChildOptions): Child | undefined {
    const state = this.#state;
    const fields = this.gating.release(command);
    if (state.kind !== 'waiting' || !fields) return undefined;
    if (terminal) this.#child?.resize(terminal);
    this.#sockets.delete(state.socket);
    state.socket.end(`${encode(fields)}\n`);
    this.#enter({ kind: 'released' });
    // Whoever starts a command expects its output only afterwards.
    queueMicrotask(() => {
      this.#onOutput = onOutput;
      for (const bytes of this.#output.splice(0)) onOutput?.(bytes);
    });
    return this.#child;
  }

  /** Resolves when its process has gone. */
  async discard(): Promise<void> {
    const child = this.#child;
    if (this.#state.kind === 'released' || this.#state.kind === 'gone') return;
    child?.kill();
    this.#enter({ kind: 'gone' });
    await child?.exited.catch(() => {});
    child?.release();
  }

  #launch(): void {
    if (!this.isLoading) return;
    const { options, gating, host } = this;
    const { port } = this.#door.address() as AddressInfo;
    const order = encode([String(port), this.#token, gating.recipe.program, gating.recipe.kind, ...host.modules]);
    const onOutput = (bytes: Buffer) => {
      if (this.#onOutput) return this.#onOutput(bytes);
      this.#outputBytes += bytes.length;
      if (this.#outputBytes <= MOST_OUTPUT_BYTES) this.#output.push(Buffer.from(bytes));
    };
    const env = { ...gating.env, [VARIABLE]: order };
    const child = host.launch({ ...options, command: gating.command, env, onOutput: options.onOutput && onOutput });
    this.#child = child;
    child.exited.then(
      (exit) => {
        if (this.#state.kind === 'released' || this.#state.kind === 'gone') return;
        child.kill();
        child.release();
        this.#child = undefined;
        const output = cleanText(Buffer.concat(this.#output).toString()).trim().slice(-4000);
        const wasKilled = !this.isLoading && (exit.code ?? 129) > 128;
        this.#lose(wasKilled ? undefined : `the spare ended (${describeExit(exit)})\n${output}`);
      },
      (error) => this.#lose(messageOf(error)),
    );
  }

  #greet(socket: Socket): void {
    this.#sockets.add(socket.on('error', () => {}).unref());
    onFirstLine(socket, ([token, outcome, ...fields]) => {
      if (token !== this.#token || !this.isLoading) return void socket.destroy();
      if (outcome !== 'ready') return this.#lose(fields[0] ?? '');
      const files = [...worthChecking(fields, this.host.root), ...this.gating.recipe.files.map((path) => `d${path}`)];
      const loadedFiles = new LoadedFiles(files, this.options.cwd, this.startedAt, this.host.earlier);
      this.#enter({ kind: 'waiting', socket, loadedFiles });
      if (!loadedFiles.isTorn) loadedFiles.watch(this.host.invalidated);
      this.host.loaded(loadedFiles);
      if (loadedFiles.isTorn) this.#lose();
      // A file may have changed before its folder was watched.
      else this.host.invalidated();
    });
  }

  #lose(fault?: string): void {
    if (this.#state.kind === 'released' || this.#state.kind === 'gone') return;
    void this.discard();
    this.host.lost(fault?.trim());
  }

  #enter(state: State): void {
    if (this.#state.kind === 'waiting') this.#state.loadedFiles.unwatch();
    this.#state = state;
    clearTimeout(this.#timer);
    this.#door.close();
    if (state.kind !== 'waiting') for (const socket of this.#sockets) socket.destroy();
    this.#settle();
  }
}
