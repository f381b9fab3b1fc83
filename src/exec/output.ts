import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { StringDecoder } from 'node:string_decoder';
import { messageOf } from '../base/errors.js';
import { join } from '../base/paths.js';
import { cleanText } from '../base/terminal-text.js';
import { type Emit, inGroup, type RunInfo } from '../events.js';

// Beyond this, output waits in a file, so that memory stays flat.
const MOST_IN_MEMORY_BYTES = 1024 * 1024;

/** A command's captured output. It becomes `output` events at once if `live`, and otherwise on `show`. */
export class Output {
  /** The command has a terminal of its own, so its output is made for one. */
  isFromTerminal = false;
  readonly #decoder = new StringDecoder();
  #chunks: Buffer[] = [];
  #chunkBytes = 0;
  #fd: number | undefined;
  #fileBytes = 0;
  #live: boolean;
  #keep: boolean;

  constructor(
    readonly info: RunInfo,
    readonly emit: Emit,
    { live, keep = false }: { live: boolean; keep?: boolean },
  ) {
    this.#live = live;
    this.#keep = keep;
  }

  readonly write = (bytes: Buffer): void => {
    if (this.#live) this.#say(this.#decoder.write(bytes));
    if (!this.#keep) return;
    this.#chunks.push(Buffer.from(bytes));
    this.#chunkBytes += bytes.length;
    if (this.#chunkBytes > MOST_IN_MEMORY_BYTES) this.#spill();
  };

  show(): void {
    if (!this.#live) this.each((bytes) => this.#say(this.#decoder.write(bytes)));
    this.#live = true;
  }

  /** Passes all that was kept to `take`, piece by piece. */
  each(take: (bytes: Buffer) => void): void {
    if (this.#fd !== undefined) {
      const buffer = Buffer.allocUnsafe(64 * 1024);
      for (let offset = 0; offset < this.#fileBytes; offset += buffer.length) {
        take(
          buffer.subarray(0, readSync(this.#fd, buffer, 0, Math.min(buffer.length, this.#fileBytes - offset), offset)),
        );
      }
    }
    for (const chunk of this.#chunks) take(chunk);
  }

  /** Like `each`, but as text for a file: without what only a terminal understands. */
  eachPlain(take: (piece: Buffer | string) => void): void {
    if (!this.isFromTerminal) {
      this.each(take);
      return;
    }
    const decoder = new StringDecoder();
    let text = '';
    this.each((bytes) => {
      text += decoder.write(bytes);
      // The last lines may yet be drawn over.
      const end = text.length > MOST_IN_MEMORY_BYTES ? text.lastIndexOf('\n') + 1 || text.length : 0;
      if (end > 0) take(cleanText(text.slice(0, end)));
      text = text.slice(end);
    });
    take(cleanText(text + decoder.end()));
  }

  close(): void {
    if (this.#live) this.#say(this.#decoder.end());
    if (this.#fd !== undefined) closeSync(this.#fd);
  }

  #say(text: string): void {
    if (text !== '') this.emit({ type: 'output', id: this.info.id, ...inGroup(this.info.group), text });
  }

  #spill(): void {
    try {
      this.#fd ??= openUnnamedFile();
      for (const chunk of this.#chunks) writeFileSync(this.#fd, chunk);
      this.#fileBytes += this.#chunkBytes;
      this.#chunks = [];
      this.#chunkBytes = 0;
    } catch (error) {
      const message = `cannot hold more output (${messageOf(error)}), so it is shown. Set TMPDIR to a folder with room.`;
      this.emit({ type: 'warning', message });
      this.show();
      this.#keep = false;
    }
  }
}

/** Without a name it cannot be left behind. */
function openUnnamedFile(): number {
  // Not in a folder of its own, which Windows would not remove while the file is open.
  const path = join(tmpdir(), `spotter-${crypto.randomUUID()}`);
  const fd = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return fd;
}
