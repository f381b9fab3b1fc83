import { DirectiveError } from '../directives/diagnostic.js';
import { messageOf, SpotterError, UsageError } from '../errors.js';
import { paletteFor } from '../report/colour.js';
import { write } from '../report/write.js';
import { readArguments } from './arguments.js';
import { watch } from './commands/watch.js';
import type { Arguments } from './options.js';
import { exit } from './signals.js';

export async function main(argv: string[]): Promise<never> {
  // The reaper ends whatever is still running.
  process.on('uncaughtException', (error) => void fail(error));
  try {
    const args = await readArguments(argv);
    return exit(args ? await dispatch(args) : 0);
  } catch (error) {
    return fail(error);
  }
}

/** Resolves with the exit code. */
async function dispatch(args: Arguments): Promise<number> {
  switch (args.subcommand) {
    case 'run':
      return (await import('./commands/run.js')).run(args);
    case 'check':
      return (await import('./commands/check.js')).check(args);
    case 'explain':
      return (await import('./commands/explain.js')).explain(args);
    case 'init':
      return (await import('./commands/init.js')).init(args);
    case 'remote':
      return (await import('./commands/remote.js')).remote(args);
    case 'engine':
      return (await import('./commands/engine.js')).engine(args);
    default:
      return watch(args);
  }
}

async function fail(error: unknown): Promise<never> {
  const { red, bold } = await paletteFor(2);
  const prefix = error instanceof DirectiveError ? '' : `${red(bold('error:'))} `;
  const debug = process.argv.includes('--debug');
  const unexpected = debug ? `\n${(error as Error | undefined)?.stack}` : '\nRun with --debug to see where it arose.';
  write(2, `${prefix}${messageOf(error)}${error instanceof SpotterError ? '' : unexpected}\n`);
  return exit(error instanceof UsageError ? 2 : 1);
}
