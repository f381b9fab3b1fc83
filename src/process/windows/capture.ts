import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { api } from './api.js';
import { openPipe } from './streams.js';

/** One pipe for a command's stdout and stderr, which keeps them in order. */
export class Capture {
  /** The end that the command writes to, until `closeWriter`. */
  readonly fd: number;
  readonly #readFd: number;
  readonly #socket: Socket;

  constructor(onData: (bytes: Buffer) => void) {
    [this.#readFd, this.fd] = openPipe('read');
    this.#socket = new Socket({ fd: this.#readFd, readable: true, writable: false });
    this.#socket.on('error', () => {}).on('data', onData);
  }

  closeWriter(): void {
    closeSync(this.fd);
  }

  /** Delivers what has been written so far, without waiting for processes that the command left running. */
  async drain(): Promise<void> {
    const socket = this.#socket;
    const waiting: [number] = [0];
    if (!socket.destroyed) api().peekPipe(api().handleOf(this.#readFd), null, 0, null, waiting, null);
    if (waiting[0] === 0) return;
    const total = socket.bytesRead + waiting[0];
    await new Promise<void>((resolve) =>
      socket.on('close', resolve).on('data', () => socket.bytesRead >= total && resolve()),
    );
  }

  /** Goes on delivering what processes that are left write, without keeping spotter alive. */
  unref(): void {
    this.#socket.unref();
  }

  /** Goes on reading, since a process that is left would fail at its next write. */
  finish(): void {
    this.#socket.removeAllListeners('data').resume().unref();
  }
}
