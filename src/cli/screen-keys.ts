import { messageOf } from '../base/errors.js';
import { CLEAR_SCREEN } from '../report/terminal.js';
import type { View } from '../report/view.js';
import { Handover } from './handover.js';
import { Keyboard, type KeyboardHost } from './keyboard.js';
import { StatusBar, type StatusSource } from './status-bar.js';

/** The stack that the keys steer, which runs in this process or in the one that this one is attached to. */
export interface Steered extends StatusSource {
  host: KeyboardHost;
  /** Acts on one of `STACK_KEYS`, and resolves with the lines to print. */
  press(key: string): Promise<string[]>;
  restart(group: string): unknown;
  stop(group: string): unknown;
  /** Brings `commands` up to date. */
  listCommands?(): Promise<void>;
  quit: { describe: string; press(): unknown };
}

/** What the keys do that act on the whole stack. */
export const STACK_KEYS = {
  '\r': 'run everything (also Ctrl-\\)',
  r: 'repeat the last batch',
  f: 'rerun the failures',
  l: 'list the failures',
  p: 'pause or resume; changes are kept',
  s: 'stop the running tests',
  R: 'reload the directive files',
};

const GROUP_KEYS = {
  '1-9': 'show only that group; also left and right, and 0 for all',
  x: 'stop the group that is shown; Enter restarts it',
};

/** Gives a terminal its keys and its status line. */
export function bindScreenKeys(stack: Steered, view: View): void {
  const { printer, palette, labels } = view.screen;
  const bar = new StatusBar(stack, view);
  const handover = new Handover(stack.commands, view.screen, () => bar.draw());
  let ready = false;
  stack.events.on('ready', () => (ready = true));

  const tell = (lines: string[]) => lines.length > 0 && printer.say(lines.join('\n').replace(/^✗/gm, palette.red('✗')));
  const help = () => {
    const all = {
      ...STACK_KEYS,
      a: 'hand the keyboard to a server, command or test, until Ctrl-]',
      c: 'clear the screen',
      q: stack.quit.describe,
      h: 'this help',
      ...(labels.inUse && GROUP_KEYS),
    };
    tell(Object.entries(all).map(([key, text]) => `  ${palette.bold(key.replace('\r', 'Enter').padEnd(5))}  ${text}`));
  };
  /** All groups have the number 0. */
  const show = async (choose: (current: number, count: number) => number) => {
    await bar.refresh();
    const names = [undefined, ...bar.groups.map(({ name }) => name)];
    const number = choose(names.indexOf(view.only), names.length);
    if (number < names.length) view.show(names[number]);
    bar.draw();
  };
  const stop = async (group: string) => {
    await stack.stop(group);
    tell([`${labels.of(group).text}${palette.yellow('■ stopped')} ${palette.dim('(Enter starts it again)')}`]);
  };
  const press = async (key: string) => {
    const { only } = view;
    if (key === '\r' && only !== undefined) return stack.restart(only);
    if (Object.hasOwn(STACK_KEYS, key)) return tell(await stack.press(key));
    if (key === 'a') await stack.listCommands?.();
    if (key === 'a') return handover.offer(only);
    if (key === 'c') return printer.clear(CLEAR_SCREEN);
    if (key === 'q') return stack.quit.press();
    if (key === 'h') return help();
    if (!labels.inUse) return undefined;
    if (key === 'x') return only === undefined ? tell(['x stops one group; first press its number']) : stop(only);
    if (/^\d$/.test(key)) return show(() => Number(key));
    const step = { left: -1, right: 1 }[key];
    return step && show((at, count) => (at + step + count) % count);
  };
  // Keys that are typed together act in their order, as `2` and `x` must.
  let shown: Promise<unknown> | undefined;
  new Keyboard(stack.events, stack.host, {
    isWanted: () => ready,
    intercept: (text) => handover.take(text),
    press(typed) {
      const key = { '\n': '\r', '?': 'h' }[typed] ?? typed;
      const done = (shown?.then(() => press(key)) ?? press(key)).catch((error) =>
        stack.host.emit({ type: 'error', message: messageOf(error) }),
      );
      if (/^(\d|left|right)$/.test(key)) shown = done;
    },
    reads: (isReading) => (bar.hasKeyboard = isReading),
  });
}
