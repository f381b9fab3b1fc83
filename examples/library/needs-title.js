import { readFileSync } from 'node:fs';

function check(paths) {
  const untitled = paths.filter((path) => !readFileSync(path, 'utf8').startsWith('# '));
  for (const path of untitled) console.error(`${path} needs a title`);
  // Returning false stops the later rules, as a failed command does.
  return untitled.length === 0;
}

/** @type {import('spotter').Plugin} */
export default { onAdditions: check, onModifications: check };
