import { refuseOtherFolder } from '../globs.js';
import { isObject, type Json, type Manifest } from '../manifest.js';
import { known, literal, type Word } from '../shell.js';
import { Unconvertible, type Work } from '../task.js';
import { convertNodemon } from './nodemon.js';
import { Config } from './nodemon-settings.js';

/** The scripts that npm-watch runs: the keys of package.json's "watch", or the one that it is given. */
export function npmWatchTasks(args: Word[], manifest: Manifest): string[] {
  const [only, folder] = args.map(known);
  const { watch } = manifest.json;
  refuseOtherFolder(folder, manifest);
  if (!isObject(watch)) throw new Unconvertible('package.json needs a "watch" object, as in { "test": "src/*.js" }');
  return only ? [only] : Object.keys(watch);
}

/** npm-watch starts one nodemon for each task, which also reads nodemon's own configuration. */
export function convertNpmWatch(task: string, manifest: Manifest): Work[] {
  const entry = (manifest.json.watch as Json)[task];
  if (!manifest.scripts.has(task)) throw new Unconvertible(`there is no script "${task}"; add it, or drop the task`);
  const config = new Config(isObject(entry) ? entry : { patterns: entry }, `the "watch" task`);
  if (config.list('patterns').length === 0) throw new Unconvertible(`the task has no "patterns"; add some`);
  const extensions = config.list('extensions').join(',');
  const delay = config.number('delay');
  const args = [
    ...(extensions ? ['--ext', extensions] : []),
    ...config.list('patterns').flatMap((pattern) => ['--watch', pattern]),
    ...config.list('ignore').flatMap((pattern) => ['--ignore', pattern]),
    ...(config.values.legacyWatch ? ['--legacy-watch'] : []),
    ...(delay ? ['--delay', `${delay}ms`] : []),
    ...(config.values.runOnChangeOnly ? ['--on-change-only'] : []),
    ...['--exec', `npm run --silent ${literal(task).raw}`],
  ];
  return convertNodemon(args.map(literal), manifest);
}
