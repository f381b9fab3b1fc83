import { hasCodes, renderLine, splitAtCursorUps, withoutEscapes } from '../base/terminal-text.js';
import type { TerminalSize } from '../process/child.js';
import { ALTERNATE_SCREEN, asLines, drawsFullScreen, undoModes, withModes } from './screen-modes.js';
import { widthOf } from './width.js';

// A line that is still open after this long is a prompt or a progress bar, and not a write in two pieces.
const OPEN_LINE_MS = 80;
// Vite and others clear the screen by printing a screenful of empty lines.
const MOST_BLANKS = 2;
// A line without an end must not fill memory.
const LONGEST_LINE = 256 * 1024;
// Erases the cursor's row and all below. From the first column of the top row, tmux would copy them to its scrollback.
const ERASE_DOWN = '\x1b[C\x1b[J\r\x1b[K';
const NO_LABEL: Label = { text: '', width: 0 };

export interface Device {
  /** Spotter's own text. */
  say(text: string): void;
  /** A command's captured output. */
  output(text: string): void;
  /** The terminal's size, if output goes to one, and nothing else is writing there. */
  size(): TerminalSize | undefined;
  saysOnTerminal?: boolean;
  isTerminal: boolean;
}

export interface Label {
  text: string;
  width: number;
}

/** One command's output. */
interface Stream {
  label: Label;
  /** The line that it has begun. */
  open: string;
  /** The colours that hold at the start of that line. */
  style: string;
  /** How many empty lines in a row it has just printed. */
  blanks: number;
  /** Its open line has waited long enough to be shown. */
  isDue?: boolean;
  timer?: NodeJS.Timeout;
  /** It has switched to the alternate screen, where there are no lines to print. */
  isFullScreen?: boolean;
}

/** The command that has the screen. */
interface Holder {
  id: number;
  modes: Set<string>;
  /** What others have printed while it shows a full screen. */
  waiting: string;
}

/** A line on the screen. Spotter's own have no stream, and an empty line that was left out has no text. */
interface Line {
  stream?: Stream;
  text?: string;
}

/**
 * Puts the output of commands that run side by side on one screen: in whole lines, each with its label. On a
 * terminal one open line is shown below the others, and a command may redraw its own last lines, but no one else's.
 */
export class Printer {
  readonly #streams = new Map<number, Stream>();
  /** The open line that is to be shown, and how many rows its cursor is below its start, once it is. */
  #prompt: { stream: Stream; rows?: number } | undefined;
  /** The lines at the bottom of the screen, as far as they are known. */
  #bottom: Line[] = [];
  #holder: Holder | undefined;
  #midLine = false;

  constructor(readonly device: Device) {}

  /** One of spotter's own lines. */
  say(line: string): void {
    this.#hidePrompt();
    if (this.device.saysOnTerminal) this.#remember(line.split('\n').map((text) => ({ text })));
    this.#send('say', `${line}\n`);
    this.#showPrompt();
  }

  /** `codes` empty the screen. */
  clear(codes: string): void {
    this.#hidePrompt();
    this.forgetScreen();
    this.#midLine = false;
    this.device.say(codes);
    this.#showPrompt();
  }

  /** Something else writes to the terminal, so no line above may be gone back to. */
  forgetScreen(): void {
    this.#bottom = [];
  }

  /** From now on, that command's output comes through `raw`. Its prompt may be there already. */
  giveScreen(id: number): void {
    const { isFullScreen, open = '' } = this.#streams.get(id) ?? {};
    this.#hidePrompt();
    this.#forget(id);
    this.#prompt = undefined;
    this.forgetScreen();
    this.#holder = { id, modes: new Set(), waiting: '' };
    this.raw(id, isFullScreen ? ALTERNATE_SCREEN : open);
  }

  /** Puts back whatever the holder has changed about the terminal. */
  releaseScreen(): void {
    const holder = this.#holder;
    if (!holder) return;
    const stream = this.#streams.get(holder.id);
    const isFullScreen = drawsFullScreen(holder.modes);
    this.#hidePrompt();
    this.#holder = undefined;
    if (this.device.isTerminal) this.device.output(undoModes(holder.modes) + holder.waiting);
    if (stream) Object.assign(stream, { isFullScreen, isDue: true });
    this.#prompt = undefined;
  }

