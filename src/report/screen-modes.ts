// biome-ignore-all lint/suspicious/noControlCharactersInRegex: these are the terminal's own codes

import { RESET } from '../base/terminal-text.js';

export const ALTERNATE_SCREEN = '\x1b[?1049h';

const MODE = /\x1b\[\?([\d;]+)([hl])/g;
const SCREEN_SWITCH = /(\x1b\[\?(?:1049|1047|47)[hl])/;
const ROW_JUMP = /\x1b\[(?:[2-9]|\d\d+)(?:;1?)?[Hf]/g;
// Wrapping and the cursor are on until a program turns them off.
const ON_AT_FIRST = ['7', '25'];
const FULL_SCREEN_HINT =
  'this program draws a full screen. Press a to see it, or have it print plain lines, as "turbo --ui=stream" does';

/** Output as far as it can stand between others' lines. What is drawn on the alternate screen becomes one hint. */
export function asLines(state: { isFullScreen?: boolean }, text: string): string {
  if (!state.isFullScreen && !text.includes('\x1b[')) return text;
  let kept = '';
  for (const [index, piece] of text.split(SCREEN_SWITCH).entries()) {
    if (index % 2 === 0) kept += state.isFullScreen ? '' : piece;
    else if (piece.endsWith('h') && !state.isFullScreen)
      kept += `${/(^|\n)$/.test(kept) ? '' : '\n'}${FULL_SCREEN_HINT}\n`;
    if (index % 2 === 1) state.isFullScreen = piece.endsWith('h');
  }
  return kept.replace(ROW_JUMP, '\n');
}

/** The private modes, such as for the mouse, that differ from the usual once `text` has been written. */
export function withModes(before: Set<string>, text: string): Set<string> {
  const modes = new Set(before);
  for (const [, numbers = '', action] of text.matchAll(MODE)) {
    for (const mode of numbers.split(';'))
      modes[ON_AT_FIRST.includes(mode) === (action === 'h') ? 'delete' : 'add'](mode);
  }
  return modes;
}

export function drawsFullScreen(modes: Set<string>): boolean {
  return ['1049', '1047', '47'].some((mode) => modes.has(mode));
}

/** The codes that turn those modes back, and with them the colours, the keypad and the scrolling region. */
export function undoModes(modes: Set<string>): string {
  const back = [...modes].map((mode) => `\x1b[?${mode}${ON_AT_FIRST.includes(mode) ? 'h' : 'l'}`);
  return `${modes.size > 0 ? '\x1b>' : ''}${drawsFullScreen(modes) ? '\x1b[r' : ''}${back.join('')}${RESET}`;
}
