import { existsSync } from 'node:fs';
import { join, resolve } from '../base/paths.js';
import { listFolder } from '../base/read.js';
import { statEntry } from '../watch/stamp.js';
import type { Project } from './project.js';

const OUTPUT_FOLDER = /(?<=^|\/)(?:dist|out|build|_site|\.next|\.nuxt|\.output)\//g;
const OUTPUT_FILE = /\.(?:tsbuildinfo|map|log)$/;
// No compiler writes these.
const SOURCE_FILE = /(?<!\.d)\.(?:[cm]?ts|[jt]sx|vue|svelte|s[ac]ss)$/;
const MANIFESTS = ['package.json', 'tsconfig.json'];

/**
 * Whether a path is one that compilers write by convention. A folder counts only at the top of a package, since
 * `src/build/` and `app/sign/out/` hold sources.
 */
export function isUsualOutput({ cwd, rules }: Project, path: string): boolean {
  if (SOURCE_FILE.test(path)) return false;
  const isTop = (folder: string) =>
    folder === '' ||
    rules.some(({ dir }) => `${dir}/` === folder) ||
    MANIFESTS.some((name) => existsSync(resolve(cwd, folder + name)));
  return OUTPUT_FILE.test(path) || [...path.matchAll(OUTPUT_FOLDER)].some(({ index }) => isTop(path.slice(0, index)));
}

/** Whether files have come or gone since a time in a folder directly below `dir`, as when a build clears `dist/`. */
export function hasRefilledFolder({ cwd }: Project, dir: string, since: number): boolean {
  return listFolder(resolve(cwd, dir)).some(
    (entry) => entry.isDirectory() && (statEntry(resolve(cwd, join(dir, entry.name)))?.mtimeMs ?? 0) > since,
  );
}
