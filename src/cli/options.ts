import { UsageError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { Problem } from '../directives/diagnostic.js';
import { applySetting, optionName, SETTING_KEYS, SETTINGS, type Settings } from '../directives/settings.js';
import { readPositiveTime } from '../directives/values.js';
import type { ProjectOptions } from '../project/project.js';
import { oneLiner, refuseHabits } from './one-liner.js';
import { isDirectiveFile, selectedBy, withWords } from './selection.js';

export const SUBCOMMANDS = {
  run: { words: '[path...]', describe: 'Run the rules once, as if these files (default: all) were modified' },
  check: { words: '', describe: 'Report every error in the directive files, and rules that match no file' },
  explain: { words: '<path>', describe: 'Say what a change to this path would run, and why not the rest' },
  status: { words: '', describe: 'Show the groups and servers of the spotter that runs in this folder' },
  wait: {
    words: '[word...]',
    describe: 'Wait until every save so far has run, in these groups or all; 1 if any fails',
  },
  restart: { words: '[word...]', describe: 'Run a group from its top' },
  logs: { words: '[word...]', describe: 'Print the recent output of these groups, or of all' },
  stop: { words: '[word...]', describe: 'Stop these groups until they are restarted; without a name, stop spotter' },
  init: { words: '', describe: "Write a .spotter from this project's watch scripts, or a starter" },
  remote: { words: '[word...]', describe: 'Send a command to the spotter in this folder; without words, relay stdin' },
  engine: { words: '', describe: 'Take the same commands on stdin, without watching' },
  completion: { words: '', describe: 'Print a completion script for bash or zsh' },
};

/** These came later than directive files could have their names. */
const YIELDING = ['status', 'wait', 'restart', 'logs', 'stop'];

export type Subcommand = keyof typeof SUBCOMMANDS;

export interface Option {
  name: string;
  alias?: string;
  group: string;
  describe: string;
  flag?: boolean;
}

export const FOR_LOGS = 'For "logs"';

export const OPTIONS: Option[] = [
  { name: 'file', alias: 'f', group: 'Directives', describe: 'A directive file (repeatable)' },
  { name: 'directive', alias: 'e', group: 'Directives', describe: 'An inline directive (repeatable)' },
  { name: 'watch', alias: 'w', group: 'Directives', describe: 'What a command after -- restarts for (repeatable)' },
  ...SETTING_KEYS.map((key) => ({ ...SETTINGS[key], name: optionName(key) })),
  { name: 'detach', flag: true, group: 'Running', describe: 'Start in the background, and return as "wait" does' },
  { name: 'separate', flag: true, group: 'Running', describe: 'Do not attach to a spotter that is running already' },
  { name: 'follow', flag: true, group: FOR_LOGS, describe: 'Keep printing new output; also -f' },
  { name: 'lines', alias: 'n', group: FOR_LOGS, describe: 'Only the last so many lines of each group' },
  { name: 'new', flag: true, group: FOR_LOGS, describe: 'Only what came since the last save or restart' },
  { name: 'since', group: 'For "run"', describe: 'Take the files that differ from this git ref' },
  { name: 'timeout', group: 'For "wait", "restart" and --detach', describe: 'Give up after this long, such as 30s' },
];

/** A command line, split up: every value of each long option, and the other words. */
export interface Split {
  values: Record<string, unknown>;
  words: string[];
  /** A command after `--`, or a program with its arguments. */
  command?: { words: string[]; afterDashes: boolean } | undefined;
}

export interface Arguments {
  subcommand?: Subcommand;
  /** The words after the subcommand. */
  words: string[];
  options: ProjectOptions;
  since?: string;
  timeoutMs?: number;
  detach: boolean;
  separate: boolean;
  logs: { follow: boolean; lines: number; fresh: boolean };
}

export function interpret({ values, words, command }: Split): Arguments {
  const given = (name: string) => [values[name] ?? []].flat().map(String);
  const [first = '', ...rest] = words;
  const isGroup = () => selectedBy({ files: given('file'), directives: given('directive') }, [first]).length > 0;
  const yields = YIELDING.includes(first) && (isDirectiveFile(first) || (first === 'stop' && isGroup()));
  const isSubcommand = Object.hasOwn(SUBCOMMANDS, first) && !yields;
  const subcommand = isSubcommand ? (first as Subcommand) : undefined;
  const since = given('since').at(-1);
  if (since !== undefined && subcommand !== 'run')
    throw new UsageError('--since is for "run": try "spotter run --since REF"');

  const isOn = (name: string) => given(name).at(-1) === 'true';
  for (const { name, group } of OPTIONS.filter((option) => given(option.name).length > 0)) {
    if (group === FOR_LOGS && subcommand !== 'logs') throw new UsageError(`--${name} is for "spotter logs"`);
    if (subcommand && ['detach', 'separate'].includes(name))
      throw new UsageError(`--${name} is for starting spotter; leave out "${subcommand}"`);
  }
  if (given('timeout').length > 0 && !isOn('detach') && subcommand !== 'wait' && subcommand !== 'restart') {
    throw new UsageError('--timeout is for "wait"; to bound a command, write "watch[timeout=30s]: …"');
  }

  const settings: Settings = {};
  const read = <Value>(name: string, reader: (text: string) => Value) => {
    try {
      return given(name).map(reader).at(-1);
    } catch (error) {
      throw error instanceof Problem ? new UsageError(printable(`--${name}: ${error.message}`)) : error;
    }
  };
  for (const key of SETTING_KEYS) read(optionName(key), (value) => applySetting(settings, key, value));
  // Subcommands without words of their own take directive files and groups, as a plain `spotter` does.
  const takesFiles = !subcommand || subcommand === 'check' || subcommand === 'engine';
  const own = subcommand ? rest : words;
  refuseHabits(given('directive'), command?.words ?? own, command ? [] : given('watch'));
  const rule = command && oneLiner(command.words, given('watch'), command.afterDashes);
  const flags = { ...settings, files: given('file'), directives: given('directive'), ...(rule && { rule }) };
  const options = takesFiles ? withWords(flags, own, subcommand ? [] : Object.keys(SUBCOMMANDS)) : flags;
  const logs = { follow: isOn('follow'), lines: read('lines', readLineCount) ?? Infinity, fresh: isOn('new') };
  const modes = { detach: isOn('detach'), separate: isOn('separate') };
  return { subcommand, words: own, options, since, timeoutMs: read('timeout', readPositiveTime), ...modes, logs };
}

function readLineCount(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new Problem(`"${text}" is not a number of lines`, 'write it like -n 50');
}
