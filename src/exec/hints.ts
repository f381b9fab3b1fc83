import { printable } from '../base/text.js';
import { type Emit, type Events, inGroup } from '../events.js';
import type { Project } from '../project/project.js';
import type { Runner } from './runner.js';

// How programs are told to keep running. Any other command may only be slow.
const KEEPS_RUNNING =
  /\s(-w|--watch(All)?|watch|dev|serve|server|runserver|start)(\s|$)|^(npx )?(nodemon|vite|tail -f)\b(?! build)/;
const SUSPECT_MS = 5000;
const SILENCE_MS = 10_000;

/** Says once of each rule that its command seems never to end, and so keeps all after it waiting. */
export function hintAtEndlessCommands(events: Events, emit: Emit, project: () => Project): void {
  const timers = new Map<number, NodeJS.Timeout>();
  /** The rules that have had their hint, or whose command has been seen to end. */
  const settled = new Set<string>();
  events.on('run', ({ id, directive, rule, command, group }) => {
    if (settled.has(rule) || !['watch', 'watch-final', 'start'].includes(directive)) return;
    if (!KEEPS_RUNNING.test(command)) return;
    const hint = () => {
      const owner = project().rules.find(({ origin }) => origin === rule);
      if (
        settled.has(rule) ||
        owner?.interrupt ||
        owner?.timeoutMs ||
        (owner?.directive === 'watch' && owner.startsWatcher)
      )
        return;
      settled.add(rule);
      const shown = printable(command.slice(0, 100));
      const message = `${rule}: the command is still running, and what comes after it waits. If it never ends, write "serve: ${shown}"`;
      emit({ type: 'warning', ...inGroup(group), message });
    };
    timers.set(id, setTimeout(hint, SUSPECT_MS).unref());
  });
  events.on('result', ({ id, rule, outcome }) => {
    clearTimeout(timers.get(id));
    if (timers.delete(id) && outcome !== 'cancelled') settled.add(rule);
  });
  // The same line may be another rule now.
  events.on('reload', () => settled.clear());
}

/** A test on a terminal of its own waits for ever for input, where without one it would find its end at once. */
export function hintAtSilentTests(events: Events, runner: Runner): void {
  const timers = new Map<number, NodeJS.Timeout>();
  const hinted = new Set<string>();
  events.on('run', ({ id, directive, rule, group }) => {
    if (directive !== 'test' || hinted.has(rule) || !runner.options.terminal) return;
    let last: string | undefined;
    const look = () => {
      const before = last;
      last = runner.logs(group ?? '');
      if (last !== before || hinted.has(rule)) return;
      hinted.add(rule);
      const message = `${rule}: the test has gone silent. If it waits for input, press a to type to it, or end its command with "</dev/null"`;
      runner.emit({ type: 'warning', ...inGroup(group), message });
    };
    timers.set(id, setInterval(look, SILENCE_MS).unref());
  });
  events.on('result', ({ id }) => {
    clearInterval(timers.get(id));
    timers.delete(id);
  });
}
