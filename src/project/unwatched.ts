import { setImmediate as nextTurn } from 'node:timers/promises';
import { resolve } from '../base/paths.js';
import { listFolder } from '../base/read.js';
import { isOutputOf } from '../directives/outputs.js';
import { Scope } from '../watch/scope.js';
import { statEntry } from '../watch/stamp.js';
import { isUsualOutput } from './build-output.js';
import type { Project } from './project.js';

// Looking through more would delay an answer by over a quarter of a second.
const MOST_ENTRIES = 30_000;
const SLICE_MS = 2;

/**
 * The files that have changed since a time of the calendar's clock, and that neither a rule sees nor git ignores.
 * Folders that no rule reaches have no watch, so the files are searched for. Undefined if there are too many.
 */
export async function findUnwatchedSaves(project: Project, since: number): Promise<Map<string, number> | undefined> {
  const { cwd, rules, groups, ownPaths } = project;
  const scope = new Scope(cwd, [project.interestInAll('')], project.settings);
  const named = new Set([...ownPaths, ...[...groups.values()].flatMap(({ env }) => env.map(({ path }) => path))]);
  // A rule that excludes or ignores a file has been told to.
  const isCovered = (path: string) =>
    named.has(path) || rules.some((rule) => project.see(rule, path)?.kind !== 'unmatched' || isOutputOf(rule, path));
  const found = new Map<string, number>();
  const folders = [''];
  let [entries, sliceEnd] = [0, performance.now() + SLICE_MS];
  for (const folder of folders) {
    for (const entry of listFolder(resolve(cwd, folder))) {
      const path = folder + entry.name;
      if (++entries > MOST_ENTRIES) return undefined;
      if (entry.isDirectory() && scope.reaches(path) && !isUsualOutput(project, `${path}/`)) folders.push(`${path}/`);
      const changedAt = entry.isFile() ? (statEntry(resolve(cwd, path))?.ctimeMs ?? 0) : 0;
      if (changedAt > since && scope.sees(path, false) && !isUsualOutput(project, path) && !isCovered(path))
        found.set(path, changedAt);
    }
    if (performance.now() < sliceEnd) continue;
    await nextTurn();
    sliceEnd = performance.now() + SLICE_MS;
  }
  return found;
}
