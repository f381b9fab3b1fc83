import { Flags } from '../flags.js';
import { below, refuseOtherFolder, tidy, unquotedNotes } from '../globs.js';
import type { Manifest } from '../manifest.js';
import { grouped, known, textOf, type Word } from '../shell.js';
import { FILE_KINDS, SLOT, slot, Unconvertible, type Work } from '../task.js';
import { chokidarPaths, EVENT_WORDS, spellEvents } from './chokidar-paths.js';

const OPTIONS = [
  ...['await-write-finish=', 'cwd c=', 'delay d=', 'exclude-path=', 'exclude e=', 'filter f=', 'jobs j='],
  ...['kill-signal=', 'outpipe o=', 'poll p=', 'add a', 'initial i', 'kill k', 'no-exclude', 'verbose v'],
];

const PLACEHOLDERS = new Map(
  Object.entries({
    changed: 'path',
    file: 'path',
    fileDir: 'dir',
    fileBase: 'name',
    fileBaseNoExt: 'stem',
    fileExt: 'ext',
    event: 'event',
  }),
);

export function convertOnchange(args: Word[], manifest: Manifest): Work[] {
  const dashes = args.findIndex(({ value }) => value === '--');
  const flags = new Flags(dashes < 0 ? args : args.slice(0, dashes), OPTIONS);
  refuseOtherFolder(flags.text('cwd'), manifest);
  const command = commandOf(dashes < 0 ? '' : textOf(args.slice(dashes + 1)), flags.all('outpipe').at(-1)?.value);
  const { inputs, excludes } = chokidarPaths(flags.words.map(known), flags.all('exclude').map(known), manifest);
  const list = flags.text('exclude-path');
  const followsGit = list !== undefined && tidy(list, manifest.cwd) === '.gitignore';
  if (list !== undefined && !followsGit) excludes.push(...readIgnoreFile(list, manifest));

  const events = flags.all('filter').map(known);
  const asked = FILE_KINDS.filter((kind) => events.some((event) => event.replace('Dir', '') === EVENT_WORDS[kind]));
  if (events.length > 0 && asked.length === 0) {
    throw new Unconvertible(`--filter ${events[0]} names no event; use add, change or unlink`);
  }
  const dirs = events.some((event) => event.endsWith('Dir'));
  const initial = flags.has('initial') || (flags.has('add') && (events.length === 0 || asked.includes('added')));
  const perFile = SLOT.test(command);
  // Starting at once and killing at each change is how onchange runs a server.
  const serves = initial && flags.has('kill') && !perFile;
  const signal = flags.text('kill-signal');
  const options = serves ? [signal && `signal=${signal}`] : [initial && 'initial', flags.has('kill') && 'interrupt'];

  const notes = unquotedNotes([...flags.words, ...flags.all('exclude')]);
  if (dirs) notes.push('With "dirs", files count as well as folders.');
  if (flags.has('initial') && perFile) notes.push('At the start this runs for each file, not once without one.');
  if (flags.has('kill') && !serves && signal) notes.push(`An interrupted command gets SIGTERM, not ${signal}.`);
  if ((flags.number('jobs') ?? 1) > 1) notes.push('Commands run one at a time; {paths} gives one command all files.');
  if (flags.has('no-exclude')) notes.push('node_modules and .git count only where a pattern names them.');
  return spellEvents({
    role: serves ? 'serve' : 'watch',
    inputs,
    excludes,
    command,
    kinds: events.length > 0 ? asked : undefined,
    options: [...options, dirs && 'dirs'].flatMap((option) => option || []),
    followsGit,
    delayMs: Math.max(flags.number('delay') ?? 0, flags.number('await-write-finish') ?? 0),
    poll: flags.has('poll') ? { intervalMs: flags.number('poll') } : undefined,
    notes,
  });
}

function commandOf(command: string, outpipe = ''): string {
  const pipe = outpipe.trim();
  if (!command && !pipe) throw new Unconvertible('it has no command after "--"; mend the script');
  const piped = /^[|>]/.test(pipe) ? `${command || ':'} ${pipe}` : `${command && `${command} | `}${grouped(pipe)}`;
  return (pipe ? piped : command).replace(/\{\{(.*?)\}\}/g, (field, key: string) => {
    const name = PLACEHOLDERS.get(key);
    if (!name) throw new Unconvertible(`onchange has no placeholder ${field}; mend the script`);
    return slot(name);
  });
}

/** An `ignore:` line would reach every rule, so the file's lines become this rule's own exclusions. */
function readIgnoreFile(name: string, manifest: Manifest): string[] {
  const text = manifest.readText(name);
  if (text === undefined) throw new Unconvertible(`${name} does not exist; restore it, or drop --exclude-path`);
  const lines = text.split('\n').map((line) => line.trim());
  return lines.flatMap((line) => {
    if (line === '' || line.startsWith('#')) return [];
    if (line.startsWith('!')) throw new Unconvertible(`${name} has a "!" line; copy its lines as "ignore:" lines`);
    const bare = line.replace(/\/$/, '');
    const glob = bare.includes('/') ? bare.replace(/^\//, '') : `**/${bare}`;
    return [...(line.endsWith('/') ? [] : [glob]), ...(/\*(\*|\.\w+)$/.test(line) ? [] : [below(glob)])];
  });
}
