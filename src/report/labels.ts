import type { Palette } from './colour.js';
import type { Label } from './printer.js';
import { shorten, widthOf } from './width.js';

// Not red, which is for failures.
const COLOURS = ['cyan', 'magenta', 'blue', 'green', 'yellow'] as const;
const SEPARATOR = ' | ';
// One long name must not push all the others' output to the right. A terminal gives up to a quarter of its width.
const WIDEST_PADDING = 16;

const NONE: Label = { text: '', width: 0 };

/** What stands before each line of a named group. A group keeps its colour for as long as spotter runs. */
export class Labels {
  readonly #colours = new Map<string, (text: string) => string>();
  readonly #labels = new Map<string, Label>();
  #padding = 0;

  constructor(
    readonly palette: Palette,
    /** The width of the terminal, if the labels go to one. */
    readonly columns: () => number | undefined = () => undefined,
  ) {}

  /** `all` in the order of their lines, so that a selection does not change the colours. */
  setGroups(all: string[], selected: string[]): void {
    for (const name of all.filter((one) => !this.#colours.has(one))) {
      this.#colours.set(name, this.palette[COLOURS[this.#colours.size % COLOURS.length] ?? 'cyan']);
    }
    const widest = Math.max(WIDEST_PADDING, Math.floor((this.columns() ?? 0) / 4));
    this.#padding = Math.min(Math.max(0, ...selected.map(widthOf)), widest);
    this.#labels.clear();
  }

  get inUse(): boolean {
    return this.#padding > 0;
  }

  of(group: string | undefined): Label {
    if (!group) return NONE;
    let label = this.#labels.get(group);
    if (!label) {
      // In a file or a pipe the whole name matters more than a straight edge.
      const name = this.columns() ? shorten(group, this.#padding) : group;
      const plain = name + ' '.repeat(Math.max(0, this.#padding - widthOf(name))) + SEPARATOR;
      label = { text: `${(this.#colours.get(group) ?? String)(plain.trimEnd())} `, width: widthOf(plain) };
      this.#labels.set(group, label);
    }
    return label;
  }
}
