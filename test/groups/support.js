import { connect } from '../../src/index.ts';
import { catchUp, expect, REPOSITORY } from '../support/rig.js';

/** Shell text that adds a line to `$LOG`. */
export const say = (words) => `echo ${words} >> "$LOG"`;

/** A server that logs its start, and is ready once it has. */
export const server = (words, options = '') => `serve[ready=UP${options}]: ${say(words)}; echo UP; exec sleep 1000`;

/** A build that logs its run, and fails while a file in `folder` says "bad". */
export const build = (words, folder = 'src') => `${say(words)}; ! grep -r bad ${folder}`;

/** A tool that watches by itself, and the options that name its rounds. */
export const WATCHER = `node ${REPOSITORY}/test/support/watcher.cjs`;
export const TEXTS = 'busy="BUSY", passed="PASSED", failed="FAILED"';

/** Writes `.spotter`, starts spotter under `--json`, and joins it. */
export async function startStack(p, lines, flags = [], options = {}) {
  p.write('.spotter', `${lines.join('\n')}\n`);
  const spotter = await p.watch(['--json', ...flags], options);
  const client = await connect(p.dir);
  p.defer(() => client.close());
  let seen = 0;
  return Object.assign(spotter, {
    client,
    /** Waits for every save so far, and returns what has been logged since the last call. */
    async ran({ failing = [] } = {}) {
      const failures = await client.wait([], { timeout: 45_000 });
      await catchUp();
      expect(failures.map(({ group = '', directive }) => `${group} ${directive}`.trim())).toEqual(failing);
      const lines = p.log().slice(seen);
      seen += lines.length;
      return lines;
    },
    stateOf: async (name) => (await client.status()).find((group) => group.name === name),
  });
}
