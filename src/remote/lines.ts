import type { Readable } from 'node:stream';

const NEWLINE = 0x0a;

/**
 * The lines of a stream, which stays open for writing. A line over `mostBytes` is given as null as soon as it is
 * that long, and the rest of it is skipped. A broken stream simply ends.
 */
export async function* readLines(stream: Readable, mostBytes = Infinity): AsyncGenerator<string | null> {
  let parts: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of stream.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      for (let start = 0; start < chunk.length; ) {
        const found = chunk.indexOf(NEWLINE, start);
        const end = found < 0 ? chunk.length : found;
        if (bytes <= mostBytes) {
          parts.push(chunk.subarray(start, end));
          bytes += end - start;
          if (bytes > mostBytes) yield null;
        }
        if (found >= 0) {
          if (bytes <= mostBytes) yield Buffer.concat(parts).toString();
          [parts, bytes] = [[], 0];
        }
        start = end + 1;
      }
    }
  } catch {
    return;
  }
  if (bytes > 0 && bytes <= mostBytes) yield Buffer.concat(parts).toString();
}
