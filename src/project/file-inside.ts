import { SpotterError } from '../base/errors.js';
import { basename, contains, dirname, join, realPath, resolve, toRelative } from '../base/paths.js';
import { printable } from '../base/text.js';
import { statPath } from '../watch/stamp.js';

/** The relative path of a file that a client names. Throws unless it is there and, links resolved, in the project. */
export function fileInside(cwd: string, name: string): string {
  const shown = printable(name.slice(0, 300));
  const outside = new SpotterError(`${shown} is outside the project; name a file in ${printable(cwd)}`);
  const absolute = resolve(cwd, name);
  const kind = statPath(absolute)?.kind;
  if (!kind) throw contains(cwd, absolute) ? new SpotterError(`${shown} does not exist; check the path`) : outside;
  if (!contains(cwd, realPath(absolute))) throw outside;
  if (kind === 'folder') throw new SpotterError(`${shown} is a folder; name the files in it`);
  // An editor may know the project by a link to it.
  const path = join(realPath(dirname(absolute)), basename(absolute));
  if (!contains(cwd, path)) throw outside;
  return toRelative(cwd, path);
}
