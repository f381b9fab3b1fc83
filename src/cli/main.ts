import { readArguments } from './arguments.js';
import { watch } from './commands/watch.js';
import { fail, onUncaught } from './faults.js';
import type { Arguments } from './options.js';
import { exit } from './signals.js';

export async function main(argv: string[]): Promise<never> {
  process.on('uncaughtException', onUncaught);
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
    case 'status':
    case 'wait':
    case 'restart':
      return (await import('./commands/steer.js')).steer(args);
    case 'logs':
      return (await import('./commands/logs.js')).logs(args);
    case 'stop':
      return (await import('./commands/stop.js')).stop(args);
    case 'engine':
      return (await import('./commands/engine.js')).engine(args);
    default:
      return watch(args);
  }
}
