import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { REPOSITORY } from './rig.js';

/** Links packages of this checkout into a `node_modules` above the project, since tests reach no registry. */
export function linkPackages(project, names) {
  for (const name of names) {
    const link = project.path(`../node_modules/${name}`);
    fs.mkdirSync(dirname(link), { recursive: true });
    fs.symlinkSync(name === 'spotter' ? REPOSITORY : join(REPOSITORY, 'node_modules', name), link);
  }
}
