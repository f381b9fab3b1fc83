import { tidy, watchedAt } from '../globs.js';
import { isObject, type Manifest } from '../manifest.js';
import { literal } from '../shell.js';
import { type Task, Unconvertible, type Work, workOf } from '../task.js';
import { Config } from '../tools/nodemon-settings.js';
import type { Call } from './calls.js';

/** A script's entry under "wireit" in package.json. `read` gives the task of another script. */
export function readWireit({ manifest, script, args }: Call, read: (call: Call) => Task): Work & Partial<Task> {
  const entry = Object(manifest.json.wireit)[script];
  if (!isObject(entry)) throw new Unconvertible(`"wireit" in package.json has no "${script}"; add it`);
  const config = new Config(entry, `wireit's "${script}"`);
  const dependencies = [entry.dependencies ?? []].flat().map((one) => {
    const { script: name, cascade = true } = isObject(one) ? one : { script: one };
    const [, folder = '.', target = ''] = /^(?:(\.[^:]*):)?(.*)$/s.exec(String(name)) ?? [];
    const other = manifest.at(folder);
    if (!other || !(other.scripts.has(target) || isWireit(other, target))) {
      throw new Unconvertible(`"${script}" depends on "${name}", which is no script; mend it`);
    }
    return { task: read({ manifest: other, script: target, args: '' }), cascade };
  });
  const tasks = (cascade: boolean) => dependencies.filter((one) => one.cascade === cascade).map(({ task }) => task);
  const command = config.text('command');
  if (!command) return { ...workOf('all', ''), members: dependencies.map(({ task }) => task) };

  const paths = (key: string, negated: boolean) =>
    config
      .list(key)
      .filter((path) => path.startsWith('!') === negated)
      .map((path) => tidy(path.replace(/^!?\/?/, ''), manifest.cwd));
  const [inputs = [], excludes = []] = [false, true].map((negated) =>
    paths('files', negated).map((path) => watchedAt(path, manifest)),
  );
  const env = Object.entries(Object(entry.env)).flatMap(([name, value]) => {
    if (!isObject(value)) return `${name}=${literal(String(value)).raw}`;
    return value.default === undefined ? [] : `${name}=\${${name}-${literal(String(value.default)).raw}}`;
  });
  // Spotter waits for a text, so of an expression only its longest plain part is left.
  const line = String(Object(Object(entry.service).readyWhen).lineMatches ?? '');
  const [text] = line.includes('|')
    ? []
    : line.split(/\\.|\[.*?\]|\(.*?\)|.[?*]|.\{.*?\}|[.+^$"]/).sort((a, b) => b.length - a.length);
  const role = entry.service ? 'serve' : entry.files ? 'build' : 'once';
  const work = workOf(role, `${command} ${args}`.trim(), {
    inputs: role === 'build' && inputs.length === 0 ? ['package.json'] : inputs,
    excludes,
    outputs: role === 'build' ? paths('output', false).filter((path) => !path.endsWith('.tsbuildinfo')) : undefined,
    env,
    ready: text?.trim() ? `ready="${text.trim()}"` : undefined,
  });
  return { ...work, needs: tasks(true), after: tasks(false) };
}

export function isWireit({ scripts, json }: Manifest, script: string): boolean {
  return /^(yarn run -\S+ )?wireit$/.test(
    scripts.get(script) ?? (Object.hasOwn(Object(json.wireit), script) ? 'wireit' : ''),
  );
}
