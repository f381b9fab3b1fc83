import { closeSync, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { devNull } from 'node:os';
import { isatty } from 'node:tty';
import { askingForColour } from '../colour.js';
import type { ChildOptions } from '../contract.js';
import { Capture } from './capture.js';
import { openPipe, type Stdio, writeToConsole } from './streams.js';

// On a pipe Python would hold its output back, and write it in an old code page.
const PYTHON_ON_PIPES = { PYTHONUNBUFFERED: '1', PYTHONIOENCODING: 'utf-8' };

export function holdsTerminal(): boolean {
  return [0, 1, 2].some((fd) => isatty(fd));
}

/** A command's input and output. */
export class Wiring {
  readonly stdio: Stdio = [0, 1, 2];
  readonly env: NodeJS.ProcessEnv;
  /** Whether it shares spotter's console, and so the user's Ctrl-C. */
  readonly sharesConsole: boolean;
  readonly #capture: Capture | undefined;
  readonly #input: Socket | undefined;

  constructor({ input: asked, onOutput, terminal, env }: ChildOptions) {
    const input = onOutput && terminal ? 'open' : asked;
    this.sharesConsole = input === 'terminal' && holdsTerminal();
    // A process cannot write to another console than its own, so spotter passes its output on.
    const relayed = onOutput || this.sharesConsole ? [] : [1, 2].filter((fd) => isatty(fd));
    const deliver = onOutput ?? (relayed[0] && ((bytes: Buffer) => writeToConsole(relayed[0] ?? 1, bytes)));
    this.#capture = deliver ? new Capture(deliver) : undefined;
    for (const fd of onOutput ? [1, 2] : relayed) this.stdio[fd] = this.#capture?.fd ?? fd;
    const lacksTerminal = onOutput ? terminal : relayed.includes(1);
    this.env = lacksTerminal ? askingForColour({ ...PYTHON_ON_PIPES, ...env }) : env;

    if (input === 'none') this.stdio[0] = openSync(devNull, 'r');
    if (input === 'open') {
      const [read, write] = openPipe('write');
      this.stdio[0] = read;
      this.#input = new Socket({ fd: write, readable: false, writable: true }).on('error', () => {}).unref();
    }
  }

  write(bytes: Uint8Array, onTaken?: () => void): void {
    if (this.#input?.writable) this.#input.write(bytes, onTaken);
  }

  /** Call it once, when no further process will be started. */
  closeTheirEnds(): void {
    this.#capture?.closeWriter();
    if (this.stdio[0] !== 0) closeSync(this.stdio[0]);
  }

  async drain(): Promise<void> {
    await this.#capture?.drain();
  }

  endInput(): void {
    this.#input?.destroy();
  }

  finish(): void {
    this.endInput();
    this.#capture?.finish();
  }
}
