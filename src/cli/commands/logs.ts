import { workingFolder } from '../../base/paths.js';
import { withoutEscapes } from '../../base/terminal-text.js';
import type { SpotterEvent } from '../../events.js';
import { paletteFor } from '../../report/colour.js';
import { groupOf } from '../../report/history.js';
import { Labels } from '../../report/labels.js';
import { Printer } from '../../report/printer.js';
import { write } from '../../report/write.js';
import { groupOfCaller, lookForSpotter, noSpotter } from '../find.js';
import type { Arguments } from '../options.js';
import { exit } from '../signals.js';
import { connectTo, hasGroup, refuseUnknownGroups } from '../spotters.js';

/** Prints the recent output of some groups or of all, one after the other, and with `-f` what comes after it. */
export async function logs({ words, options, logs: { follow, lines: most, fresh } }: Arguments): Promise<number> {
  const here = workingFolder();
  const found = await lookForSpotter(here);
  if (!found) throw noSpotter(here);
  const labels = new Labels(await paletteFor(1));
  const print = (group: string, lines: string[]) => {
    const label = labels.inUse ? labels.of(group).text : '';
    const text = options.json
      ? `${JSON.stringify({ ...(labels.inUse && { group }), lines })}\n`
      : lines.map((line) => `${label}${line}\n`).join('');
    if (!write(1, text)) exit(0);
  };

  const spotters = await Promise.all(
    found.sockets.map(async (socket) => {
      const followed = new Map<string, Printer>();
      const spotter = await connectTo(socket, follow ? (event) => printLive(event, followed) : undefined);
      return { ...spotter, followed, caller: groupOfCaller(spotter.pid) };
    }),
  );
  const all = spotters.flatMap(({ groups }) => groups.map(({ name }) => name));
  const names = [...new Set(words.length > 0 ? words : all)];
  if (names.length > 1) labels.setGroups(all.filter(Boolean), names);
  await refuseUnknownGroups(spotters, names);
  for (const name of names) {
    for (const { client, followed, caller } of spotters.filter((spotter) => hasGroup(spotter, name))) {
      const { lines = [] } = await client.ask([fresh ? 'new-logs' : 'logs', name]);
      print(name, lines.slice(Math.max(0, lines.length - most)));
      // A command that followed its own group would repeat itself without end.
      if (name !== caller)
        followed.set(
          name,
          linePrinter((some) => print(name, some)),
        );
    }
  }
  if (!follow) return 0;
  process.on('SIGINT', () => exit(0));
  await Promise.all(spotters.map(({ client }) => client.closed));
  return 0;
}

function printLive(event: SpotterEvent, followed: Map<string, Printer>): void {
  const printer = followed.get(groupOf(event));
  if (event.type === 'output') printer?.write(event.id, { text: '', width: 0 }, event.text, false);
  if (event.type === 'result' || (event.type === 'server' && /exited|stopped/.test(event.state)))
    printer?.end(event.id);
}

function linePrinter(print: (lines: string[]) => void): Printer {
  const output = (text: string) => print(withoutEscapes(text).split('\n').slice(0, -1));
  return new Printer({ output, say() {}, size: () => undefined, isTerminal: false });
}
