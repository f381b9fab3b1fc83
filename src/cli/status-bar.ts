import { isatty } from 'node:tty';
import type { GroupStatus } from '../engine/control/control.js';
import type { Events } from '../events.js';
import type { RunningCommands } from '../exec/running-commands.js';
import { statusLine } from '../report/status-line.js';
import type { View } from '../report/view.js';
import { setFooter } from '../report/write.js';
import { terminalSize } from './terminals.js';

// States that last a shorter time would only flicker.
const AFTER_EVENT_MS = 40;
// Wine's console counts a control code as so many characters, and so would break the line at any place.
const IS_WINE = process.platform === 'win32' && process.env.WINECONFIGDIR !== undefined;

export interface StatusSource {
  events: Events;
  commands: RunningCommands;
  status(): GroupStatus[] | Promise<GroupStatus[]>;
}

/** Keeps the status line below the output, for as long as nobody else writes to the terminal. It never polls. */
export class StatusBar {
  /** In the order of their numbers. */
  groups: GroupStatus[] = [];
  #hasKeyboard = false;
  #timer: NodeJS.Timeout | undefined;
  readonly #plugins = new Set<number>();

  constructor(
    readonly source: StatusSource,
    readonly view: View,
  ) {
    source.events.on('event', (event) => {
      if (event.type === 'output') return;
      if (event.type === 'run' && event.directive === 'plugin') this.#plugins.add(event.id);
      if (event.type === 'result') this.#plugins.delete(event.id);
      if (event.type === 'run' && event.directive === 'plugin') this.#giveWay();
      if (this.#isWanted) this.#refreshSoon();
      else if (event.type === 'reload') this.draw();
    });
    source.events.on('ready', () => {
      if (IS_WINE && this.#isAskedFor) view.screen.printer.say('the status line does not work under Wine; the keys do');
    });
    source.commands.onChange(({ captured }) => captured || this.#giveWay());
    if (isatty(1)) process.stdout.on('resize', () => this.draw(true));
    process.once('exit', () => setFooter(''));
  }

  /** Without the keyboard, the terminal is a shell's or a command's, or echoes what is typed. */
  set hasKeyboard(has: boolean) {
    this.#hasKeyboard = has;
    this.#giveWay();
    if (this.#isWanted) this.#refreshSoon();
  }

  async refresh(): Promise<void> {
    const all = await this.source.status();
    this.groups = [...all.filter(({ name }) => name !== ''), ...all.filter(({ name }) => name === '')];
    if (!all.some(({ name }) => name === this.view.only)) this.view.show(undefined);
    this.draw();
  }

  draw(anew = false): void {
    const { palette, holder } = this.view.screen;
    const isFree = !holder?.hasScreen && this.#plugins.size === 0;
    const isShown = this.#isWanted && isFree && [...this.source.commands.all].every(({ captured }) => captured);
    const { columns = 0, rows = 0 } = (isShown && terminalSize()) || {};
    if (anew) setFooter('');
    // Some terminals wrap as soon as the last column is written.
    setFooter(rows > 2 ? statusLine(this.groups, this.view.only, columns - 1, palette) : '');
  }

  get #isWanted(): boolean {
    return this.#hasKeyboard && !IS_WINE && this.#isAskedFor;
  }

  get #isAskedFor(): boolean {
    const { labels, settings } = this.view.screen;
    if (!labels.inUse) return false;
    const { quiet, json, noStatus } = settings();
    return !quiet && !json && !noStatus && isatty(1) && isatty(2) && process.env.TERM !== 'dumb';
  }

  #giveWay(): void {
    this.view.screen.printer.forgetScreen();
    this.draw();
  }

  #refreshSoon(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      void this.refresh();
    }, AFTER_EVENT_MS).unref();
  }
}
