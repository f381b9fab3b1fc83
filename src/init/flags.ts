import { known, type Word } from './shell.js';
import { Unconvertible } from './task.js';

/** A tool's command line, read in the usual way: `--name value`, `--name=value`, `-abc`, `-n5`. */
export class Flags {
  readonly words: Word[] = [];
  readonly #values = new Map<string, Word[]>();

  /** `table` has each option by its names, the long one first. A final `=` means that it takes a value: `'delay d='`. */
  constructor(args: Word[], table: string[]) {
    const queue = [...args];
    for (let word = queue.shift(); word; word = queue.shift()) {
      const [, dashes, name = '', attached] = /^(--?)([^-=][^=]*)(?:=(.*))?$/s.exec(word.value) ?? [];
      if (!dashes) {
        this.words.push(word);
        continue;
      }
      const kebab = name.replace(/(?<=[a-z])[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
      const names = dashes === '--' ? [kebab] : [...name];
      for (const [index, one] of names.entries()) {
        const entry = table.find((candidate) => candidate.split(/[ =]/).includes(one));
        if (!entry) throw new Unconvertible(`its option ${dashes}${one} is unknown`);
        const valued = entry.endsWith('=');
        const inline = (valued && names.slice(index + 1).join('')) || attached;
        const spelled = valued || /^(true|false)$/.test(queue[0]?.value ?? '');
        const value = inline === undefined ? (spelled ? queue.shift() : word) : { ...word, value: inline };
        if (!value) throw new Unconvertible(`${dashes}${one} has no value; mend the script`);
        const [long = ''] = entry.split(/[ =]/);
        this.#values.set(long, [...this.all(long), value]);
        if (valued) break;
      }
    }
  }

  all(name: string): Word[] {
    return this.#values.get(name) ?? [];
  }

  has(name: string): boolean {
    return (this.all(name).at(-1)?.value ?? 'false') !== 'false';
  }

  text(name: string): string | undefined {
    return this.all(name).map(known).at(-1);
  }

  number(name: string): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (!(Number(text) >= 0)) throw new Unconvertible(`--${name} needs a number, not "${text}"; mend the script`);
    return Number(text);
  }
}
