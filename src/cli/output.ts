import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import { libc } from '../base/native.js';
import type { Exit } from '../events.js';
import { statusOf } from '../process/child.js';
import { paletteFor } from '../report/colour.js';
import { Labels } from '../report/labels.js';
import { Printer } from '../report/printer.js';
import { type Screen, TerminalReporter } from '../report/terminal.js';
import { write } from '../report/write.js';
import type { Session } from '../session.js';
import { fitTerminals, terminalSize } from './terminals.js';

// From <poll.h>.
const POLLERR = 0x8;
const POLLHUP = 0x10;

export interface ReportOptions {
  hasKeys?(): boolean;
  outputFd?: 1 | 2;
}

/** Prints a session's events, and stops it when nobody reads them any more, as in `spotter | head -1`. */
export async function report(session: Session, options: ReportOptions): Promise<Screen> {
  const { hasKeys = () => false, outputFd = 1 } = options;
  const { runner } = session;
  const print = (fd: 1 | 2, text: string) => {
    if (!write(fd, text)) queueMicrotask(() => void session.stop());
  };
  const palette = await paletteFor(2);
  const json = session.project.settings.json && outputFd === 1;
  const isOnTerminal = outputFd === 1 && isatty(1) && process.env.TERM !== 'dumb';
  const printer = new Printer({
    say: (text) => print(2, text),
    output: (text) => print(outputFd, text),
    isTerminal: isOnTerminal,
    columns: () =>
      isOnTerminal && [...runner.commands.all].every((command) => command.captured)
        ? terminalSize()?.columns
        : undefined,
  });
  // Output that goes to a file gets no colour from a terminal that has only the messages.
  const labels = new Labels(isatty(2) && !isatty(outputFd) ? await paletteFor(outputFd) : palette);
  const follow = () => labels.follow(session.project.groupNames, [...session.project.groups.keys()]);
  follow();
  const screen: Screen = { palette, labels, printer, settings: () => session.project.settings, hasKeys };
  const terminal = new TerminalReporter(screen);
  let stopped = false;
  session.on('event', (event) => {
    if (event.type === 'reload') follow();
    // A notifier may still warn after the last event.
    if (json && !stopped) print(1, `${JSON.stringify(event)}\n`);
    stopped ||= event.type === 'stop';
    if (!json || ['ready', 'warning', 'error'].includes(event.type)) terminal.hear(event);
  });
  if (outputFd === 1) runner.options.relay = true;
  if (isOnTerminal) fitTerminals(runner, screen);

  // Commands write to stdout themselves, so spotter has to ask whether it is still open.
  if (stdoutIsPipe()) {
    const stopIfUnread = (exit: Exit) => readerHasGone(exit) && queueMicrotask(() => void session.stop());
    session.on('result', stopIfUnread).on('server', stopIfUnread);
  }
  return screen;
}

function stdoutIsPipe(): boolean {
  try {
    // As a bigint it stays out of the way of `require`: see `lazy`.
    const stdout = fstatSync(1, { bigint: true });
    return stdout.isFIFO() || stdout.isSocket();
  } catch {
    // Windows does not describe every handle.
    return false;
  }
}

let poll: ((entry: Int16Array, count: number, timeoutMs: number) => number) | null | undefined;

function readerHasGone(exit: Exit): boolean {
  try {
    if (poll === undefined) poll = libc().func('int poll(void *fds, unsigned long count, int timeout)');
  } catch {
    poll = null;
  }
  if (!poll) return statusOf(exit) === statusOf({ code: null, signal: 'SIGPIPE' });
  // struct pollfd: the descriptor, the events asked for, and those that hold.
  const entry = new Int16Array(new Int32Array([1, 0]).buffer);
  return poll(entry, 1, 0) > 0 && ((entry[3] ?? 0) & (POLLERR | POLLHUP)) !== 0;
}
