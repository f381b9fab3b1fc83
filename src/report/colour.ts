import { isatty } from 'node:tty';

export type Palette = Record<
  'bold' | 'inverse' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan' | 'magenta' | 'blue',
  (text: string) => string
>;

const plain = (text: string) => text;

export const NO_COLOUR: Palette = {
  bold: plain,
  inverse: plain,
  dim: plain,
  red: plain,
  green: plain,
  yellow: plain,
  cyan: plain,
  magenta: plain,
  blue: plain,
};

/** chalk is loaded only where there is colour to show. */
export async function paletteFor(fd: 1 | 2): Promise<Palette> {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env;
  const wanted =
    FORCE_COLOR === undefined ? !NO_COLOR && TERM !== 'dumb' && isatty(fd) : !/^(0|false)$/.test(FORCE_COLOR);
  if (!wanted) return NO_COLOUR;
  const { Chalk } = await import('chalk');
  return new Chalk({ level: 1 });
}
