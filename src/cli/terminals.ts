import { isatty } from 'node:tty';
import type { Runner } from '../exec/runner.js';
import type { RunningCommand } from '../exec/running-commands.js';
import type { TerminalSize } from '../process/child.js';
import type { Screen } from '../report/terminal.js';

// However narrow the terminal, a program needs some room.
const NARROWEST = 20;

/** The size of the terminal that commands' output is printed on, if it is one. */
export function terminalSize(): TerminalSize | undefined {
  if (!isatty(1)) return undefined;
  const { columns, rows } = process.stdout;
  return { columns: columns || 80, rows: rows || 24 };
}

/** Gives commands terminals of their own, as wide as the room beside their labels. */
export function fitTerminals(runner: Runner, screen: Screen): void {
  let following = false;
  runner.options.terminal = (group) => {
    if (!following)
      process.stdout.on('resize', () => runner.commands.all.forEach((command) => void refit(command, screen)));
    following = true;
    return sizeBeside(screen.labels.of(group).width);
  };
}

/** Call when the room for a command has changed. */
export function refit({ info, child }: RunningCommand, { labels, holder }: Screen): void {
  const size = sizeBeside(holder?.id === info.id && holder.hasScreen ? 0 : labels.of(info.group).width);
  if (size) child?.resize(size);
}

function sizeBeside(labelWidth: number): TerminalSize | undefined {
  const size = terminalSize();
  return size && { ...size, columns: Math.max(size.columns - labelWidth, NARROWEST) };
}
