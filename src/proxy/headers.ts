import type { IncomingMessage } from 'node:http';

export type Field = [name: string, value: string];

/** The headers of a message as they came: in their order and spelling, with their repeats, a character for a byte. */
export class RawHeaders {
  #fields: Field[];

  constructor({ rawHeaders }: IncomingMessage) {
    this.#fields = fieldsOf(rawHeaders);
  }

  /** `names` are in lower case. */
  delete(...names: string[]): void {
    this.#fields = this.#fields.filter(([name]) => !names.includes(name.toLowerCase()));
  }

  set(name: string, value: string): void {
    this.delete(name.toLowerCase());
    this.#fields.push([name, value]);
  }

  /** Changes the value of each header with that lower-case name. */
  edit(name: string, change: (value: string) => string): void {
    for (const field of this.#fields) if (field[0].toLowerCase() === name) field[1] = change(field[1]);
  }

  /** Names and values by turns. Node re-encodes a `Content-Disposition` that follows the length, so that goes last. */
  toArray(): string[] {
    const isLength = ([name]: Field) => Number(name.toLowerCase() === 'content-length');
    return [...this.#fields].sort((a, b) => isLength(a) - isLength(b)).flat();
  }
}

export function fieldsOf(raw: string[]): Field[] {
  return raw.flatMap((name, index): Field[] => (index % 2 === 0 ? [[name, raw[index + 1] ?? '']] : []));
}
