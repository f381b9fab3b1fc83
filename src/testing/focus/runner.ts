import { createRequire } from 'node:module';
import { join } from '../../base/paths.js';
import { expandScripts, readManifest } from '../../project/scripts.js';

export { expandScripts };

/** How a runner is told of a part of a file. `none` takes no line; one that is not known gets the lines as they are. */
export type Runner = 'rspec' | 'vitest' | 'pytest' | 'none' | 'unknown';

const word = (names: string) =>
  new RegExp(String.raw`(?:^|[\s/\\;&|("'=])(?:${names})(?:@[\w.^~]+|\.[cm]?js|\.cmd|\.exe)?(?=$|[\s;&|)"'])`);

const SIGNS: [RegExp, Runner][] = [
  [word('rspec'), 'rspec'],
  [word('vitest'), 'vitest'],
  [word(String.raw`py\.?test(?:-3)?`), 'pytest'],
  [
    word(
      'jest|mocha|ava|tap|uvu|jasmine|unittest|nose2|phpunit|(?:bun|deno|go|react-scripts|react-app-rewired|craco) test',
    ),
    'none',
  ],
  [word(String.raw`(?:node|tsx)\s(?:[^;&|]*\s)?--test`), 'none'],
];
// A script that takes `file:line` apart wants that form, whichever runner it then starts.
const SPLITS_AT_COLON = /\$\{\w+(?:%%?:|##?\*:)|\b(?:IFS=|cut .*-d ?|awk .*-F ?)['"]?:/;

export function runnerOf(command: string, cwd: string): Runner {
  const find = (text: string) => SIGNS.find(([sign]) => sign.test(text))?.[1];
  const findInScripts = (text: string) => (SPLITS_AT_COLON.test(text) && !text.includes('$@') ? undefined : find(text));
  const runner = find(command) ?? findInScripts(expandScripts(command, cwd)) ?? 'unknown';
  return runner === 'vitest' && !vitestTakesLines(cwd) ? 'none' : runner;
}

/** It has since version 3. */
function vitestTakesLines(cwd: string): boolean {
  try {
    const { version } = readManifest(createRequire(join(cwd, '_')).resolve('vitest/package.json'));
    return Number.parseInt(String(version), 10) >= 3;
  } catch {
    return false;
  }
}
