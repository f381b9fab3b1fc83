import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const SPOTTER = join(import.meta.dirname, '../../bin/spotter.js');
/** How many rules spotter has on a large tree. */
export const MANY_RULES = 50;

// Every form of pattern. None matches a generated file.
const DECOYS = [
  (n) => `src/**/*.x${n}`,
  (n) => `*.x${n}`,
  (n) => `src/p${n}/**/*.{css,html}, !*.min.css`,
  (n) => `re:^src/(.+)\\.x${n}$`,
  (n) => `docs${n}/`,
];

/** Spotter as a tool. It is at fault on any source but the one named, as after a fall back to polling. */
export function spotter(source, ...flags) {
  return {
    source,
    readyLine: /watching/,
    fault: new RegExp(`polling instead.*|watching .*rules?, (?!${source})\\w+\\)`),
    prepare({ root, command, rules = 1, pattern = 'src/**/*.js', words = '', directives }) {
      const decoys = Array.from({ length: rules - 1 }, (_, n) => `watch: ${DECOYS[n % DECOYS.length](n)} -> false`);
      // The rule that matches comes last, so that a save is tried against all.
      const lines = directives?.(command) ?? [...decoys, `watch: ${pattern} -> ${command} ${words}`];
      writeFileSync(join(root, '.spotter'), `${lines.join('\n')}\n`);
      return [process.execPath, SPOTTER, ...flags];
    },
  };
}
