import { isatty } from 'node:tty';
import type { Events } from '../events.js';
import type { Runner } from '../exec/runner.js';
import { holdsTerminal } from '../process/terminal.js';
import { KeyMode } from './key-mode.js';
import { CAN_SUSPEND, suspend } from './suspend.js';

// In raw mode the terminal does not turn these into signals.
const SIGNAL_KEYS: Record<string, NodeJS.Signals> = { '\x03': 'SIGINT', '\x1c': 'SIGQUIT', '\x1a': 'SIGTSTP' };

// biome-ignore lint/suspicious/noControlCharactersInRegex: that is how a terminal sends these keys
const KEY = /\x1b[[O][CD]|./gsu;

export type KeyboardHost = Pick<Runner, 'commands' | 'emit' | 'suspend'>;

export function hasKeyboard(): boolean {
  return isatty(0) && holdsTerminal();
}

export interface KeyListener {
  /** Whether the terminal is to be read, provided that no command is reading it. */
  isWanted(): boolean;
  /** Gets all that is typed first, and returns what it leaves to spotter. */
  intercept(text: string): string;
  /** A character, `left` or `right`. */
  press(key: string): unknown;
  /** Spotter has taken the terminal, or is about to give it up. */
  reads?(isReading: boolean): unknown;
}

/** Reads single keys from the terminal, and hands it back whenever a command may want it. */
export class Keyboard {
  readonly #commands = new Set<number>();
  #reading = false;
  #closed = false;
  readonly #mode: KeyMode;

  constructor(
    events: Events,
    readonly runner: KeyboardHost,
    readonly listener: KeyListener,
  ) {
    const { commands } = runner;
    this.#mode = new KeyMode(commands);
    process.stdin.on('error', () => {}).pause();
    process.stdin.setEncoding('utf8').on('data', (text: string) => this.#read(listener.intercept(text)));
    events.on('ready', () => this.#update());
    events.on('stop', () => {
      this.#closed = true;
      this.#update();
    });
    commands.onChange((command) => {
      if (!commands.all.has(command)) return;
      if (command.keyboard === 'itself') this.#commands.add(command.info.id);
      if (command.keyboard === 'itself' || !this.#reading) this.#update();
    });
    events.on('run', ({ id, directive, group }) => {
      if (directive !== 'plugin' || group) return;
      this.#commands.add(id);
      this.#update();
    });
    events.on('result', ({ id }) => {
      this.#commands.delete(id);
      // The next command of the batch may follow at once.
      setImmediate(() => this.#update());
    });
    events.on('done', () => this.#update());
    process.on('SIGCONT', () => this.#restart());
    if (CAN_SUSPEND) process.prependListener('SIGTSTP', () => this.#leave());
  }

  #update(): void {
    const read = !this.#closed && this.listener.isWanted() && this.#commands.size === 0 && holdsTerminal();
    if (read === this.#reading) return;
    this.#reading = read;
    this.listener.reads?.(read);
    this.#mode.set(read);
    if (read) process.stdin.resume();
    else process.stdin.pause();
  }

  /** Before a suspension, which may also be discarded, so that no SIGCONT comes. */
  #leave(): void {
    this.listener.reads?.(false);
    if (holdsTerminal()) this.#mode.set(false);
    setImmediate(() => this.#restart());
  }

  #restart(): void {
    // The shell has put its own settings back meanwhile.
    if (holdsTerminal()) this.#mode.set(false);
    this.#reading = false;
    process.stdin.pause();
    this.#update();
  }

  #read(text: string): void {
    const all = (text.match(KEY) ?? []).map((key) => (key.length === 3 ? (key.endsWith('C') ? 'right' : 'left') : key));
    // Neither another special key nor pasted text is a command.
    const isCommand = !all.includes('\x1b') && all.filter((key) => key.length < 3).length <= 4;
    for (const key of all.filter((one) => isCommand || SIGNAL_KEYS[one])) {
      const signal = SIGNAL_KEYS[key];
      if (signal === 'SIGTSTP') this.#suspend();
      else if (signal) process.emit(signal, signal);
      else this.listener.press(key);
    }
  }

  #suspend(): void {
    if (!CAN_SUSPEND) {
      this.runner.emit({ type: 'warning', message: 'this system cannot suspend a job; the key p pauses spotter' });
      return;
    }
    this.#leave();
    // The whole job, as the terminal would, or a wrapper such as npx would keep the shell waiting.
    suspend(this.runner, 0);
  }
}
