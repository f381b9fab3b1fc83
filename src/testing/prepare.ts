import { resolve } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import type { CommandRule } from '../directives/rules.js';
import { TEST_NAMES, uses } from '../directives/templates/template.js';
import type { Job } from '../exec/job.js';
import { focusOn } from './focus/focus.js';
import { expandScripts, type Runner, runnerOf } from './focus/runner.js';
import { changedLines } from './lines.js';
import type { Store } from './store.js';
import type { DueTest } from './targets.js';

/** A test with its lines settled, and the text that they were taken from. */
export type ReadyTest = DueTest & { lines: number[]; focus?: string; text?: string };

export function prepare(due: DueTest, cwd: string, store: Store): ReadyTest {
  const { rule, change } = due;
  if (!uses(rule.command, TEST_NAMES)) return { ...due, lines: [] };
  const text = readIfThere(resolve(cwd, change.path));
  const isAsked = Boolean(due.lines?.length);
  const last = due.lines ? '' : store.lastText(change.path);
  const lines = last === '' ? (due.lines ?? []) : changedLines(last, text);
  const isTold = lines.length > 0 && uses(rule.command, ['location']);
  const runner: Runner = isTold ? runnerOf(wordsOf(rule), resolve(cwd, rule.dir)) : 'unknown';
  // Whoever asks RSpec for a line means what RSpec means by it.
  const focus = focusOn(isAsked && runner === 'rspec' ? 'unknown' : runner, text, lines);
  if (focus === '' && !uses(rule.command, ['lines'])) return { ...due, lines: [], text };
  // After lines that were asked for, others may have changed too, and must still differ from the stored text.
  return { ...due, lines, focus, ...(!isAsked && { text }) };
}

/**
 * vitest and Angular's runner begin to watch when they find a terminal, and react-scripts unless it is in CI. They
 * would never end, and may stand behind any task runner. So a script's tests get a terminal only where that is safe.
 */
export function surroundingsOf(
  rule: CommandRule,
  paths: string[],
  cwd: string,
): Pick<NonNullable<Job['test']>, 'plain' | 'env'> {
  const command = expandScripts(wordsOf(rule), resolve(cwd, rule.dir));
  if (/\b(?:react-scripts|react-app-rewired|craco) test\b/.test(command)) return { env: { CI: 'true' } };
  if (/\bvitest\b/.test(command))
    return { plain: !/\bvitest\S* run\b|\s--(?:run|no-watch|watch[= ]false)\b/.test(command) };
  const isScript = paths.some((path) => /\.(?:[cm]?[jt]sx?|vue|svelte)$/.test(path));
  const isKnown = runnerOf(command, cwd) !== 'unknown' || /^\s*(?:\w+=\S*\s+)*(?:node|tsx)\s/.test(command);
  return { plain: isScript && !isKnown };
}

function wordsOf({ command }: CommandRule): string {
  return command.filter((part) => typeof part === 'string').join(' ');
}
