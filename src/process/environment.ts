import { accessSync, constants, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';

/** As npm does, puts `node_modules/.bin` of the folder and of each one above it first on `PATH`. */
export function environmentFor(cwd: string): NodeJS.ProcessEnv {
  const bins = [join(cwd, 'node_modules/.bin')];
  for (let folder = cwd; folder !== '/'; folder = dirname(folder))
    bins.push(join(dirname(folder), 'node_modules/.bin'));
  // A colon would split the folder's name into two entries.
  const path = [...bins.filter((bin) => !bin.includes(':')), process.env.PATH ?? DEFAULT_PATH];
  return { ...process.env, PATH: path.join(':') };
}

/** The absolute path of a program, given as a path or as a name on `PATH`. */
export function findProgram(name: string, cwd: string): string | undefined {
  const folders = name.includes('/') ? [''] : (process.env.PATH ?? DEFAULT_PATH).split(':');
  return folders.map((folder) => resolve(cwd, folder, name)).find(isProgram);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
