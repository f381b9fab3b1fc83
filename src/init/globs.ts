import { isAbsolute, join, relative } from '../base/paths.js';
import type { Manifest } from './manifest.js';
import type { Word } from './shell.js';
import { Unconvertible } from './task.js';

export const SCRIPT_FILE = /\.[cm]?[jt]sx?$/;

export function isGlob(path: string): boolean {
  return /[*?]|\[.+\]|\{.*(,|\.\.).*\}|\(.*\|.*\)|[!+@]\(/.test(path);
}

/** Relative to the project, without `./` or a final slash; the project itself is `.`. */
export function tidy(path: string, cwd: string): string {
  return join(isAbsolute(path) ? relative(cwd, path) : path).replace(/(?<=.)\/$/, '');
}

/** A watcher's own `--cwd` moves its patterns, its command and its configuration, each in its own way. */
export function refuseOtherFolder(folder: string | undefined, { cwd }: Manifest): void {
  if (tidy(folder || '.', cwd) !== '.') throw new Unconvertible(`it works in ${folder}; see the option "in"`);
}

export function below(folder: string): string {
  return folder === '.' ? '**' : `${folder}/**`;
}

/** What a watcher reports when it is given this path: for a folder, all that is below it. */
export function watchedAt(path: string, manifest: Manifest): string {
  return !isGlob(path) && manifest.isFolder(path) ? below(path) : path;
}

/** Whether a glob's last name could be meant for a folder, unlike `*.js`. */
export function mayNameFolder(glob: string): boolean {
  return !/(\*\*|\*\*\/\*|[^/]\.[^/]*)$/.test(glob);
}

/** A glob in the form in which spotter's `*` stops at `/` too. */
export function toPattern(glob: string): string {
  if (glob.startsWith('re:')) return glob;
  const text = glob.replaceAll(', ', '[,] ').replaceAll('->', '-[>]');
  // Spotter's short forms: a plain `*` crosses `/`, and a final `/` means all below.
  if (/^\*\*\/\*[\w.{},-]*$/.test(text)) return text.slice(3);
  if (/^[\w.@/-]+\/\*\*(\/\*)?$/.test(text)) return text.replace(/\*\*(\/\*)?$/, '');
  const unambiguous = /(^|\/)\*\*($|\/)/.test(text) || !/[*?(]/.test(text);
  return unambiguous && !/^[!\s]/.test(text) ? text : `./${text}`;
}

export function unquotedNotes(words: Word[]): string[] {
  return words
    .filter(({ globs }) => globs)
    .map(({ raw }) => `${raw} had no quotes, so the shell expanded it once, at the start; now new files match too.`);
}
