import { Flags } from '../flags.js';
import { unquotedNotes } from '../globs.js';
import type { Manifest } from '../manifest.js';
import { known, type Word } from '../shell.js';
import { slot, Unconvertible, type Work } from '../task.js';
import { chokidarPaths, spellEvents } from './chokidar-paths.js';

const OPTIONS = [
  ...['command c=', 'debounce d=', 'throttle t=', 'ignore i=', 'poll-interval=', 'poll-interval-binary='],
  ...['initial', 'polling p', 'follow-symlinks s', 'verbose', 'silent'],
];

export function convertChokidar(args: Word[], manifest: Manifest): Work[] {
  const flags = new Flags(args, OPTIONS);
  const typed = flags.all('command').at(-1)?.value;
  if (!typed) throw new Unconvertible('it has no command and only prints events; "spotter --json" does that');
  const command = typed.replace(/\{(path|event)\}/gi, (_, name: string) => slot(name.toLowerCase()));

  const ignored = flags.all('ignore').map(known);
  const isRegex = (text: string) => /^\/.+\/$/s.test(text);
  const globs = ignored.filter((text) => !isRegex(text));
  const { inputs, excludes } = chokidarPaths(flags.words.map(known), globs, manifest);
  // As escapes, these cannot end the pattern.
  const expressions = ignored
    .filter(isRegex)
    .map((text) => `re:${text.slice(1, -1).replaceAll(' ', '\\x20').replaceAll('->', '-\\x3e')}`);

  const notes = unquotedNotes([...flags.words, ...flags.all('ignore')]);
  if (command.includes(slot('path'))) notes.push('This runs for each changed file, not only the last of a burst.');
  return spellEvents({
    role: 'watch',
    inputs,
    excludes: [...excludes, ...expressions],
    command,
    options: flags.has('initial') ? ['initial'] : [],
    delayMs: Math.max(flags.number('debounce') ?? 0, flags.number('throttle') ?? 0),
    poll: flags.has('polling') ? { intervalMs: flags.number('poll-interval') } : undefined,
    notes,
  });
}
