import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../../base/errors.js';
import { workingFolder } from '../../base/paths.js';
import type { Answer } from '../../remote/messages.js';
import { paletteFor } from '../../report/colour.js';
import { describeSummary, failureReport, statusTable } from '../../report/status.js';
import { write } from '../../report/write.js';
import { groupOfCaller, lookForSpotter, noSpotter } from '../find.js';
import type { Arguments } from '../options.js';
import { connectTo, hasGroup, type Spotter } from '../spotters.js';

// In `spotter & spotter wait`, the second may well be the quicker.
const START_UP_MS = 2000;
const RETRY_MS = 25;

/** `status`, `wait` and `restart`. */
export async function steer({ subcommand, words, options, timeoutMs }: Arguments): Promise<number> {
  if (subcommand === 'status' && words.length > 0) throw new UsageError('status takes no words; it lists every group');
  const here = workingFolder();
  const deadline = performance.now() + (subcommand === 'wait' ? (timeoutMs ?? START_UP_MS) : 0);
  let found = await lookForSpotter(here);
  for (; !found && performance.now() < deadline; found = await lookForSpotter(here)) await sleep(RETRY_MS);
  if (!found) throw noSpotter(here);
  const spotters = await Promise.all(found.sockets.map((socket) => connectTo(socket)));
  const waits = subcommand === 'wait' || subcommand === 'restart';
  const asked = whomToAsk(spotters, words, subcommand === 'status' || subcommand === 'wait');
  if (waits && asked.some(({ groups }) => groups.some(({ state }) => state === 'paused')))
    write(2, 'spotter is paused, so this waits for "spotter remote resume" or the key p\n');
  const answers = await Promise.all(
    asked.map(({ client, pid, names }) =>
      client.ask([
        subcommand,
        ...names,
        ...(waits ? [{ timeout: timeoutMs, within: groupOfCaller(pid), summary: !options.quiet }] : []),
      ]),
    ),
  );
  return printAnswer({ ...answers.reduce(joinAnswers), pid: asked[0]?.pid }, options);
}

/** Which of a folder's spotters to ask, and about which groups. The first explains a name that none has. */
function whomToAsk(spotters: Spotter[], words: string[], asksAll: boolean): (Spotter & { names: string[] })[] {
  const ownerOf = (name: string) => spotters.find((spotter) => hasGroup(spotter, name)) ?? spotters[0];
  if (words.length > 0) {
    return spotters
      .map((spotter) => ({ ...spotter, names: words.filter((name) => ownerOf(name) === spotter) }))
      .filter(({ names }) => names.length > 0);
  }
  // Commands of two spotters would otherwise wait for each other.
  const only = spotters.find(({ pid }) => groupOfCaller(pid) !== undefined) ?? (asksAll ? undefined : ownerOf(''));
  return (only ? [only] : spotters).map((spotter) => ({ ...spotter, names: [] }));
}

function joinAnswers(one: Answer, other: Answer): Answer {
  return {
    ...one,
    groups: one.groups?.concat(other.groups ?? []),
    failures: one.failures?.concat(other.failures ?? []),
    checked: one.checked?.concat(other.checked ?? []),
    notChecked: one.notChecked && [...new Set([...one.notChecked, ...(other.notChecked ?? [])])],
  };
}

/** Returns the exit code. */
export async function printAnswer(answer: Answer, { json }: { json?: boolean }): Promise<number> {
  const { groups, failures, lines = [], pid, checked, notChecked } = answer;
  const print = (all: string[]) => write(1, all.map((line) => `${line}\n`).join(''));
  if (json)
    print([JSON.stringify(groups ? { pid, groups } : failures ? { failures, checked, notChecked } : { lines })]);
  else if (groups) print(statusTable(groups, await paletteFor(1)));
  else if (!failures) print(lines);
  const palette = await paletteFor(2);
  const { red } = palette;
  if (checked && notChecked && !json && !failures?.length) write(2, describeSummary({ checked, notChecked }, palette));
  for (const { output, verdict } of json ? [] : (failures ?? []).map(failureReport)) {
    write(1, output);
    write(2, `${red('✗')} ${verdict}\n`);
  }
  return failures?.length ? 1 : 0;
}
