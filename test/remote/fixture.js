import { createConnection } from 'node:net';
import { until } from '../support/rig.js';

/** A project whose tests are shell scripts. Each run logs its location. */
export const SUITE = {
  '.spotter': 'test: *.t -> echo {location} >> "$LOG"; . ./{path}\nwatch: *.txt -> grep -q good {path}\n',
  'a.t': 'echo output of a\n',
  'sub/b.t': 'echo output of b; test -e fixed\n',
  'notes.md': '',
};

/** A test that runs until it is signalled, unless the file `fixed` exists. */
export const HELD = 'test -e fixed || { echo held; exec sleep 600; }\n';

/** A client that knows only tork's wire format. */
export async function torkClient(project, path = project.path('.tork-engine.sock')) {
  const socket = createConnection(path);
  project.defer(() => socket.destroy());
  await new Promise((resolve, reject) => socket.on('connect', resolve).on('error', reject));
  let text = '';
  socket.setEncoding('utf8').on('data', (more) => {
    text += more;
  });
  const lines = () => text.split('\n').slice(0, -1);
  const hears = (start, times = 1) =>
    until(
      () => lines().filter((line) => line.startsWith(start)).length >= times,
      () => text,
    );
  return { socket, lines, hears, say: (line) => socket.write(`${line}\n`) };
}

export function broadcasts(lines) {
  return lines.filter((line) => line.startsWith('[')).map((line) => JSON.parse(line));
}

/** Gives `spotter ARGS` all of its input at once. */
export function feed(project, args, input) {
  const spotter = project.start(args);
  spotter.child.stdin.end(input);
  return spotter.ended();
}
