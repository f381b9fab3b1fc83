import { readlinkSync } from 'node:fs';
import { basename, dirname, resolve, withSlash } from '../../base/paths.js';
import { statEntry } from '../stamp.js';

// Linux gives up at the same count.
const MOST_LINKS = 40;

/**
 * Where a path leads from a real folder, even if nothing is there. `visit` hears each name on the way, with its
 * real folder, before that name is read.
 */
export function trace(start: string, path: string, visit?: (folder: string, name: string) => void): string {
  let links = 0;
  let lost = false;

  const walk = (from: string, rest: string): string => {
    const above = dirname(rest);
    if (above === rest) return resolve(from, rest);
    const folder = walk(from, above);
    const name = basename(rest);
    if (name === '.' || name === '..') return resolve(folder, name);
    const here = withSlash(folder) + name;
    if (lost) return here;
    visit?.(folder, name);
    const own = statEntry(here);
    lost = !own || (own.isSymbolicLink() && ++links > MOST_LINKS);
    const target = !lost && own?.isSymbolicLink() && readLink(here);
    return target ? walk(folder, target) : here;
  };
  return walk(start, path);
}

function readLink(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}
