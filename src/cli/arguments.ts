import { parseArgs } from 'node:util';
import { isCommand, isProgram } from './one-liner.js';
import { type Arguments, FOR_LOGS, interpret, OPTIONS, type Split, SUBCOMMANDS } from './options.js';
import { isDirectiveFile } from './selection.js';

const PARSED = Object.fromEntries(
  OPTIONS.map(({ name, alias, flag }) => [
    name,
    { type: flag ? 'boolean' : 'string', multiple: true, ...(alias && { short: alias }) } as const,
  ]),
);

/** Undefined if there is nothing left to do, as after `--help`. */
export async function readArguments(argv: string[]): Promise<Arguments | undefined> {
  const { own, command } = splitOffCommand(spellOutFollow(argv));
  const split = splitPlain(own) ?? (await (await import('./usage.js')).splitWithYargs(own));
  return split && interpret({ ...split, command });
}

/** After `logs`, `-f` means what it does to tail and docker, also in `-fn 20`. */
function spellOutFollow(args: string[]): string[] {
  if (!args.includes('logs') || isDirectiveFile('logs')) return args;
  const { tokens } = parseArgs({ args, options: PARSED, allowPositionals: true, strict: false, tokens: true });
  const first = tokens.find(({ kind }) => kind !== 'option');
  if (first?.kind !== 'positional' || first.value !== 'logs') return args;
  return args.flatMap((arg, index) =>
    index > first.index && /^-f(n\d*)?$/.test(arg) ? ['--follow', ...(arg === '-f' ? [] : [`-${arg.slice(2)}`])] : arg,
  );
}

/** Parts spotter's own arguments from a command after `--`, or from a program and its arguments. */
function splitOffCommand(args: string[]): { own: string[]; command?: Split['command'] } {
  const { tokens } = parseArgs({ args, options: PARSED, allowPositionals: true, strict: false, tokens: true });
  const first = tokens.find((token) => token.kind === 'positional');
  const dashes = tokens.find(({ kind }) => kind === 'option-terminator')?.index ?? Infinity;
  const completes = args.includes('--get-yargs-completions');
  if (!first || completes || (first.index < dashes && Object.hasOwn(SUBCOMMANDS, first.value))) return { own: args };

  if (first.index < dashes && isProgram(first.value)) {
    // What follows is the program's, unless all of it is for spotter.
    const rest = args.slice(first.index + 1, dashes);
    const split = splitPlain(rest);
    const isForLogs = OPTIONS.some(({ name, group }) => group === FOR_LOGS && split?.values[name]);
    const isOwn = split?.words.length === 0 && !isForLogs;
    const words = [first.value, ...args.slice(isOwn ? dashes + 1 : first.index + 1)];
    return { own: [...args.slice(0, first.index), ...(isOwn ? rest : [])], command: { words, afterDashes: false } };
  }
  const [name, ...rest] = args.slice(dashes + 1);
  const isSubcommand = first.index > dashes && ['run', 'check', 'explain', 'remote', 'engine'].includes(first.value);
  if (name === undefined || isSubcommand || !isCommand(name)) return { own: args };
  return { own: args.slice(0, dashes), command: { words: [name, ...rest], afterDashes: true } };
}

/** Loading yargs takes longer than all the rest of the start, so it is left for help, completion and mistakes. */
function splitPlain(args: string[]): Split | undefined {
  try {
    const { values, positionals } = parseArgs({ args, options: PARSED, allowPositionals: true });
    return positionals[0] === 'completion' || args.some((arg) => /^-\w+=/.test(arg))
      ? undefined
      : { values, words: positionals };
  } catch {
    return undefined;
  }
}
