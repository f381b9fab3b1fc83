import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { count, ms, printTable, times } from '../rig/markdown.js';
import { median } from '../rig/numbers.js';
import { activityOf, familyOf, isAlive } from '../rig/proc.js';
import { inRoundsOrFail } from '../rig/rounds.js';
import { kill, scratchFolder } from '../rig/scratch.js';
import { SPOTTER } from '../rig/spotter.js';
import { FLOOD_LINE, FLOOD_MB } from './groups.js';

const PATIENCE_MS = 300_000;
// V8 tidies its heap at long intervals after a start. A timer of spotter's own would show in every window.
// Spotter looks for a new server's port during the first ten seconds, and is idle only afterwards.
const IDLE = { afterMs: 11_000, windows: 5, windowMs: 1000 };
const STACK = [
  ...['db', 'cache', 'worker', 'web'].flatMap((name) => [`group: ${name}`, 'serve: sleep 1000']),
  'group: api',
  `serve: cat ../go; yes '${FLOOD_LINE}' | head -c ${FLOOD_MB}000000; echo; echo >../done; sleep 1000`,
];

/** Spotter in tmux, which reads and draws all that it prints, with and without the status line. */
export async function statusLine({ rounds = 7 }) {
  const flood = (flags) =>
    inTmux(flags, async (folder) => {
      const beganAt = performance.now();
      writeFileSync(join(folder, 'go'), '');
      await until(() => existsSync(join(folder, 'done')), 'the output');
      return performance.now() - beganAt;
    });
  const [withLine, without] = (await inRoundsOrFail(['', '--no-status'], { rounds }, flood)).map(median);
  const wakeUps = await inTmux('', async (folder) => {
    const spotter = familyOf(Number(readFileSync(join(folder, 'pid'), 'utf8'))).slice(0, 1);
    const counts = [];
    await sleep(IDLE.afterMs);
    for (let window = 0; window < IDLE.windows; window++) {
      const before = activityOf(spotter).switches;
      await sleep(IDLE.windowMs);
      counts.push(activityOf(spotter).switches - before);
    }
    return median(counts);
  });
  printTable(
    `The status line, in tmux, while one of five servers prints ${FLOOD_MB} MB`,
    ['With it', 'With `--no-status`', 'Ratio', 'Idle wake-ups a second with it'],
    [[ms(withLine), ms(without), times(withLine / without), count(wakeUps)]],
  );
  return { flood: withLine / without, wakeUps };
}

async function inTmux(flags, measure) {
  const folder = scratchFolder('terminal');
  const run = (...words) => execFileSync(words[0], words.slice(1), { cwd: folder, encoding: 'utf8' });
  const tmux = (...words) => run('tmux', '-u', '-S', 'tmux', '-f', '/dev/null', ...words);
  run('mkdir', 'project');
  run('mkfifo', 'go');
  writeFileSync(join(folder, 'project/.spotter'), STACK.join('\n'));
  const command = `echo $$ >pid; cd project; exec '${process.execPath}' '${SPOTTER}' ${flags}`;
  const server = Number(tmux('new-session', '-d', '-P', '-F', '#{pid}', '-x', '120', '-y', '40', command));
  try {
    const isUp = (screen) => screen.split('▶').length > 5 && screen.includes('5 api ✓') === (flags === '');
    await until(() => isUp(tmux('capture-pane', '-p')), 'the servers');
    return await measure(folder);
  } finally {
    const family = familyOf(server);
    kill(family);
    while (family.some(isAlive)) await sleep(5);
  }
}

async function until(look, what) {
  for (const deadline = performance.now() + PATIENCE_MS; !look(); await sleep(25)) {
    if (performance.now() > deadline) throw new Error(`waited ${PATIENCE_MS / 1000} s for ${what}`);
  }
}
