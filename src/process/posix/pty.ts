import { closeSync, constants, openSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { libc, optional } from '../../base/native.js';
import type { TerminalSize } from '../contract.js';
import { HOST, LINGERS } from './host.js';
import type { LaunchOptions } from './launcher.js';
import { Reader } from './reader.js';
import { Writer } from './writer.js';

const { O_RDWR, O_NOCTTY, O_NONBLOCK } = constants;
const TIOCSWINSZ = process.platform === 'linux' ? 0x5414 : 0x80087467;

const calls = optional(() => ({
  grant: libc().func('int grantpt(int fd)'),
  unlock: libc().func('int unlockpt(int fd)'),
  name: libc().func('const char *ptsname(int fd)'),
  // Declared as variadic, since Apple's processors pass such arguments differently.
  ioctl: libc().func('int ioctl(int fd, unsigned long request, ...)'),
}));

/** A pseudo-terminal for one command. */
export class Pty {
  readonly input: Writer;
  readonly #reader: Reader;
  /** Held open, because libuv takes a hang-up for the end even while output is still waiting. */
  #slave: number | undefined;

  /** Undefined without koffi, or if the system has none to give. */
  static open(size: TerminalSize, onData: (bytes: Buffer) => void): Pty | undefined {
    const c = calls();
    if (!c) return undefined;
    let master: number | undefined;
    let slave: number | undefined;
    try {
      master = openSync('/dev/ptmx', O_RDWR | O_NOCTTY | O_NONBLOCK);
      c.grant(master);
      c.unlock(master);
      const path: string = c.name(master);
      slave = openSync(path, O_RDWR | O_NOCTTY);
      return new Pty(path, master, slave, size, onData);
    } catch {
      for (const fd of [master, slave]) if (fd !== undefined) closeSync(fd);
      return undefined;
    }
  }

  private constructor(
    readonly path: string,
    master: number,
    slave: number,
    size: TerminalSize,
    onData: (bytes: Buffer) => void,
  ) {
    this.#slave = slave;
    this.resize(size);
    this.#reader = new Reader(master, onData, (options) => new ReadStream(master, options));
    this.input = new Writer(master, () => !this.#reader.closed);
  }

  /** How to start a shell that runs `argv` on this terminal. */
  host({ argv, env }: Pick<LaunchOptions, 'argv' | 'env'>): Omit<LaunchOptions, 'cwd'> {
    const shell = '/bin/sh';
    return {
      program: shell,
      argv: [shell, '-c', HOST, shell, this.path, ...argv],
      env,
      input: 'none',
      output: this.#slave,
      lingers: LINGERS,
    };
  }

  resize({ columns, rows }: TerminalSize): void {
    if (this.#slave === undefined) return;
    calls()?.ioctl(this.#slave, TIOCSWINSZ, 'uint16_t *', Uint16Array.of(rows, columns, 0, 0));
  }

  drain(): void {
    this.#reader.drain();
  }

  finish(): void {
    if (this.#slave === undefined) return;
    // On macOS the last close waits until the output has been read.
    this.#reader.drain();
    closeSync(this.#slave);
    this.#slave = undefined;
    this.#reader.finish();
  }
}
