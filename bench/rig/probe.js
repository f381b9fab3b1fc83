import { execFileSync } from 'node:child_process';
import { constants, openSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/**
 * The command that every tool runs: a script that writes an empty line to a FIFO, then a line for each argument.
 * The lines are timed on arrival, so saves and starts are on one clock.
 */
export class Probe {
  /** Each start of the command: its time by `performance.now()`, and its arguments. */
  runs = [];
  #socket;

  constructor(folder) {
    this.fifo = join(folder, 'fifo');
    this.command = join(folder, 'probe');
    execFileSync('mkfifo', [this.fifo]);
    const script = '#!/bin/sh\nexec >"${0%/*}/fifo"\necho\n[ $# = 0 ] || printf "%s\\n" "$@"\n';
    writeFileSync(this.command, script, { mode: 0o755 });
    // Open for writing too, so that it does not end with the first command.
    this.#socket = new Socket({ fd: openSync(this.fifo, constants.O_RDWR | constants.O_NONBLOCK), writable: false });
    createInterface({ input: this.#socket }).on('line', (line) => {
      if (line === '') this.runs.push({ at: performance.now(), words: [] });
      else this.runs.at(-1).words.push(line);
    });
  }

  close() {
    this.#socket.destroy();
  }
}
