import { printable } from '../base/text.js';
import type { SpotterEvent } from '../events.js';
import { groupOf, History } from './history.js';
import { type Screen, TerminalReporter } from './terminal.js';

// These concern the user whichever group is shown, unless they are another group's.
const GENERAL: SpotterEvent['type'][] = ['reload', 'pause', 'resume', 'warning', 'error'];

/** Prints the events of all groups, or of only one. */
export class View {
  readonly history = new History();
  /** Undefined while all are shown. */
  only: string | undefined;
  #reporter: TerminalReporter;
  /** For each group, the number of the first event that has been kept off the screen. */
  readonly #missed = new Map<string, number>();

  constructor(readonly screen: Screen) {
    this.#reporter = new TerminalReporter(screen);
  }

  /** With `isPrinted` false the event is only kept. */
  onEvent(event: SpotterEvent, isPrinted = true): void {
    const group = groupOf(event);
    const isShown =
      this.only === undefined ||
      this.only === group ||
      (group === '' && GENERAL.includes(event.type)) ||
      ('id' in event && event.id === this.screen.holder?.id && this.screen.holder.hasScreen);
    if (!isShown && !this.#missed.has(group)) this.#missed.set(group, this.history.count);
    this.history.add(event);
    if (isShown && isPrinted) this.#reporter.onEvent(event);
  }

  /** One group begins with its recent output. All groups begin with what has been missed of them. */
  show(only: string | undefined): void {
    if (only === this.only) return;
    const { printer, palette } = this.screen;
    this.only = only;
    printer.endAll();
    const title = only === undefined ? 'all groups' : `only ${printable(only) || 'the unnamed group'}`;
    const keys = only === undefined ? '' : palette.dim('  Enter restarts it, x stops it, 0 shows all');
    printer.say(`\n${palette.bold(`── ${title} ──`)}${keys}`);
    const from = (group: string) => (only === undefined ? this.#missed.get(group) : group === only ? 0 : undefined);
    this.#reporter = new TerminalReporter(this.screen);
    for (const event of this.history.recent((group) => from(group) ?? Infinity)) this.#reporter.onEvent(event);
    if (only === undefined) this.#missed.clear();
    else this.#missed.delete(only);
  }
}
