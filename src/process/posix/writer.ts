import { writeSync } from 'node:fs';
import { codeOf } from '../../base/errors.js';

const RETRY_MS = 10;

/** Writes to a non-blocking descriptor, and keeps what does not fit yet. Node would block on a terminal. */
export class Writer {
  #waiting: Uint8Array[] = [];
  #onTaken: (() => void)[] = [];
  #retry: NodeJS.Timeout | undefined;

  constructor(
    readonly fd: number,
    readonly isOpen: () => boolean,
  ) {}

  write(bytes: Uint8Array, onTaken?: () => void): void {
    if (onTaken) this.#onTaken.push(onTaken);
    this.#waiting.push(bytes);
    if (!this.#retry) this.#flush();
  }

  #flush(): void {
    this.#retry = undefined;
    try {
      for (let bytes = this.#waiting[0]; bytes && this.isOpen(); bytes = this.#waiting[0]) {
        const written = writeSync(this.fd, bytes);
        if (written === bytes.length) this.#waiting.shift();
        else this.#waiting[0] = bytes.subarray(written);
      }
    } catch (error) {
      // Any other error means that nobody is left to read it.
      if (codeOf(error) === 'EAGAIN') this.#retry = setTimeout(() => this.#flush(), RETRY_MS).unref();
    }
    if (this.#retry) return;
    this.#waiting = [];
    for (const onTaken of this.#onTaken.splice(0)) onTaken();
  }
}