  /** Output without a label: of the command that has the screen, or where no group has a name. */
  raw(id: number, text: string): void {
    const holder = this.device.size() && this.#holder;
    const stream = this.#streams.get(id) ?? { label: NO_LABEL, open: '', style: '', blanks: 0 };
    if (holder?.id === id) {
      this.#passOn(holder, stream, text);
    } else if (holder) {
      // In whole lines, so that they stay out of the holder's.
      this.write(id, NO_LABEL, text, false);
    } else {
      this.#hidePrompt();
      this.#forget(id);
      this.forgetScreen();
      const all = stream.open + text;
      if (all !== '') this.device.output(all);
      if (all !== '') this.#midLine = !all.endsWith('\n');
    }
  }

  /** With `isTyped`, someone is typing into it, and has to see that at once. */
  write(id: number, label: Label, text: string, isTyped: boolean): void {
    const stream = this.#streams.get(id) ?? { label, open: '', style: '', blanks: 0 };
    this.#streams.set(id, stream);
    stream.label = label;
    this.#hidePrompt();
    const all = this.device.isTerminal ? asLines(stream, stream.open + text) : stream.open + text;
    stream.open = '';
    for (const piece of hasCodes(all) ? splitAtCursorUps(all) : [all]) {
      if (typeof piece === 'number') this.#retract(stream, piece);
      else this.#append(stream, piece);
    }
    if (stream.open !== '' && this.device.size()) {
      const show = () => {
        this.#hidePrompt();
        stream.timer = undefined;
        stream.isDue = true;
        if (!this.#holder) this.#prompt = { stream };
        this.#showPrompt();
      };
      if (isTyped && !this.#holder) this.#prompt = { stream };
      else stream.timer ??= setTimeout(show, OPEN_LINE_MS).unref();
    }
    this.#showPrompt();
  }

  /** Prints a last line that has no end. */
  end(id: number): void {
    const stream = this.#streams.get(id);
    if (!stream) return;
    this.#hidePrompt();
    if (renderLine(stream.open, '').width > 0) this.#append(stream, `${stream.open}\n`);
    this.#forget(id);
    this.#showPrompt();
  }

  endAll(): void {
    for (const id of this.#streams.keys()) this.end(id);
  }

  /** The holder's open line counts as the prompt, and so is drawn again below whatever others print. */
  #passOn(holder: Holder, stream: Stream, text: string): void {
    this.#streams.set(holder.id, stream);
    this.device.output(`${this.#midLine ? '\n' : ''}${text}`);
    this.#midLine = false;
    const wasFullScreen = drawsFullScreen(holder.modes);
    holder.modes = withModes(holder.modes, text);
    const all = stream.open + text;
    const hasLines = !wasFullScreen && !drawsFullScreen(holder.modes);
    stream.open = hasLines ? all.slice(all.lastIndexOf('\n') + 1).slice(-LONGEST_LINE) : '';
    const { width } = renderLine(stream.open, '');
    this.#prompt = width > 0 ? { stream, rows: rowsOf(width, this.device.size()?.columns ?? width) - 1 } : undefined;
    if (drawsFullScreen(holder.modes) || holder.waiting === '') return;
    this.device.output(holder.waiting);
    holder.waiting = '';
  }

  #append(stream: Stream, text: string): void {
    const end = text.lastIndexOf('\n') + 1;
    stream.open = text.slice(end);
    if (end > 0 && stream.open === '') stream.isDue = false;
    if (end > 0) this.#print(stream, text.slice(0, end - 1).replace(/\r+(?=\n|$)/g, ''));
    if (stream.open.length <= LONGEST_LINE) return;
    this.#print(stream, stream.open);
    stream.open = '';
  }

  #print(stream: Stream, text: string): void {
    const { label } = stream;
    const lines: Line[] = [];
    let labelled = '';
    if (!this.device.isTerminal && !stream.style && !hasCodes(text)) {
      labelled = `${label.text}${text.replaceAll('\n', () => `\n${label.text}`)}\n`;
    } else {
      for (const line of text.split('\n')) {
        const { text: shown, width, style } = renderLine(line, stream.style);
        stream.style = style;
        stream.blanks = width > 0 ? 0 : stream.blanks + 1;
        const isLeftOut = this.device.isTerminal && stream.blanks > MOST_BLANKS;
        lines.push(isLeftOut ? { stream } : { stream, text: label.text + shown });
        if (!isLeftOut) labelled += `${label.text}${shown}\n`;
      }
    }
    this.#remember(lines);
    if (labelled !== '') this.#send('output', labelled);
  }

