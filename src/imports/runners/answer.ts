import type { Alias } from '../language.js';

/** Precedes the answer on the standard output, to which a configuration may print too. */
export const ANSWER_MARK = '\0spotter\0';

/** What a runner has said of its configuration. Paths are absolute. */
export interface Answer {
  aliases: Alias[];
  /** Each test in `root` depends on `files`, and on whatever the `plugin` imports by itself. */
  projects: { root: string; files: string[]; plugin?: string }[];
  /** The configuration was read from these. */
  sources: string[];
  /** Why there is no answer. */
  fault?: string;
}

export function noAnswer(fault?: string): Answer {
  return { aliases: [], projects: [], sources: [], fault };
}
