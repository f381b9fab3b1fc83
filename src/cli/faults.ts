import { fileURLToPath } from 'node:url';
import { messageOf, SpotterError, UsageError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { DirectiveError } from '../directives/diagnostic.js';
import { paletteFor } from '../report/colour.js';
import { write } from '../report/write.js';
import type { Session } from '../session.js';
import { exit } from './signals.js';

// A timer may throw the same error for ever.
const MOST_REPORTS = 20;

let guarded: Session | undefined;
const reported = new Set<string>();

/** Plugins run in this process, and can throw outside any call, exit, or leave a promise unsettled. */
export function guardAgainstPlugins(session: Session): void {
  guarded = session;
  const exitProcess = process.exit.bind(process);
  process.exit = (code) => {
    const error = new Error('it has called process.exit()');
    if (session.blamePlugin(error)) throw error;
    return exitProcess(code);
  };
  process.once('beforeExit', () => {
    const message = "a plugin's promise can never settle, so spotter stops. Have it resolve or reject.";
    session.emit({ type: 'error', message });
    void session.stop();
  });
}

/**
 * Only a fault in spotter's own code ends it, since its verdicts could no longer be trusted. The reaper then ends
 * whatever is still running. Any other fault is an extra's: a plugin's package, or a connection inside Node.
 */
export function onUncaught(error: unknown): void {
  if (guarded?.blamePlugin(error)) return;
  if (!guarded || isFromSpotter(error)) return void fail(error);
  const message = `a plugin or a connection has failed, and spotter goes on: ${printable(messageOf(error))}`;
  if (reported.has(message) || reported.size >= MOST_REPORTS) return;
  reported.add(message);
  guarded.emit({ type: 'error', message });
}

function isFromSpotter(error: unknown): boolean {
  return error instanceof Error && String(error.stack).includes(fileURLToPath(new URL('.', import.meta.url)));
}

export async function fail(error: unknown): Promise<never> {
  const { red, bold } = await paletteFor(2);
  const prefix = error instanceof DirectiveError ? '' : `${red(bold('error:'))} `;
  const debug = process.argv.includes('--debug');
  const unexpected = debug ? `\n${(error as Error | undefined)?.stack}` : '\nRun with --debug to see where it arose.';
  write(2, `${prefix}${messageOf(error)}${error instanceof SpotterError ? '' : unexpected}\n`);
  return exit(error instanceof UsageError ? 2 : 1);
}
