import { resolve } from '../base/paths.js';
import { Problem } from './diagnostic.js';
import { combinePatterns, excludesFolder, type Patterns } from './patterns/patterns.js';
import { within } from './patterns/within.js';

/** One item of `outputs=`. */
export interface Output {
  text: string;
  patterns: Patterns;
}

export function isOutputOf({ outputs = [] }: { outputs?: Output[] | undefined }, path: string): boolean {
  return outputs.some(({ patterns }) => patterns.includes.some((one) => one.match(path)));
}

/** The outputs of a step in the folder `dir`, and its patterns without them, so that they never trigger it. */
export function withOutputs(
  patterns: Patterns,
  texts: string[],
  dir: string,
  cwd: string,
): { patterns: Patterns; outputs: Output[] } {
  const exclusions = texts.filter((text) => text.startsWith('!'));
  const outputs = texts
    .filter((text) => !exclusions.includes(text))
    .map((text) => {
      if (text.startsWith('re:')) throw new Problem('an output cannot be an expression', 'write it like outputs=dist/');
      // A plain name may be a file or a folder.
      const forms = /[*?]|\/$/.test(text) ? [text] : [text, `${text}/`];
      return { text, patterns: within(dir, cwd, combinePatterns([...forms, ...exclusions], resolve(cwd, dir))) };
    });
  if (outputs.length === 0) throw new Problem('"outputs" only leaves files out', 'write it like outputs=dist/ !*.map');
  const own = outputs.flatMap(({ text, patterns: { includes, excludes } }) =>
    includes.map((pattern) => ({
      text: `outputs=${text}`,
      pattern:
        excludes.length === 0
          ? pattern
          : {
              ...pattern,
              segments: [],
              match: (path: string) =>
                excludes.some((one) => one.pattern.match(path)) ? undefined : pattern.match(path),
            },
    })),
  );
  const all = { ...patterns, excludes: [...patterns.excludes, ...own] };
  if (patterns.includes.every(({ fixed }) => excludesFolder({ ...patterns, excludes: own }, fixed))) {
    throw new Problem(
      'its outputs hold all its files, so no save would run it',
      'name only what it writes, as in outputs=dist/',
    );
  }
  return { patterns: all, outputs };
}
