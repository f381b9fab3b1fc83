import type { Scope } from './scope.js';
import { Tree } from './tree.js';

/** The files in scope, from one walk that watches nothing. */
export function listFiles(scope: Scope, warn: (message: string) => void): string[] {
  const nothing = () => {};
  const host = { watch: nothing, unwatch: nothing, observe: nothing, closed: nothing, skipped: nothing };
  const tree = new Tree(scope, { ...host, needsStamps: false, warn });
  tree.plant({ since: Infinity });
  return tree.files();
}
