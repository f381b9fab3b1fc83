import { isObject, type Manifest } from '../manifest.js';
import { type Draft, Unconvertible } from '../rule.js';
import { literal } from '../shell.js';
import { convertNodemon } from './nodemon.js';
import { Config } from './nodemon-settings.js';

/** The entries of package.json's "watch" key, by the script that each one runs. */
export function npmWatchTasks({ json: { watch } }: Manifest): Map<string, unknown> {
  if (!isObject(watch)) throw new Unconvertible('package.json needs a "watch" object, as in { "test": "src/*.js" }');
  return new Map(Object.entries(watch));
}

/** npm-watch starts one nodemon for each task, which also reads nodemon's own configuration. */
export function convertNpmWatch(task: string, manifest: Manifest): Draft[] {
  const entry = npmWatchTasks(manifest).get(task);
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
