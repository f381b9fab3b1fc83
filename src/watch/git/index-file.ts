import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { join } from '../../base/paths.js';
import { readIfThere } from '../../base/read.js';
import { Names } from './names.js';
import type { Repository } from './repository.js';

// The format is that of gitformat-index(5). Starting `git ls-files` would take several times as long, and need git.
const HEADER_BYTES = 12;
const STAT_BYTES = 40;
const EXTENDED_FLAG = 0x40;
// The file is read through a window, since most of it is hashes and times.
const WINDOW_BYTES = 256 * 1024;
const LONGEST_ENTRY_BYTES = 64 * 1024;
// Version 4 shares the start of a name with the one before, so a small file could stand for gigabytes of names.
const MOST_GROWTH = 32;

/** The paths in git's index. None if it is missing or broken. */
export function readIndex({ gitDir, commonDir }: Repository): Names {
  const hashBytes = /^\s*objectformat\s*=\s*"?sha256/im.test(readIfThere(join(commonDir, 'config'))) ? 32 : 20;
  try {
    const { names, link } = readFile(join(gitDir, 'index'), hashBytes);
    const shared = link?.toString('hex', 0, hashBytes);
    if (!link || !shared || /^0+$/.test(shared)) return names;
    // A split index lists what differs from a shared one. An entry without a name only replaces the hash of another.
    const base = readFile(join(gitDir, `sharedindex.${shared}`), hashBytes).names;
    const deleted = setBits(link.subarray(hashBytes), base.count);
    const kept = list(base).filter((_, index) => !deleted.has(index));
    return Names.of([...kept, ...list(names).filter(({ length }) => length > 0)]);
  } catch {
    return Names.NONE;
  }
}

function readFile(path: string, hashBytes: number): { names: Names; link: Buffer | undefined } {
  // A pipe in its place must not block.
  const fd = openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
  try {
    const { size } = fstatSync(fd);
    const { names, end } = readEntries(fd, size, hashBytes);
    for (let at = end; at + 8 + hashBytes <= size; ) {
      const head = readAt(fd, at, 8);
      const length = Math.min(head.readUInt32BE(4), size);
      const signature = head.toString('latin1', 0, 4);
      if (!/^[a-z]{4}$/i.test(signature)) break;
      if (signature === 'link') return { names, link: readAt(fd, at + 8, length) };
      at += 8 + length;
    }
    return { names, link: undefined };
  } finally {
    closeSync(fd);
  }
}

function readEntries(fd: number, size: number, hashBytes: number): { names: Names; end: number } {
  const header = readAt(fd, 0, HEADER_BYTES);
  const [version, count] = [header.readUInt32BE(4), header.readUInt32BE(8)];
  const flagsAt = STAT_BYTES + hashBytes;
  if (header.toString('latin1', 0, 4) !== 'DIRC' || version < 2 || version > 4 || count * flagsAt > size) {
    throw new Error('not an index');
  }
  const window = Buffer.allocUnsafeSlow(Math.min(size, WINDOW_BYTES));
  const bounds = new Uint32Array(count + 1);
  // Pages that are never written take no memory.
  let bytes = Buffer.allocUnsafeSlow(size + LONGEST_ENTRY_BYTES);
  let [windowStart, filled, at, written] = [HEADER_BYTES, 0, 0, 0];

  for (let index = 0; index < count; index++) {
    if (filled - at < LONGEST_ENTRY_BYTES && windowStart + filled < size) {
      windowStart += at;
      filled = readSync(fd, window, 0, window.length, windowStart);
      at = 0;
    }
    if (bytes.length - written < LONGEST_ENTRY_BYTES) bytes = Buffer.concat([bytes], 2 * bytes.length);
    const start = at;
    at += flagsAt + ((window[at + flagsAt] ?? 0) & EXTENDED_FLAG ? 4 : 2);
    if (version === 4) {
      // The name is the previous one, less so many bytes, and then what follows.
      let dropped = (window[at] ?? 0) & 0x7f;
      while ((window[at++] ?? 0) & 0x80) dropped = ((dropped + 1) << 7) | ((window[at] ?? 0) & 0x7f);
      const keptEnd = written - dropped;
      if (dropped < 0 || written > MOST_GROWTH * size) throw new Error('the index is damaged');
      for (let from = bounds[index - 1] ?? 0; from < keptEnd; from++) bytes[written++] = bytes[from] ?? 0;
    }
    for (let byte = window[at++]; byte; byte = window[at++]) bytes[written++] = byte;
    if (at > filled || written > bytes.length) throw new Error('the index is cut off');
    if (version < 4) at += (start - at) & 7;
    bounds[index + 1] = written;
  }
  return { names: new Names(bytes.subarray(0, written), bounds), end: windowStart + at };
}

/** Reads an EWAH bitmap: each marker word stands for a run of equal bits, and says how many plain words follow. */
function setBits(bitmap: Buffer, limit: number): Set<number> {
  const bits = new Set<number>();
  const words = bitmap.length < 8 ? 0 : bitmap.readUInt32BE(4);
  let [position, plainWords] = [0, 0];
  for (let index = 0; index < words; index++) {
    const word = bitmap.readBigUInt64BE(8 + 8 * index);
    const plain = plainWords-- > 0;
    const length = plain ? 64 : 64 * Number((word >> 1n) & 0xffffffffn);
    for (let bit = 0; bit < length && position + bit < limit; bit++) {
      if ((plain ? word >> BigInt(bit) : word) & 1n) bits.add(position + bit);
    }
    position += length;
    if (!plain) plainWords = Number(word >> 33n);
  }
  return bits;
}

function readAt(fd: number, position: number, length: number): Buffer {
  const buffer = Buffer.alloc(length);
  return buffer.subarray(0, readSync(fd, buffer, 0, length, position));
}

function list(names: Names): Buffer[] {
  return Array.from({ length: names.count }, (_, index) => names.at(index));
}
