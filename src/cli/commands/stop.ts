import { setTimeout as sleep } from 'node:timers/promises';
import { workingFolder } from '../../base/paths.js';
import { isAlive } from '../../remote/start-lock.js';
import { describeStopped } from '../../report/words.js';
import { write } from '../../report/write.js';
import { groupOfCaller, lookForSpotter, noSpotter } from '../find.js';
import type { Arguments } from '../options.js';
import { connectTo, hasGroup, refuseUnknownGroups } from '../spotters.js';

// A spotter exits just after it has hung up, but counts as alive until its parent has noticed.
const EXIT_MS = 500;
const RETRY_MS = 5;

/** Stops some groups, or without a name every spotter of the folder. Returns when their processes are gone. */
export async function stop({ words, options }: Arguments): Promise<number> {
  const here = workingFolder();
  const found = await lookForSpotter(here);
  if (!found) throw noSpotter(here);
  const spotters = await Promise.all(found.sockets.map((socket) => connectTo(socket)));
  await refuseUnknownGroups(spotters, words);
  // One at a time, so that the last runs the `stop` commands that they share.
  for (const spotter of spotters.toReversed()) {
    const { client, pid } = spotter;
    const own = words.filter((word) => hasGroup(spotter, word));
    if (own.length > 0) await client.ask(['switch-off', ...own]);
    for (const name of options.quiet ? [] : own) write(2, `${describeStopped(name)}\n`);
    if (words.length > 0) continue;
    await client.ask(['quit']);
    // A spotter waits for its own commands to end.
    if (groupOfCaller(pid) !== undefined) continue;
    await client.closed;
    for (let ms = 0; pid && isAlive(pid) && ms < EXIT_MS; ms += RETRY_MS) await sleep(RETRY_MS);
    if (!options.quiet) write(2, `spotter has stopped (pid ${pid})\n`);
  }
  return 0;
}
