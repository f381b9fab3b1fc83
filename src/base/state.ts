import { digest } from './content.js';
import { basename, join, stateFolder } from './paths.js';

/** Where spotter keeps what it remembers of the project in `cwd`. */
export function stateFolderOf(cwd: string): string {
  return join(stateFolder(), 'spotter', nameFor(cwd));
}

/** Short and unique, yet recognisable. */
export function nameFor(path: string): string {
  return `${basename(path)
    .replace(/[^\w.-]/g, '_')
    .slice(0, 60)}-${digest(path).slice(0, 12)}`;
}
