// No file that somebody wrote comes near these. They keep any other text from taking minutes or gigabytes.
export const LONGEST_DIRECTIVE = 100_000;
export const MOST_DIRECTIVES = 10_000;
export const MOST_PATTERNS = 20_000;
export const MOST_ERRORS = 100;
const MOST_COMMAND_CHARACTERS = 5_000_000;

/** Ends the reading of a whole file, where a Problem ends that of one directive. */
export class Overflow extends Error {
  constructor(
    reason: string,
    readonly remedy = 'make the file smaller',
  ) {
    super(reason);
  }
}

/** Counts what the braces and definitions of one file expand to. */
export class Budget {
  #patterns = 0;
  #characters = 0;

  addPatterns(count: number): void {
    this.#patterns += count;
    if (this.#patterns > MOST_PATTERNS) throw new Overflow(`the file has over ${MOST_PATTERNS} patterns`);
  }

  addCharacters(count: number): void {
    this.#characters += count;
    if (this.#characters > MOST_COMMAND_CHARACTERS)
      throw new Overflow(`the commands expand to over ${MOST_COMMAND_CHARACTERS} characters`);
  }
}
