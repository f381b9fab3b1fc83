import fs from 'node:fs';
import { join, relative } from 'node:path';
import { Graph } from '../../src/imports/graph.ts';
import { chainsFrom } from '../../src/imports/walk.ts';
import { REPOSITORY, SKIPS_NOTHING } from '../support/rig.js';

export const PEERS = join(REPOSITORY, 'bench/peers/node_modules');

/** A built graph, spoken to in paths that are relative to `dir`. */
export function graphOf({ dir }, roots, { isTest = true, searchPaths } = {}) {
  const graph = new Graph(dir, searchPaths);
  for (const root of roots) graph.setRoot(join(dir, root), isTest);
  graph.work();
  const short = (paths) => paths.map((path) => relative(dir, path));
  const update = (path) => {
    const start = graph.update(join(dir, path));
    graph.work();
    return start;
  };
  return {
    /** The roots that a change to a file affects. */
    affected: (path) => short(graph.rootsFrom([update(path)])).sort(),
    /** Those of some files that affect a root. */
    among: (paths) => paths.filter((path) => graph.rootsFrom([update(path)]).length > 0),
    chain: (root, path) => short(chainsFrom(update(path)).get(join(dir, root))),
    watches: (path) => graph.places.has(join(dir, path)),
  };
}

/** Empty files. */
export const blank = (paths) => Object.fromEntries(paths.map((path) => [path, '']));

/** Makes the packages of the benchmark's peers, such as Jest, those of a project. */
export function linkPeers(project, skip) {
  if (!fs.existsSync(PEERS) && !SKIPS_NOTHING) skip('needs "npm ci --prefix bench/peers --ignore-scripts"');
  fs.symlinkSync(PEERS, project.path('../node_modules'));
}

/** For each of some files, the files that `spotter explain` says its commands would run for. */
export async function chosen(project, paths, options) {
  const { stdout } = await project.run(['explain', ...paths], options);
  const parts = stdout.split(/^If /m).slice(1);
  const filesIn = (part) =>
    [...part.matchAll(/^ +(?:imports|open|lists its folder): ([^\s,]+)/gm)].map(([, path]) => path);
  return Object.fromEntries(paths.map((path, index) => [path, filesIn(parts[index])]));
}
