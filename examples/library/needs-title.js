import { readFileSync } from 'node:fs';
import { join } from 'node:path';

let project;

function check(paths) {
  const untitled = paths.filter((path) => !readFileSync(join(project, path), 'utf8').startsWith('# '));
  for (const path of untitled) console.error(`${path} needs a title`);
  // Returning false stops the later rules, as a failed command does.
  return untitled.length === 0;
}

/** @type {import('spotter').Plugin} */
export default {
  start({ cwd }) {
    project = cwd;
  },
  onAdditions: check,
  onModifications: check,
};
