import { appendFileSync } from 'node:fs';
import { Capture } from './capture.js';
import type { Status, Stdio } from './streams.js';

/**
 * Starts a program with a pipe in place of each file that it appends to, by descriptor. Git's and Cygwin's programs
 * cannot write to a handle that may only append, and with any other, two writers would overwrite each other.
 */
export function withAppending(files: Map<number, string>, stdio: Stdio, start: (stdio: Stdio) => Status): Status {
  if (files.size === 0) return start(stdio);
  let hasFailed = false;
  const appendTo = (path: string) => (bytes: Buffer) => {
    try {
      appendFileSync(path, bytes);
    } catch {
      hasFailed = true;
    }
  };
  const pipes = new Map([...files].map(([fd, path]) => [fd, new Capture(appendTo(path))]));
  try {
    return Promise.resolve(start(stdio.map((fd) => pipes.get(fd)?.fd ?? fd) as Stdio)).then(async (status) => {
      for (const pipe of pipes.values()) await pipe.drain().then(() => pipe.unref());
      return status || Number(hasFailed);
    });
  } finally {
    for (const pipe of pipes.values()) pipe.closeWriter();
  }
}
