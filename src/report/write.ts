import { writeSync } from 'node:fs';
import { codeOf } from '../base/errors.js';
import { sleepSync } from '../base/sleep.js';
import { platform } from '../process/platform.js';

const RETRY_MS = 2;

// The footer stands one row below the cursor, which stays where the output goes on. So no mode of the terminal is
// changed, and however a resize wraps the footer, all of it is still below the cursor.
const ERASE_FOOTER = '\x1b7\x1b[E\x1b[J\x1b8';
let footer = '';
// Output that follows other output this closely is gathered, so that a flood does not draw the footer for each piece.
// A write that is larger than the terminal's buffer would have spotter and the terminal wait for each other in turn.
const GATHER = { ms: 10, most: 8 * 1024 };
let gathered = '';
let timer: NodeJS.Timeout | undefined;

/** Keeps a line below all that is written from now on; an empty one removes it. Only for a terminal. */
export function setFooter(line: string): void {
  // Down, scrolling if need be, and back; then the line, with wrapping off.
  const codes = line && `\x1bD\x1b[A\x1b7\x1b[E\x1b[?7l${line}\x1b[?7h\x1b8`;
  if (codes !== footer) flush();
  if (codes !== footer) put(2, (footer && ERASE_FOOTER) + codes);
  footer = codes;
}

/**
 * Without a footer, writes before it returns, so that spotter's lines and the commands' stay in order, and a slow reader slows
 * the writer instead of filling memory. Returns false if nobody can read it any more.
 */
export function write(fd: 1 | 2, text: string): boolean {
  if (!footer) return put(fd, text);
  if (fd === 2) return flush() && put(fd, ERASE_FOOTER + text + footer);
  gathered += text;
  if (timer && gathered.length < GATHER.most) return true;
  timer ??= setTimeout(() => {
    timer = undefined;
    flush();
  }, GATHER.ms);
  return flush();
}

function flush(): boolean {
  const text = gathered;
  gathered = '';
  return text === '' || put(1, ERASE_FOOTER + text + footer);
}

function put(fd: 1 | 2, text: string): boolean {
  if (platform.writeToConsole?.(fd, text)) return true;
  const bytes = Buffer.from(text);
  for (let offset = 0; offset < bytes.length; ) {
    try {
      offset += writeSync(fd, bytes, offset);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') return false;
      // A command has made the shared descriptor non-blocking.
      sleepSync(RETRY_MS);
    }
  }
  return true;
}
