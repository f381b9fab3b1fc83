import { setTimeout as sleep } from 'node:timers/promises';
import type { JobList } from './list.js';

const LOOK_EVERY_MS = 500;
// A worker that has only lost its connection is back within this many looks. They are counted, not timed, so that
// the time in which Redis was away, or this process stood still, is not held against it.
const LOOKS_BEFORE_RESCUE = 5;

/** Puts the jobs of dead workers back on the list, for as long as the link is open. */
export async function rescueJobs(list: JobList, rescued: () => void): Promise<never> {
  let looks = new Map<string, number>();
  for (;;) {
    const tickets = await list.unattended();
    looks = new Map(tickets.map((ticket) => [ticket, (looks.get(ticket) ?? 0) + 1]));
    for (const [ticket, count] of looks) {
      if (count >= LOOKS_BEFORE_RESCUE && (await list.giveBack(ticket))) rescued();
    }
    await sleep(LOOK_EVERY_MS, undefined, { ref: false });
  }
}
