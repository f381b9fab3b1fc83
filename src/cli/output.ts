import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import { libc } from '../base/native.js';
import type { Events, Exit } from '../events.js';
import type { RunningCommands } from '../exec/running-commands.js';
import { statusOf } from '../process/child.js';
import type { Project } from '../project/project.js';
import { NO_COLOUR, type Palette, paletteFor } from '../report/colour.js';
import { Labels } from '../report/labels.js';
import { Printer } from '../report/printer.js';
import { View } from '../report/view.js';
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

/** What is printed: this process's session, or the spotter that it is attached to. */
interface Source {
  events: Events;
  commands: RunningCommands;
  project(): Project;
  /** Called when nobody reads any more, as in `spotter | head -1`. */
  stop(): unknown;
}

/** Prints a session's events, and stops it when nobody reads them any more. */
export async function report(session: Session, options: ReportOptions): Promise<View> {
  const { outputFd = 1 } = options;
  const { runner } = session;
  const { commands } = runner;
  const source = { events: session, commands, project: () => session.project, stop: () => session.stop() };
  const view = openView(source, { ...options, palette: await paletteFor(2) });
  if (outputFd === 1) runner.options.relay = true;
  if (view.screen.printer.device.isTerminal) fitTerminals(runner, view.screen);

  // Commands write to stdout themselves, so spotter has to ask whether it is still open.
  if (stdoutIsPipe()) {
    const stopIfUnread = (exit: Exit) => readerHasGone(exit) && queueMicrotask(() => void session.stop());
    session.on('result', stopIfUnread).on('server', stopIfUnread);
  }
  return view;
}

export function openView(
  { events, commands, project, stop }: Source,
  options: ReportOptions & { palette: Palette },
): View {
  const { hasKeys = () => false, outputFd = 1, palette } = options;
  const print = (fd: 1 | 2, text: string) => {
    if (!write(fd, text)) queueMicrotask(stop);
  };
  const json = project().settings.json && outputFd === 1;
  const isOnTerminal = outputFd === 1 && isatty(1) && process.env.TERM !== 'dumb';
  const printer = new Printer({
    say: (text) => print(2, text),
    output: (text) => print(outputFd, text),
    isTerminal: isOnTerminal,
    saysOnTerminal: isatty(2),
    size: () => (isOnTerminal && [...commands.all].every((command) => command.captured) ? terminalSize() : undefined),
  });
  commands.onChange(({ captured }) => captured || printer.forgetScreen());
  // Output that goes to a file gets no colour from a terminal that has only the messages.
  const isPlain = isatty(2) && !isatty(outputFd) && process.env.FORCE_COLOR === undefined;
  const labels = new Labels(isPlain ? NO_COLOUR : palette, () => (isOnTerminal ? terminalSize()?.columns : undefined));
  const updateLabels = () => labels.setGroups(project().groupNames, [...project().groups.keys()]);
  updateLabels();
  // A server with `input` is about to say that the keyboard is its own.
  const offersKeys = () => hasKeys() && !project().rules.some(({ input }) => input);
  const view = new View({ palette, labels, printer, settings: () => project().settings, hasKeys: offersKeys });
  let stopped = false;
  events.on('event', (event) => {
    if (event.type === 'reload') updateLabels();
    // A notifier may still warn after the last event.
    if (json && !stopped) print(1, `${JSON.stringify(event)}\n`);
    stopped ||= event.type === 'stop';
    view.onEvent(event, !json || ['ready', 'warning', 'error'].includes(event.type));
  });
  return view;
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
