import type { Scope } from './scope.js';
import { Tree } from './tree.js';

/** The files in scope, from one walk that watches nothing. */
export function listFiles(scope: Scope, warn: (message: string) => void): string[] {
  return walk(scope, warn).files();
}

/** A mirror of the disk as it is now, which watches nothing. */
export function walk(scope: Scope, warn: (message: string) => void): Tree {
  const nothing = () => {};
  const deaf = { observe: nothing, writing: nothing, closed: nothing, overtaken: nothing, skipped: nothing };
  const tree = new Tree(scope, {
    ...deaf,
    watch: nothing,
    unwatch: nothing,
    trails: undefined,
    needsStamps: false,
    warn,
  });
  tree.plant({ since: Infinity });
  return tree;
}