  #send(way: 'say' | 'output', text: string): void {
    const holder = this.#holder;
    if (holder && drawsFullScreen(holder.modes)) holder.waiting = (holder.waiting + text).slice(-LONGEST_LINE);
    else this.device[way](`${this.#midLine ? '\n' : ''}${text}`);
    this.#midLine = false;
  }

  /** More than a screenful cannot be gone back over. */
  #remember(lines: Line[]): void {
    const rows = this.device.size()?.rows;
    this.#bottom = rows && !this.#holder ? [...this.#bottom, ...lines.slice(-rows)].slice(-rows) : [];
  }

  /**
   * A command that goes up is about to draw those lines anew, as a test runner does with its summary. They are
   * erased, and what others have printed between them moves up.
   */
  #retract(stream: Stream, count: number): void {
    stream.open = '';
    const size = this.device.size();
    if (!size) return;
    const bottom = this.#bottom;
    let [top, up] = [bottom.length, 0];
    for (let [index, rows, left] = [bottom.length - 1, 0, count]; index >= 0 && left > 0; index--) {
      const { text, stream: owner } = bottom[index] ?? {};
      const width = columnsOf(text ?? '');
      rows += text === undefined ? 0 : rowsOf(width, size.columns);
      // The cursor and the status line take a row each.
      if (rows > size.rows - 2) break;
      if (owner !== stream) continue;
      left -= rowsOf(width - stream.label.width, Math.max(1, size.columns - stream.label.width));
      [top, up] = [index, rows];
    }
    const others = bottom.splice(top).filter((line) => line.stream !== stream);
    bottom.push(...others);
    const again = others.map(({ text }) => (text === undefined ? '' : `${text}\n`)).join('');
    if (up > 0) this.device.output(`\x1b[${up}A${ERASE_DOWN}${again}`);
  }

  #showPrompt(): void {
    if (this.#prompt?.rows !== undefined || this.#midLine) return;
    const isOpen = (stream: Stream) => stream.open !== '' && renderLine(stream.open, '').width > 0;
    if (this.#holder && !this.#prompt) return;
    if (!this.#prompt || !isOpen(this.#prompt.stream)) {
      // A question that another's progress bar has displaced is still waiting for its answer.
      const stream = [...this.#streams.values()].findLast((one) => one.isDue && isOpen(one));
      this.#prompt = stream && { stream };
    }
    const prompt = this.#prompt;
    const columns = prompt && this.device.size()?.columns;
    if (!prompt || !columns) return;
    const { label, open, style } = prompt.stream;
    const { text, width, column } = renderLine(open, style);
    prompt.rows = rowsOf(label.width + width, columns) - 1;
    this.device.output(`${label.text}${text}${column < width ? `\x1b[${width - column}D` : ''}`);
  }

  #hidePrompt(): void {
    const prompt = this.#prompt;
    if (prompt?.rows === undefined) return;
    // If something else has begun to write to the terminal, the line is no longer the last.
    const erase = `\r${prompt.rows > 0 ? `\x1b[${prompt.rows}A` : ''}${ERASE_DOWN}`;
    this.device.output(this.device.size() ? erase : '\n');
    prompt.rows = undefined;
  }

  #forget(id: number): void {
    const stream = this.#streams.get(id);
    this.#streams.delete(id);
    clearTimeout(stream?.timer);
    if (this.#prompt?.stream === stream) this.#prompt = undefined;
  }
}

/** Tabs go to the next multiple of eight. */
function columnsOf(line: string): number {
  return withoutEscapes(line)
    .split('\t')
    .reduce((column, piece, index) => (index > 0 ? column + 8 - (column % 8) : 0) + widthOf(piece), 0);
}

function rowsOf(width: number, columns: number): number {
  return Math.max(1, Math.ceil(width / columns));
}
