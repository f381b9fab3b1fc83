import { readdirSync, readFileSync, type Stats, statSync } from 'node:fs';
import { codeOf, messageOf, SpotterError } from '../base/errors.js';
import { basename, dirname, join, relative, resolve, upwards } from '../base/paths.js';
import { printable } from '../base/text.js';
import { decode } from '../directives/decode.js';
import { builtInReason, isNeverSource } from '../watch/ignoring/built-in.js';
import { literal } from './shell.js';

export type Json = Record<string, unknown>;

// Settings are read by recursion.
const DEEPEST = 100;

const LOCK_FILES = {
  'package-lock.json': 'npm',
  'pnpm-lock.yaml': 'pnpm',
  'yarn.lock': 'yarn',
  'bun.lock': 'bun',
  'bun.lockb': 'bun',
};

/** A project's folder and its package.json, which is empty if there is none. */
export class Manifest {
  readonly json: Json;
  readonly scripts = new Map<string, string>();
  /** What is wrong with it, but leaves the rest usable. */
  readonly faults: string[] = [];

  /** Relative to the folder in which init runs. */
  readonly folder: string;
  readonly manager: string;
  readonly isPlugAndPlay: boolean;
  #files: string[] | undefined;

  /** `known` holds the project's packages by their folder, its root first. */
  constructor(
    readonly cwd: string,
    private readonly known = new Map<string, Manifest>(),
  ) {
    const [root] = known.values();
    this.folder = (root && relative(root.cwd, cwd)) || '.';
    this.json = this.readJson('package.json') ?? {};
    known.set(cwd, this);
    const locks = upwards(cwd).flatMap((dir) =>
      Object.entries(LOCK_FILES).filter(([name]) => this.stat(join(dir, name))),
    );
    this.isPlugAndPlay = upwards(cwd).some((dir) => this.stat(join(dir, '.pnp.cjs')));
    const declared = /^(npm|pnpm|yarn|bun)@/.exec(`${(root ?? this).json.packageManager}`)?.[1];
    this.manager = declared ?? locks[0]?.[1] ?? ((root ?? this).stat('pnpm-workspace.yaml') ? 'pnpm' : 'npm');
    const { scripts = {} } = this.json;
    if (!isObject(scripts)) this.faults.push('"scripts" in package.json is not an object; write { "name": "command" }');
    for (const [name, script] of Object.entries(isObject(scripts) ? scripts : {})) {
      if (typeof script === 'string') this.scripts.set(name, script);
      // People keep comments in such keys.
      else if (!name.startsWith('//')) this.faults.push(`the script "${name}" is not a string; write it as one`);
    }
  }

  /** Another folder, if it exists and its package.json can be read. */
  at(path: string): Manifest | undefined {
    const cwd = resolve(this.cwd, path);
    try {
      return this.stat(path)?.isDirectory() ? (this.known.get(cwd) ?? new Manifest(cwd, this.known)) : undefined;
    } catch (error) {
      const [root = this] = this.known.values();
      const why = `in ${relative(root.cwd, cwd)}, ${messageOf(error).replace(/\.$/, '')}`;
      if (!root.faults.includes(why)) root.faults.push(why);
      return undefined;
    }
  }

  /** What to call a script's group. Another package's usual script goes by the name of its folder. */
  nameOf(script: string): string {
    if (this.folder === '.') return script;
    return /^(dev|start|start:dev|serve|watch)$/.test(script) ? basename(this.cwd) : `${basename(this.cwd)}:${script}`;
  }

  /** The command that runs a script. */
  run(script: string): string {
    return `${this.manager} run ${literal(script).raw}`;
  }

  /** What a folder holds, without `node_modules` and the like. */
  list(folder: string): { path: string; isFolder: boolean }[] {
    try {
      return readdirSync(resolve(this.cwd, folder), { withFileTypes: true })
        .filter((entry) => !(entry.isDirectory() ? isNeverSource(entry.name) : builtInReason(entry.name, false)))
        .map((entry) => ({ path: join(folder, entry.name), isFolder: entry.isDirectory() }));
    } catch {
      return [];
    }
  }

  /** All files, whether or not git ignores them. */
  files(): string[] {
    const walk = (folder: string): string[] =>
      this.list(folder).flatMap(({ path, isFolder }) => (isFolder ? walk(path) : path));
    this.#files ??= walk('.');
    return this.#files;
  }

  /** A file's text, or nothing if it cannot be read. */
  peek(name: string): string {
    try {
      return this.readText(name) ?? '';
    } catch {
      return '';
    }
  }

  /** From the project's .npmrc. */
  npmSetting(name: string): string | undefined {
    const [root = this] = this.known.values();
    return new RegExp(`^[ \\t]*${name}[ \\t]*=[ \\t]*(["']?)(.*?)\\1\\s*$`, 'm').exec(root.peek('.npmrc'))?.[2];
  }

  stat(path: string): Stats | undefined {
    try {
      return statSync(resolve(this.cwd, path));
    } catch {
      return undefined;
    }
  }

  /** A path that a build has yet to make is judged by its name. */
  isFolder(path: string): boolean {
    return this.stat(path)?.isDirectory() ?? !/\.[^/]*$/.test(path.replace(/^\.+\//, ''));
  }

  readText(name: string): string | undefined {
    const stats = this.stat(name);
    const isLink = () => this.list(dirname(name)).some(({ path }) => path === join(name));
    if (!stats && isLink()) throw fault(name, 'is a link that leads nowhere. Mend it');
    if (!stats) return undefined;
    if (!stats.isFile()) throw fault(name, 'is not a file. Move it away');
    let text: string | undefined;
    try {
      text = decode(readFileSync(resolve(this.cwd, name)));
    } catch (error) {
      throw fault(name, `cannot be read (${codeOf(error) ?? messageOf(error)}). Check its permissions`);
    }
    if (text === undefined) throw fault(name, 'is a binary file. Restore it');
    return text;
  }

  readJson(name: string): Json | undefined {
    const text = this.readText(name);
    if (text === undefined) return undefined;
    let json: unknown;
    try {
      json = JSON.parse(text);
    } catch (error) {
      const lineAt = (position: string) => `at line ${text.slice(0, Number(position)).split('\n').length}`;
      const reason = messageOf(error).replace(/(?:in JSON )?at position (\d+).*/, (_, position) => lineAt(position));
      throw fault(name, `is not valid JSON (${reason}). Mend it`);
    }
    if (isTooDeep(json)) throw fault(name, `is nested over ${DEEPEST} levels deep. Flatten it`);
    if (!isObject(json)) throw fault(name, 'does not hold an object. Put its settings between { and }');
    return json;
  }

  /** Another tool's settings, which may have comments. Empty if they cannot be read, which that tool will report. */
  readLoosely(name: string): Json {
    try {
      const text = this.peek(name).replace(/("(?:\\.|[^\\"])*")|\/\/.*|\/\*[\s\S]*?\*\//g, '$1');
      const json = JSON.parse(text.replace(/,(?=\s*[\]}])/g, ''));
      return isObject(json) && !isTooDeep(json) ? json : {};
    } catch {
      return {};
    }
  }
}

export function isObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth > DEEPEST || Object.values(value).some((inner) => isTooDeep(inner, depth + 1));
}

function fault(name: string, reason: string): SpotterError {
  return new SpotterError(printable(`${name} ${reason}, then run "spotter init" again.`));
}
