import { closeSync, openSync, writeFile, writeFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { isatty } from 'node:tty';
import { codeOf } from '../../base/errors.js';
import { resolve } from '../../base/paths.js';
import type { Redirect, Word } from '../../directives/templates/words.js';
import { api } from './api.js';
import { Refusal } from './program.js';

export type Stdio = [input: number, output: number, error: number];

/** The exit code of a step, at once or later. */
export type Status = number | Promise<number>;

/** What a chain's pipes are sure to take without blocking. That is nothing once a program may have filled them. */
export interface Room {
  bytes: number;
}

export const freshRoom = (): Room => ({ bytes: 4096 });

// The end that Node's event loop is to serve must be "overlapped"; programs expect the other not to be.
const UV_NONBLOCK_PIPE = 0x40;
const OPEN_FLAGS = { '<': 'r', '>': 'w', '>>': 'a' };
const STANDARD_NAMES = ['/dev/stdin', '/dev/stdout', '/dev/stderr'];

export function openPipe(ours?: 'read' | 'write'): [read: number, write: number] {
  const ends = new Int32Array(2);
  const error = api().pipe(ends, ours === 'read' ? UV_NONBLOCK_PIPE : 0, ours === 'write' ? UV_NONBLOCK_PIPE : 0);
  if (error) throw new Error(`cannot make a pipe (error ${error})`);
  return [...ends] as [number, number];
}

/** The streams of one step of a chain, and the descriptors that were opened for it. */
export class Streams {
  readonly stdio: Stdio;
  /** The files that `>>` has opened, by descriptor. */
  readonly appended = new Map<number, string>();

  constructor(
    inherited: Stdio,
    readonly owned: number[],
    readonly room: Room,
  ) {
    this.stdio = [...inherited];
  }

  redirect(redirect: Redirect, cwd: string, textOf: (word: Word) => string): void {
    const { fd } = redirect;
    this.stdio[fd] = 'to' in redirect ? this.stdio[redirect.to] : this.#open(textOf(redirect.file), cwd, redirect.mode);
  }

  /** Gives `status` once the text is written. It never waits on a full pipe, whose reader may be spotter itself. */
  print(stream: 1 | 2, text: string, status: number): Status {
    const fd = this.stdio[stream];
    if (text === '' || writeToConsole(fd, text)) return status;
    this.room.bytes -= Buffer.byteLength(text);
    if (this.room.bytes < 0) return new Promise((done) => writeFile(fd, text, (error) => done(error ? 1 : status)));
    try {
      writeFileSync(fd, text);
      return status;
    } catch {
      return 1;
    }
  }

  handTo(start: (stdio: Stdio) => Status): Status {
    const status = start(this.stdio);
    this.room.bytes = 0;
    // The next program of a pipeline sees the end of its input only when spotter's copy is closed too.
    this.close();
    return status;
  }

  close(): void {
    for (const fd of this.owned.splice(0)) closeSync(fd);
  }

  #open(name: string, cwd: string, mode: keyof typeof OPEN_FLAGS): number {
    const standard = this.stdio[STANDARD_NAMES.indexOf(name)];
    if (standard !== undefined) return standard;
    try {
      const isNull = /^(\/dev\/null|nul)$/i.test(name);
      const fd = isNull ? openSync(devNull, mode === '<' ? 'r' : 'w') : openSync(resolve(cwd, name), OPEN_FLAGS[mode]);
      if (mode === '>>' && !isNull) this.appended.set(fd, resolve(cwd, name));
      this.owned.push(fd);
      return fd;
    } catch (error) {
      throw new Refusal(`cannot open ${name} (${codeOf(error)})`, 2);
    }
  }
}

/** False if it is no console. A plain write to one would be read in its old code page, not as UTF-8. */
export function writeToConsole(fd: number, text: string | Buffer): boolean {
  if ((fd !== 1 && fd !== 2) || !isatty(fd)) return false;
  (fd === 1 ? process.stdout : process.stderr).write(text);
  return true;
}
