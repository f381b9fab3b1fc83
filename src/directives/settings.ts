import { Problem } from './diagnostic.js';
import { readBoolean, readChoice, readCount, readPositiveTime, readText, readTime } from './values.js';

export const BACKENDS = ['auto', 'inotify', 'chokidar', 'poll'] as const;

export type Backend = (typeof BACKENDS)[number];

/** The long options, in camel case. Times are in milliseconds. */
export interface Settings {
  quiet?: boolean;
  continue?: boolean;
  only?: string[];
  skipUnchanged?: boolean;
  shell?: string;
  backend?: Backend;
  poll?: boolean;
  interval?: number;
  debounce?: number;
  noIgnore?: boolean;
  clear?: boolean;
  noStatus?: boolean;
  debug?: boolean;
  json?: boolean;
  notify?: string[];
  jobs?: number;
  queue?: string;
  queueKey?: string;
  tork?: boolean;
  torkLegacy?: boolean;
}

export interface Setting<Value = unknown> {
  group: 'Running' | 'Watching' | 'Output' | 'Testing';
  describe: string;
  alias?: string;
  /** Throws a Problem for a bad value. */
  read(text: string): Value;
  /** It takes no value on the command line. */
  flag?: true;
  /** Repeating it adds to its list. */
  list?: true;
  /** A reload cannot change it. */
  fixed?: true;
}

const flag = { flag: true, read: readBoolean } as const;

/** The one definition behind `--help`, the flags and `set:`. */
export const SETTINGS: { [Key in keyof Settings]-?: Setting<Settings[Key]> } = {
  quiet: { ...flag, group: 'Running', alias: 'q', describe: "Show a command's output only if it fails" },
  continue: { ...flag, group: 'Running', alias: 'c', describe: 'A failed command does not stop later rules' },
  only: {
    group: 'Running',
    list: true,
    read: readList,
    describe: 'Only this group, or the rules with this name= (repeatable)',
  },
  skipUnchanged: { ...flag, group: 'Running', describe: 'Skip a save that leaves the content as it last ran' },
  shell: { group: 'Running', read: readText, describe: 'The POSIX shell for commands (default /bin/sh)' },
  backend: {
    group: 'Watching',
    fixed: true,
    read: (text) => readChoice('backend', text, BACKENDS),
    describe: `The event source: ${BACKENDS.join(', ')}`,
  },
  poll: { ...flag, group: 'Watching', fixed: true, alias: 'p', describe: 'Short for --backend poll' },
  interval: { group: 'Watching', fixed: true, read: readPositiveTime, describe: 'Time between polls (default 200ms)' },
  debounce: { group: 'Watching', read: readTime, describe: 'A fixed quiet period, such as 250ms or 2s' },
  noIgnore: { ...flag, group: 'Watching', describe: "Do not apply git's ignore files or the built-in list" },
  clear: { ...flag, group: 'Output', describe: 'Clear the screen before each batch' },
  noStatus: { ...flag, group: 'Output', describe: 'Do not keep a status line below the output' },
  debug: { ...flag, group: 'Output', describe: 'Trace events and decisions' },
  json: { ...flag, group: 'Output', fixed: true, describe: 'Print events as JSON Lines on stdout' },
  notify: {
    group: 'Output',
    list: true,
    fixed: true,
    read: (text) => readList(text).map(readNotifier),
    describe: 'Notifiers: desktop, title, bell, emacs, emacs:PORT',
  },
  jobs: { group: 'Testing', alias: 'j', read: readCount, describe: 'How many tests run side by side (default 1)' },
  queue: { group: 'Testing', fixed: true, read: readRedisUrl, describe: 'Take test jobs from this redis:// URL' },
  queueKey: { group: 'Testing', fixed: true, read: readText, describe: 'The Redis list that holds the jobs' },
  tork: { ...flag, group: 'Testing', fixed: true, describe: "Also listen on .tork-engine.sock, for tork's clients" },
  torkLegacy: { ...flag, group: 'Testing', fixed: true, describe: '--tork with the message names of torkify' },
};

export const SETTING_KEYS = Object.keys(SETTINGS) as (keyof Settings)[];

export function optionName(key: keyof Settings): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** Reads one more occurrence of an option into `settings`. */
export function applySetting(settings: Settings, key: keyof Settings, text: string): void {
  const value = SETTINGS[key].read(text);
  const earlier = settings[key];
  Object.assign(settings, { [key]: Array.isArray(earlier) ? earlier.concat(value as string[]) : value });
}

/** Later layers win. `poll` is folded into `backend` first, so that either one overrides the other. */
export function mergeSettings(layers: Settings[]): Settings {
  const defined = layers.flatMap(({ poll, ...layer }) => Object.entries(poll ? { ...layer, backend: 'poll' } : layer));
  return Object.fromEntries(defined.filter(([, value]) => value !== undefined));
}

function readList(text: string): string[] {
  return text.split(',').map((item) => readText(item.trim()));
}

function readNotifier(text: string): string {
  const port = /^emacs:(.*)$/.exec(text)?.[1];
  if (port === undefined) return readChoice('notifier', text, ['desktop', 'title', 'bell', 'emacs']);
  if (/^[1-9]\d*$/.test(port) && Number(port) < 65_536) return text;
  throw new Problem(`"${port}" is not a port`, 'use a number from 1 to 65535, as in emacs:5000');
}

function readRedisUrl(text: string): string {
  if (/^rediss?:\/\//.test(text) && URL.canParse(text)) return text;
  // The text is not repeated, because it may hold a password.
  throw new Problem('the queue is not a Redis URL', 'write it like redis://localhost:6379');
}
