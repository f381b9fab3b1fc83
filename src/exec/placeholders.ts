import { basename, dirname, extname, resolve } from '../base/paths.js';
import { seenFrom } from '../directives/patterns/within.js';
import type { CommandRule } from '../directives/rules.js';
import { type Command, renderCommand } from '../directives/templates/render.js';
import { LIST_NAMES, uses } from '../directives/templates/template.js';
import { platform } from '../process/platform.js';
import type { Match } from '../project/match.js';

// Linux allows 128 KiB in one argument. The script is one, and so is what `npm run` and `npx` make of their own.
const LONGEST_SCRIPT_BYTES = 120_000;
// What a value adds to a script besides itself: its variable's name, twice, and quotes.
const WORD_OVERHEAD_BYTES = 28;

/** The folder that a command runs in: `dir` below the watched folder, `top`. */
export interface Folder {
  top: string;
  dir: string;
}

/** A file that a command runs for; a test also has the lines to run. */
export interface Subject extends Match {
  lines?: number[];
  /** What follows the path in `{location}`, for a runner that does not take the lines as they are. */
  focus?: string;
}

export interface Invocation<Item extends Subject = Subject> extends Command {
  subjects: Item[];
}

/** The distinct commands that a rule makes for some files, in the order of the files. */
export function invocations<Item extends Subject>(
  { command: template, dir }: Pick<CommandRule, 'command' | 'dir'>,
  subjects: Item[],
  top: string,
): Invocation<Item>[] {
  const folder = { top, dir };
  const names = template.flatMap((part) => (typeof part === 'string' ? [] : part.name));
  const isList = (name: string) => LIST_NAMES.includes(name);
  const scalars = names.filter((name) => !isList(name));
  const groups = new Map<string, Item[]>();
  for (const subject of subjects) {
    const key = scalars.map((name) => placeholder(name, subject, folder)).join('\0');
    const group = groups.get(key);
    if (group) group.push(subject);
    else groups.set(key, [subject]);
  }
  const render = (group: Item[]) => invocationOf({ command: template, dir }, group, top);
  if (!uses(template, LIST_NAMES)) return [...groups.values()].map(render);
  const lists = names.filter(isList);
  const cost = (subject: Item) => lists.reduce((sum, name) => sum + wordBytes(placeholder(name, subject, folder)), 0);
  return [...groups.values()].flatMap((group) => {
    const first = render(group.slice(0, 1));
    const longest = platform.longestCommand?.(first, resolve(top, dir)) ?? LONGEST_SCRIPT_BYTES;
    const room = longest - Buffer.byteLength(first.script);
    return chunks(group, cost, room).map(render);
  });
}

/** One command for some files. The file for `{report}` is made only when a test starts. */
export function invocationOf<Item extends Subject>(
  { command, dir }: Pick<CommandRule, 'command' | 'dir'>,
  subjects: Item[],
  top: string,
  report = 'REPORT',
): Invocation<Item> {
  const lookup = (name: string) => {
    const isList = LIST_NAMES.includes(name);
    const folder = { top, dir };
    const values = (isList ? subjects : subjects.slice(0, 1)).map((subject) => placeholder(name, subject, folder));
    if (name === 'lines') return values.flatMap((value) => value.split(' ').filter(Boolean));
    if (name === 'report') return values[0] || report;
    return isList ? values : values.join('');
  };
  return { ...renderCommand(command, lookup), subjects };
}

/** A placeholder's value for one file. */
export function placeholder(
  name: string,
  { change, pattern, captures, lines = [], focus }: Subject,
  folder: Folder,
): string {
  const local = (path: string) => seenFrom(folder.dir, folder.top, path);
  const path = local(change.path);
  if (name !== 'filename' && Object.hasOwn(captures, name)) return captures[name] ?? '';
  switch (name) {
    case 'filename':
    case 'filenames':
      return resolve(folder.top, change.path);
    case 'path':
    case 'paths':
      return notAFlag(path);
    case 'dir':
      return notAFlag(dirname(path));
    case 'name':
      return basename(path);
    case 'stem':
      return basename(path, extname(path));
    case 'ext':
      return extname(path);
    case 'subpath': {
      const subpath = pattern.subpath(change.path);
      return subpath.slice(0, subpath.length - extname(subpath).length);
    }
    case 'event':
      return change.kind;
    case 'from':
      return change.from === undefined ? '' : notAFlag(local(change.from));
    case 'lines':
      return lines.join(' ');
    case 'location':
      return notAFlag(path) + (focus ?? ['', ...lines].join(':'));
    default:
      return '';
  }
}

function notAFlag(path: string): string {
  return path.startsWith('-') ? `./${path}` : path;
}

function wordBytes(value: string): number {
  return Buffer.byteLength(value.replaceAll("'", "'\\''")) + WORD_OVERHEAD_BYTES;
}

function chunks<Item>(items: Item[], cost: (item: Item) => number, room: number): Item[][] {
  const result: Item[][] = [];
  let used = Infinity;
  for (const item of items) {
    const size = cost(item);
    used += size;
    if (used > room) {
      result.push([]);
      used = size;
    }
    result.at(-1)?.push(item);
  }
  return result;
}
