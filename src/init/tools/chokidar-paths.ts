import type { ChangeKind } from '../../base/change.js';
import { below, isGlob, mayNameFolder, tidy, watchedAt } from '../globs.js';
import type { Manifest } from '../manifest.js';
import { FILE_KINDS, slot, Unconvertible, type Work } from '../task.js';

export const EVENT_WORDS: Partial<Record<ChangeKind, string>> = { added: 'add', modified: 'change', removed: 'unlink' };

/** The files that chokidar 3, which is behind onchange and chokidar-cli, reports for these paths. */
export function chokidarPaths(
  paths: string[],
  ignored: string[],
  manifest: Manifest,
): Pick<Work, 'inputs' | 'excludes'> {
  // A bare group is a choice to chokidar, and text to minimatch.
  const clean = (path: string) => tidy(path, manifest.cwd).replace(/(?<![!+@?*\\])\((?=[^()]*\|)/g, '@(');
  const negated = paths.filter((path) => path.startsWith('!')).map((path) => path.slice(1));
  const inputs = paths.filter((path) => !path.startsWith('!')).map((path) => watchedAt(clean(path), manifest));
  if (inputs.length === 0) throw new Unconvertible('it names no files to watch; mend the script');
  // An ignored folder is never entered.
  const excludes = [...ignored, ...negated]
    .map(clean)
    .flatMap((path) => (isGlob(path) && mayNameFolder(path) ? [path, below(path)] : watchedAt(path, manifest)));
  return { inputs, excludes };
}

/** Spotter has other words for the events, so a command that uses them gets one rule for each. */
export function spellEvents(draft: Work): Work[] {
  if (!draft.command.includes(slot('event'))) return [draft];
  return (draft.kinds ?? FILE_KINDS).map((kind, index) => ({
    ...draft,
    kinds: [kind],
    options: draft.options?.filter((option) => index === 0 || option !== 'initial'),
    command: draft.command.replaceAll(slot('event'), EVENT_WORDS[kind] ?? kind),
    notes: index === 0 ? draft.notes : [],
  }));
}
