import { isatty } from 'node:tty';
import { write } from '../write.js';
import type { Notifier } from './notice.js';

// xterm's stack of titles. A terminal without one ignores these.
const SAVE_TITLE = '\x1b[22;2t';
const RESTORE_TITLE = '\x1b[23;2t';

const remedy = 'Run spotter on a terminal, or leave it out of --notify.';

export function bell(): Notifier {
  return { remedy, send: async () => writeCodes('\x07') };
}

export function title(): Notifier {
  let saved = false;
  return {
    remedy,
    async send(notice) {
      if (process.env.TERM === 'dumb') throw new Error('this terminal has no title');
      writeCodes(`${saved ? '' : SAVE_TITLE}\x1b]2;${notice.title}\x07`);
      // Unlike `close`, this also follows a second Ctrl-C.
      if (!saved) process.once('exit', () => write(2, RESTORE_TITLE));
      saved = true;
    },
  };
}

function writeCodes(codes: string): void {
  if (!isatty(2)) throw new Error('stderr is not a terminal');
  write(2, codes);
}
