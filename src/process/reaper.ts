import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import type { TreeKey } from './tree.js';

export interface Ward {
  key: TreeKey;
  signal: NodeJS.Signals;
  graceMs: number;
}

// A shell waits in about a megabyte. Node is started only if the last line lists trees that are still there.
const SCRIPT = 'while read -r line; do last=$line; done; [ "${last:-[]}" = "[]" ] || exec "$0" "$1" "$last"';

/** Ends the commands if spotter dies without doing so, as after `kill -9`: a helper waits for a pipe to close. */
export class Reaper {
  readonly #wards = new Set<Ward>();
  #helper: ChildProcess | undefined;

  /** Also call it when the ward's key has changed. */
  guard(ward: Ward): void {
    this.#wards.add(ward);
    this.#tell();
  }

  release(ward: Ward): void {
    if (this.#wards.delete(ward)) this.#tell();
  }

  async close(): Promise<void> {
    const helper = this.#helper;
    if (!helper?.pid) return;
    helper.ref();
    await new Promise((resolve) => helper.once('exit', resolve).stdin?.end());
  }

  #tell(): void {
    this.#helper ??= this.#start();
    this.#helper.stdin?.write(`${JSON.stringify([...this.#wards])}\n`);
  }

  #start(): ChildProcess {
    const main = fileURLToPath(new URL('reaper.js', import.meta.url));
    const helper = spawn('/bin/sh', ['-c', SCRIPT, process.execPath, main], {
      cwd: '/',
      env: {},
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    const lost = () => {
      if (this.#helper === helper) this.#helper = undefined;
    };
    helper.on('error', lost).on('exit', lost).unref();
    (helper.stdin as Socket | null)?.on('error', lost).unref();
    return helper;
  }
}
