import { dirname, join } from '../../base/paths.js';
import { SCRIPT_FILE } from '../globs.js';
import { isObject, type Manifest } from '../manifest.js';
import { literal } from '../shell.js';
import { Unconvertible } from '../task.js';
import type { Call } from './calls.js';

const IN_COMMAND = /(?<=\$\{?|process\.env\.)(?:npm_\w+|INIT_CWD)/g;
const IN_PROGRAM = /\bnpm_(?:package_\w+|lifecycle_event)/g;
const SOURCE_FILE = /[\w./-]+\.(?:[cm]?[jt]s|sh)\b/g;
const BY_MANAGER = /^(npm|pnpm|yarn|bun) run /;
const APART = /^(scripts|tools|tests?|dist|build|public|vendor|coverage)\/|\.(test|spec)\./;
const MOST_FILES = 5000;

// Every script of a package asks about the same files.
const namesByFile = new WeakMap<Manifest, Map<string, string[]>>();

/**
 * Assignments for the variables of npm that a script's command reads, or a source file that it names. A command that
 * `lasts`, such as a server, may load any of the package's sources and settings.
 */
export function npmVariables(command: string, script: Call | undefined, here: Manifest, lasts: boolean): string[] {
  if (!script) return [];
  const loadsAny = (lasts || /\bwebpack/.test(command)) && !BY_MANAGER.test(command);
  const named = command.match(SOURCE_FILE) ?? [];
  const isNear = (path: string) => !APART.test(path) || named.some((file) => dirname(join(file)) === dirname(path));
  const loadable = loadsAny ? here.files().filter((path) => SCRIPT_FILE.test(path) && isNear(path)) : [];
  const files = [...named, ...loadable.slice(0, MOST_FILES)];
  const read = files.flatMap((file) => namesIn(file, here));
  const copies = [...new Set([...(command.match(IN_COMMAND) ?? []), ...read])].flatMap((name) => {
    if (name === 'npm_lifecycle_event') return `${name}=${literal(script.script).raw}`;
    if (!/^npm_package_(?!json$)/.test(name)) throw new Unconvertible(`only npm sets $${name}, so npm runs it`);
    const value = new Map(flatten('npm_package', script.manifest.json)).get(name);
    return value === undefined ? [] : `${name}=${literal(value).raw}`;
  });
  const options = !BY_MANAGER.test(command) && script.manifest.npmSetting('node-options');
  return options ? [`NODE_OPTIONS=${literal(options).raw}`, ...copies] : copies;
}

function namesIn(file: string, here: Manifest): string[] {
  const known = namesByFile.get(here) ?? new Map<string, string[]>();
  const names = known.get(file) ?? here.peek(file).match(IN_PROGRAM) ?? [];
  namesByFile.set(here, known.set(file, names));
  return names;
}

function flatten(name: string, value: unknown): [name: string, value: string][] {
  if (!isObject(value) && !Array.isArray(value)) return [[name, value === null || value === false ? '' : `${value}`]];
  return Object.entries(value).flatMap(([key, inner]) => flatten(`${name}_${key}`, inner));
}
