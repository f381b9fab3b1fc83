import { constants } from 'node:os';
import { suggest } from '../base/text.js';
import { Problem } from './diagnostic.js';

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

// Node fires a longer timer at once.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Milliseconds, from `250ms`, `2s`, `5m`, `1h` or a bare number. */
export function readTime(text: string): number {
  const [, number, unit = 'ms'] = /^(\d+(?:\.\d+)?|\.\d+)\s*(ms|s|m|h)?$/.exec(text.toLowerCase()) ?? [];
  const time = Number(number) * (UNIT_MS[unit] ?? 1);
  if (Number.isNaN(time)) throw new Problem(`"${text}" is not a time`, 'write it like 250ms, 2s or 5m');
  if (time > LONGEST_TIMER_MS) throw new Problem(`"${text}" is too long`, 'use at most 500h');
  return time;
}

export function readPositiveTime(text: string): number {
  const time = readTime(text);
  if (time === 0) throw new Problem(`"${text}" is too short`, 'use a time above zero, like 250ms or 2s');
  return time;
}

export function readCount(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new Problem(`"${text}" is not a count`, 'use a whole number from 1 to 9999');
  return Number(text);
}

export function readBoolean(text: string): boolean {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  if (/^(false|no|off|0)$/i.test(text)) return false;
  throw new Problem(`"${text}" is neither true nor false`, 'write true or false');
}

export function readText(text: string): string {
  if (text === '') throw new Problem('the value is empty', 'give one, or leave the option out');
  return text;
}

export function readChoice<Choice extends string>(what: string, text: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((candidate) => candidate === text.toLowerCase());
  if (!choice) throw new Problem(`unknown ${what} "${text}"`, suggest(text, choices));
  return choice;
}

// Windows has no such names, and must still read a file that was written elsewhere.
const POSIX_ONLY_SIGNALS = ['SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGALRM', 'SIGPIPE'];

/** `SIGINT`, also from `int`. */
export function readSignal(text: string): NodeJS.Signals {
  const name = `SIG${text.toUpperCase().replace(/^SIG/, '')}`;
  if (name in constants.signals || POSIX_ONLY_SIGNALS.includes(name)) return name as NodeJS.Signals;
  throw new Problem(`unknown signal "${text}"`, 'use a name such as SIGTERM, SIGINT, SIGHUP or SIGKILL');
}

export function readPort(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new Problem(`"${text}" is not a port`, 'use a number from 1 to 65535');
}

/** How a server shows that it is ready. */
export type Readiness =
  { kind: 'any port' } | { kind: 'port'; port: number } | { kind: 'url'; url: string } | { kind: 'text'; text: string };

/** `$NAME`, `${NAME}` or `${NAME:-text}`. */
export const VARIABLE = /\$(?:([A-Z_][A-Z\d_]*)|\{([A-Za-z_]\w*)(?::-([^{}]*))?\})/;

// As text, these would be waited for in vain: `localhost:3000/health`, `db:5432`, `/health`, `3000 3001`, `ws://…`.
const LIKE_ADDRESS = /^(?!https?:\/\/)([\w.-]*:\d+(\/\S*)?|(\d+|localhost)?\/\S*|\d+(\s+\d+)+|[\w-]+:\/\/\S*)$/i;

export function readReadiness(text: string, isQuoted: boolean): Readiness {
  // Also as other tools spell a port. In quotes, that is text which a server may print.
  const port = (isQuoted ? /^(\d+)$/ : /^(?:tcp:\/*)?(?:localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1?\])?:?(\d+)$/).exec(
    text,
  )?.[1];
  if (port) return { kind: 'port', port: readPort(port) };
  if (!isQuoted && LIKE_ADDRESS.test(text)) {
    throw new Problem(
      `"${text}" is neither a port nor a whole URL`,
      'write it like 3000 or http://localhost:3000/health, or quote a text that the server prints',
    );
  }
  if (!/^https?:\/\//i.test(text)) return { kind: 'text', text };
  if (URL.canParse(text)) return { kind: 'url', url: text };
  throw new Problem(`"${text}" is not a URL`, 'write it like http://localhost:3000/health');
}

/** The port of this machine that a server is to listen on, if its `ready` tells. */
export function portOf(ready: Readiness | undefined): number | undefined {
  if (ready?.kind !== 'url') return ready?.kind === 'port' ? ready.port : undefined;
  const { hostname, port, protocol } = new URL(ready.url);
  const isLocal = /^((.+\.)?localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])$/.test(hostname);
  return isLocal ? Number(port || (protocol === 'https:' ? 443 : 80)) : undefined;
}
