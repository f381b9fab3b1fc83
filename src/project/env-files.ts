import { existsSync, readFileSync, statSync } from 'node:fs';
import { codeOf, messageOf } from '../base/errors.js';
import { resolve, storedPath } from '../base/paths.js';
import { decode, encodingOf } from '../directives/decode.js';
import { type Diagnostic, type Place, Problem } from '../directives/diagnostic.js';
import type { GroupHead } from '../directives/rules.js';
import { expand, LARGEST_VARIABLE, type Scope, tooLarge } from './env-references.js';
import { scanEnv } from './env-syntax.js';

const LARGEST_FILE_BYTES = 1024 * 1024;
// Half of what the system allows for a command's arguments and environment together.
const LARGEST_TOTAL_BYTES = (process.platform === 'darwin' ? 512 : 1024) * 1024;
const POINTER_BYTES = 8;
const MOST_WARNINGS_A_FILE = 10;

type Warn = Scope['warn'];

export interface EnvFile {
  /** Relative to the watched folder. */
  path: string;
  /** Where the directive file names it. */
  place: Place;
}

/** Quotes may stand around a name with spaces, or around the whole list. */
export function envFilesOf({ env }: GroupHead, dir: string, cwd: string): EnvFile[] {
  return env.flatMap(({ text, place }) => {
    const exists = (name: string) => existsSync(resolve(cwd, dir, name));
    const words = text.trim().split(/\s+/);
    const names = !exists(text) && words.some(exists) ? words : [text];
    return names.map((name) => ({ path: storedPath(cwd, resolve(cwd, dir, name)), place }));
  });
}

/**
 * A later file wins. No diagnostic holds a value. Reading ends at an error, after which the group must run no command.
 */
export function readEnvFiles(
  files: EnvFile[],
  cwd: string,
  environment = process.env,
): { values: Record<string, string>; diagnostics: Diagnostic[] } {
  const variables = new Variables(environment);
  const diagnostics: Diagnostic[] = [];
  for (const { path, place } of files) {
    const most = diagnostics.length + MOST_WARNINGS_A_FILE;
    const warn: Warn = (fault, remedy) => {
      const message = `${path} ${fault}`;
      if (diagnostics.length < most && diagnostics.at(-1)?.message !== message)
        diagnostics.push({ severity: 'warning', ...place, message, remedy });
    };
    try {
      variables.add(readText(resolve(cwd, path), warn), warn);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      diagnostics.push({ severity: 'error', ...place, message: `${path} ${error.reason}`, remedy: error.remedy });
      break;
    }
  }
  return { values: Object.fromEntries(variables.values), diagnostics };
}

function readText(path: string, warn: Warn): string {
  const remedy = 'name a file with lines like PORT=3000';
  try {
    const stats = statSync(path);
    if (stats.size > LARGEST_FILE_BYTES) throw new Problem('is over 1 MiB, the limit for an env file', remedy);
    const bytes = stats.isFile() ? readFileSync(path) : undefined;
    const text = bytes && decode(bytes);
    // No message shows the values, so a wrong guess would go unnoticed.
    if (bytes && text && encodingOf(bytes) === 'windows-1252')
      warn('is not UTF-8, and is read as Windows-1252', 'save it as UTF-8');
    if (text === undefined) warn('is not a text file of variables', remedy);
    return text ?? '';
  } catch (error) {
    if (error instanceof Problem) throw error;
    if (codeOf(error) === 'ENOENT') warn('does not exist', 'it will be read when it does');
    else warn(`cannot be read (${codeOf(error) ?? messageOf(error)})`, 'check its permissions');
    return '';
  }
}

class Variables {
  readonly values = new Map<string, string>();
  /** A value that is replaced counts too, which bounds the work. */
  #bytes = 0;

  constructor(readonly environment: NodeJS.ProcessEnv) {}

  /** Adds a file's variables in order, so that a value can refer to those before it. */
  add(text: string, warn: Warn): void {
    const { assignments, strayLine } = scanEnv(text);
    if (strayLine)
      warn(`has a line that sets nothing, line ${strayLine}`, 'write NAME=value, and quote a value of several lines');
    const own = new Set(assignments.map(({ name }) => name));
    const { environment } = this;
    const lookUp = (name: string) => (Object.hasOwn(environment, name) ? environment[name] : this.values.get(name));
    for (const { name, value, isLiteral, isCut, line } of assignments) {
      const about = (fault: string) => `line ${line}: ${name.slice(0, 50)} ${fault}`;
      const scope: Scope = { own, lookUp, warn: (fault, remedy) => warn(about(fault), remedy) };
      if (isCut) scope.warn('ends at a "#" that other tools keep', 'quote the value, or put a space before the "#"');
      try {
        this.#set(name, isLiteral ? value : expand(value, scope));
      } catch (error) {
        throw error instanceof Problem ? new Problem(about(error.reason), error.remedy) : error;
      }
    }
  }

  #set(name: string, value: string): void {
    const bytes = Buffer.byteLength(`${name}=${value}\0`);
    if (bytes > LARGEST_VARIABLE) throw tooLarge();
    this.#bytes += bytes + POINTER_BYTES;
    if (this.#bytes > LARGEST_TOTAL_BYTES)
      throw new Problem(`takes the variables over their limit of ${LARGEST_TOTAL_BYTES / 1024} KiB`, 'set fewer');
    this.values.set(name, value);
  }
}
