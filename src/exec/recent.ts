import { cleanText } from '../base/terminal-text.js';

const NEWLINE = 0x0a;

/** The last bytes of some output, in a ring that never grows past its size. */
export class Recent {
  #ring = Buffer.alloc(0);
  #written = 0;
  #writer: number | undefined;

  constructor(readonly mostBytes: number) {}

  /** A line that one `writer` has left open is ended when another writes. */
  write(bytes: Buffer, writer = 0): void {
    const isMidLine = this.#written > 0 && this.#ring[(this.#written - 1) % this.mostBytes] !== NEWLINE;
    if (isMidLine && writer !== this.#writer) this.#put(Buffer.of(NEWLINE));
    this.#writer = writer;
    this.#put(bytes.subarray(-this.mostBytes));
  }

  /** Whole lines, without colours or cursor movements. */
  text(): string {
    if (this.#written <= this.mostBytes) return cleanText(this.#ring.toString('utf8', 0, this.#written));
    const seam = this.#written % this.mostBytes;
    const bytes = Buffer.concat([this.#ring.subarray(seam), this.#ring.subarray(0, seam)]);
    return cleanText(bytes.toString('utf8', bytes.subarray(0, -1).indexOf(NEWLINE) + 1));
  }

  #put(bytes: Buffer): void {
    const needed = Math.min(this.#written + bytes.length, this.mostBytes);
    if (needed > this.#ring.length) this.#ring = Buffer.concat([this.#ring], Math.min(2 * needed, this.mostBytes));
    const fitted = bytes.copy(this.#ring, this.#written % this.mostBytes);
    bytes.copy(this.#ring, 0, fitted);
    this.#written += bytes.length;
  }
}
