import { parseArgs } from 'node:util';
import { type Arguments, interpret, OPTIONS, type Split } from './options.js';

/** Undefined if there is nothing left to do, as after `--help`. */
export async function readArguments(argv: string[]): Promise<Arguments | undefined> {
  const split = splitPlain(argv) ?? (await (await import('./usage.js')).splitWithYargs(argv));
  return split && interpret(split);
}

/** Loading yargs takes longer than all the rest of the start, so it is left for help, completion and mistakes. */
function splitPlain(args: string[]): Split | undefined {
  const options = Object.fromEntries(
    OPTIONS.map(({ name, alias, flag }) => [
      name,
      { type: flag ? 'boolean' : 'string', multiple: true, ...(alias && { short: alias }) } as const,
    ]),
  );
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    return positionals[0] === 'completion' || args.some((arg) => /^-\w+=/.test(arg))
      ? undefined
      : { values, words: positionals };
  } catch {
    return undefined;
  }
}
