import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { RunningCommand, RunningCommands } from '../exec/running-commands.js';
import type { Child } from '../process/child.js';
import { holdsTerminal, terminalModes } from '../process/terminal.js';

// No event tells of a change of modes. A key that is pressed meanwhile is not lost, but waits this long.
const CHECK_MS = 200;
// Looking for what a command has left running takes a scan of all processes.
const CHECKS_PER_SEARCH = 10;

/**
 * Switches the terminal between lines and single keys, and keeps it so. Whatever can write to a terminal can change
 * its modes, and every Node program ends by putting back those that it found at its start.
 */
export class KeyMode {
  #raw = false;
  #modes: { usual?: string; raw?: string } = {};
  #timer: NodeJS.Timeout | undefined;
  #checks = 0;
  /** What shares the terminal: running, just ended (the last of each rule), or outlived by what it started. */
  readonly #running = new Set<RunningCommand>();
  readonly #ended = new Map<string, Child>();
  #outlived: Child[] = [];

  constructor(commands: RunningCommands) {
    process.once('exit', leaveToShell);
    commands.onChange((command) => {
      if (command.captured && command.keyboard !== 'itself') return;
      if (commands.all.has(command)) this.#begins(command);
      else this.#ends(command);
      this.#schedule();
    });
  }

  set(raw: boolean): void {
    // A closed terminal is no longer one.
    if (!isatty(0)) return;
    if (raw && !this.#raw) {
      if (this.#modes.usual) terminalModes?.write(this.#modes.usual);
      else this.#modes.usual = terminalModes?.read();
    }
    process.stdin.setRawMode(raw);
    if (raw && !this.#raw) this.#modes.raw ??= terminalModes?.read();
    this.#raw = raw;
    this.#schedule();
  }

  #begins(command: RunningCommand): void {
    this.#running.add(command);
    if (this.#modes.usual === undefined && holdsTerminal()) this.#modes.usual = terminalModes?.read();
  }

  #ends(command: RunningCommand): void {
    this.#running.delete(command);
    if (command.child) this.#ended.set(command.info.rule, command.child);
    // An interactive shell that is killed never gives the terminal back.
    if (command.keyboard === 'itself') terminalModes?.reclaim();
    const { usual, raw } = this.#modes;
    if (this.#raw) this.#mend();
    else if (usual && (command.keyboard === 'itself' || terminalModes?.read() === raw)) this.#write(usual);
  }

  /** With nothing on the terminal, spotter sleeps. */
  #schedule(): void {
    const sharers = this.#running.size + this.#ended.size + this.#outlived.length;
    if (this.#timer || !this.#raw || sharers === 0 || !terminalModes) return;
    this.#timer = setTimeout(() => this.#check(), CHECK_MS).unref();
  }

  #check(): void {
    this.#timer = undefined;
    if (!this.#raw) return;
    if (++this.#checks % CHECKS_PER_SEARCH === 0) {
      this.#outlived = [...this.#outlived, ...this.#ended.values()].filter((child) => child.hasSurvivors());
      this.#ended.clear();
    }
    this.#mend();
    this.#schedule();
  }

  #mend(): void {
    const { raw } = this.#modes;
    if (raw) this.#write(raw);
  }

  #write(modes: string): void {
    if (isatty(0) && terminalModes?.read() !== modes && holdsTerminal()) terminalModes?.write(modes);
  }
}

/** libuv sets the modes once more at the exit. A job in the background is stopped for that, and would never end. */
function leaveToShell(): void {
  // Its own descriptor for the terminal, which is not 0.
  const fd = (process.stdin as { _handle?: { fd?: number } })._handle?.fd ?? -1;
  if (fd >= 0 && isatty(fd) && !holdsTerminal()) closeSync(fd);
}
