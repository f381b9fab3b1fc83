import { refuseOtherFolder } from '../globs.js';
import { isObject, type Json, type Manifest } from '../manifest.js';
import { known, literal, type Word } from '../shell.js';
import { Unconvertible } from '../task.js';

/** nodemon's command line, with its configuration file beneath it. */
export interface NodemonSettings {
  config: Config;
  script?: Word;
  /** The words that nodemon passes on, and where among them the script goes. */
  args: Word[];
  position?: number;
  paths: Word[];
}

// By their keys in nodemon.json.
const VALUED = {
  watch: ['--watch', '-w'],
  ignore: ['--ignore', '-i'],
  ext: ['--ext', '-e'],
  exec: ['--exec', '-x'],
  delay: ['--delay', '-d'],
  signal: ['--signal', '-s'],
  pollingInterval: ['--polling-interval', '-P'],
  config: ['--config'],
  cwd: ['--cwd'],
};
const SWITCHES = {
  legacyWatch: ['--legacy-watch', '-L'],
  runOnChangeOnly: ['--on-change-only', '-C'],
  exitCrash: ['--exitcrash'],
};
const WITHOUT_EFFECT = /^(-[VqI]|--(verbose|quiet|no-stdin|no-colou?rs|no-update-notifier|spawn|js))$/;

export function readNodemonSettings(words: Word[], manifest: Manifest): NodemonSettings {
  const settings: Omit<NodemonSettings, 'config'> = { args: [], paths: [] };
  const given: Json = {};
  const queue = [...words];
  let own = true;
  for (let word = queue.shift(); word; word = queue.shift()) {
    const { value } = word;
    const keyIn = (table: object) => own && Object.entries(table).find(([, names]) => names.includes(value))?.[0];
    const key = keyIn(VALUED);
    const flag = keyIn(SWITCHES);
    // nodemon takes the first word that names a file; one that a build has yet to make counts too.
    if (!settings.script && (manifest.stat(value) || /^[^-\s*][^\s*]*\.[cm]?[jt]sx?$/.test(value))) {
      Object.assign(settings, { script: word, position: settings.args.length });
    } else if (own && value === '--') {
      own = false;
      settings.position = settings.args.length;
    } else if (key) {
      const next = queue.shift();
      if (!next) throw new Unconvertible(`${value} has no value; mend the script`);
      const isList = key === 'watch' || key === 'ignore';
      if (isList) settings.paths.push(next);
      given[key] = isList ? [given[key] ?? [], known(next)].flat() : key === 'exec' ? next.value : known(next);
    } else if (flag) {
      given[flag] = true;
    } else if (own && /^(-[hv?]|--(help|version|dump))$/.test(value)) {
      throw new Unconvertible(`with ${value}, nodemon watches nothing`);
    } else if (!own || !WITHOUT_EFFECT.test(value)) {
      settings.args.push(word);
    }
  }
  // On the command line a bare delay is in seconds; in a file it is in milliseconds.
  if (typeof given.delay === 'string' && !given.delay.endsWith('ms'))
    given.delay = Number.parseFloat(given.delay) * 1000;
  refuseOtherFolder(given.cwd as string | undefined, manifest);
  const [source, file] = readFile(given.config as string | undefined, manifest);
  const config = new Config({ ...file, ...given }, source);
  const script = config.text('script');
  if (!settings.script && script) settings.script = literal(script);
  if (settings.args.length === 0) settings.args = config.list('args').map(literal);
  return { ...settings, config };
}

/** The first of these hides the others. */
function readFile(named: string | undefined, manifest: Manifest): [source: string, settings: Json] {
  const name = named ?? 'nodemon.json';
  const file = manifest.readJson(name);
  if (file) return [name, file];
  if (named) throw new Unconvertible(`${named} does not exist; restore it, or drop --config`);
  const { nodemonConfig = {} } = manifest.json;
  if (!isObject(nodemonConfig)) throw new Unconvertible('"nodemonConfig" is not an object; write it as { … }');
  return ['nodemonConfig', nodemonConfig];
}

/** Settings from JSON, checked as they are read. */
export class Config {
  constructor(
    readonly values: Json,
    readonly source: string,
  ) {}

  text(key: string): string | undefined {
    const value = this.values[key] ?? undefined;
    if (value !== undefined && typeof value !== 'string') throw this.#wrong(key, 'a string');
    return value;
  }

  list(key: string): string[] {
    const items = [this.values[key] ?? []].flat();
    if (!items.every((item) => typeof item === 'string')) throw this.#wrong(key, 'a string or a list of strings');
    return items;
  }

  number(key: string): number | undefined {
    const value = this.values[key] ?? undefined;
    if (value === undefined) return undefined;
    const number = typeof value === 'object' ? Number.NaN : Number.parseFloat(String(value));
    if (!(number >= 0)) throw this.#wrong(key, 'a number');
    return number;
  }

  table(key: string): Record<string, string> {
    const value = this.values[key] ?? {};
    if (!isObject(value) || Object.values(value).some(isObject)) throw this.#wrong(key, 'an object of strings');
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, String(item)]));
  }

  #wrong(key: string, type: string): Unconvertible {
    return new Unconvertible(`"${key}" is ${JSON.stringify(this.values[key])} in ${this.source}; make it ${type}`);
  }
}
