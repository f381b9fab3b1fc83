import { closeSync, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { StringDecoder } from 'node:string_decoder';
import { messageOf } from '../../base/errors.js';
import { join } from '../../base/paths.js';
import { printable } from '../../base/text.js';
import { statPath } from '../../watch/stamp.js';
import type { Case } from './case.js';
import { readJson } from './json.js';
import { readJunit } from './junit.js';
import { tokensOf } from './xml.js';

// JSON is parsed whole, in several times its size. XML is read piece by piece.
const LARGEST_JSON_MB = 32;
const HEAD_BYTES = 4096;

/** The file behind `{report}`, for one run. It does not exist yet, so an old report cannot be taken for a new one. */
export class ReportFile {
  readonly #folder = mkdtempSync(join(tmpdir(), 'spotter-report-'));
  readonly path = join(this.#folder, 'report');

  /** A string says why there are no cases to read. */
  read(): Case[] | string {
    const found = statPath(this.path);
    if (found?.kind !== 'file') return 'the runner wrote no report';
    const { size } = found.stats;
    let fd: number | undefined;
    try {
      fd = openSync(this.path, 'r');
      const head = readerOf(fd)(HEAD_BYTES)?.trim();
      if (!head && size <= HEAD_BYTES) return 'the runner wrote no report';
      if (!head?.startsWith('{')) return readJunit(tokensOf(readerOf(fd)));
      if (size > LARGEST_JSON_MB * 2 ** 20)
        return `the report is JSON of over ${LARGEST_JSON_MB} MB (JUnit XML has no limit)`;
      return readJson(readerOf(fd)(size)?.trim() ?? '');
    } catch (error) {
      const reason = printable(messageOf(error).split('\n')[0]?.slice(0, 100) ?? '');
      return `the report is not JUnit XML, nor Jest's or RSpec's JSON (${reason})`;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  remove(): void {
    rmSync(this.#folder, { recursive: true, force: true });
  }
}

/** Gives a file's text piece by piece from its start, and then undefined. */
function readerOf(fd: number): (bytes: number) => string | undefined {
  const decoder = new StringDecoder();
  let position = 0;
  return (bytes) => {
    const buffer = Buffer.allocUnsafe(bytes);
    const length = readSync(fd, buffer, 0, bytes, position);
    position += length;
    return length > 0 ? decoder.write(buffer.subarray(0, length)) : undefined;
  };
}
