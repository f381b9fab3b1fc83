import { withoutEscapes } from '../base/terminal-text.js';
import { printable } from '../base/text.js';
import type { GroupStatus } from '../engine/control/control.js';
import type { GroupStateName } from '../events.js';
import type { Palette } from './colour.js';
import { shorten, widthOf } from './width.js';

/** `rank` says which groups keep their place when the line is too short for all. */
const STATES: Record<GroupStateName, { mark: string; colour: keyof Palette; rank: number }> = {
  failing: { mark: '✗', colour: 'red', rank: 0 },
  held: { mark: '!', colour: 'yellow', rank: 1 },
  busy: { mark: '●', colour: 'yellow', rank: 2 },
  starting: { mark: '●', colour: 'yellow', rank: 2 },
  stopped: { mark: '■', colour: 'dim', rank: 3 },
  paused: { mark: '○', colour: 'yellow', rank: 4 },
  pending: { mark: '○', colour: 'dim', rank: 4 },
  waiting: { mark: '○', colour: 'dim', rank: 4 },
  ready: { mark: '✓', colour: 'green', rank: 5 },
};

interface Form {
  gap: string;
  words: boolean;
  url(url: string): string;
}

const portOnly = (url: string) => /:\d+(?=\/|$)/.exec(url)?.[0] ?? '';
const TERSE: Form = { gap: '  ', words: false, url: portOnly };
/** From the fullest to the shortest. */
const FORMS: Form[] = [
  { gap: ' │ ', words: true, url: (url) => url },
  { gap: ' │ ', words: true, url: (url) => url.replace(/^http:\/\//, '') },
  { gap: ' │ ', words: true, url: portOnly },
  TERSE,
  { ...TERSE, url: () => '' },
];

/** Each group's number, state and URL, in at most `columns`. `only` is the group that is shown alone. */
export function statusLine(groups: GroupStatus[], only: string | undefined, columns: number, palette: Palette): string {
  const { bold, dim, cyan, red } = palette;
  const item = (group: GroupStatus, { words, url }: Form) => {
    const { mark, colour } = STATES[group.state];
    const name = shorten(printable(group.name) || '(unnamed)', Math.max(4, Math.floor(columns / 3)));
    const address = url(urlOf(group) ?? '');
    const text = [
      dim(String(groups.indexOf(group) + 1)),
      group.state === 'failing' ? red(bold(name)) : name,
      palette[colour](words && group.state !== 'ready' ? `${mark} ${group.state}` : mark),
      ...(address ? [cyan(address)] : []),
    ].join(' ');
    return group.name === only ? palette.inverse(`[${text}]`) : text;
  };
  const line = (shown: GroupStatus[], form: Form) => {
    const failing = groups.filter((group) => group.state === 'failing' && !shown.includes(group)).length;
    const more = groups.length - shown.length;
    const rest = more > 0 ? [dim(`+${more}`) + (failing > 0 ? red(` (${failing} ✗)`) : '')] : [];
    return [...shown.map((group) => item(group, form)), ...rest].join(dim(form.gap));
  };
  const fits = (text: string) => widthOf(withoutEscapes(text)) <= columns;
  const form = FORMS.find((one) => fits(line(groups, one)));
  if (form) return line(groups, form);

  const rank = (group: GroupStatus) => (group.name === only ? -1 : STATES[group.state].rank + (urlOf(group) ? 0 : 0.5));
  const ranked = groups.toSorted((a, b) => rank(a) - rank(b));
  let count = 0;
  while (count < ranked.length && fits(line(ranked.slice(0, count + 1), TERSE))) count++;
  return line(ranked.slice(0, count), TERSE);
}

/** Where a browser should go: to the proxy if there is one. */
function urlOf({ servers }: GroupStatus): string | undefined {
  const proxy = servers.find((server) => server.proxy)?.proxy;
  // A server that is restarting keeps its place in the line.
  const port = servers.find((server) => server.port && ['starting', 'stopping'].includes(server.state))?.port;
  const url = proxy ? undefined : servers.flatMap(({ urls }) => urls)[0];
  return url ?? ((proxy ?? port) ? `http://localhost:${proxy ?? port}` : undefined);
}
