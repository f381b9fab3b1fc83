import { statSync } from 'node:fs';
import type { ChangeKind } from '../base/change.js';
import { dirname, join, upwards } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import type { Tool } from './tools.js';

const SOURCE_FILE = /\.(?:[cm]?[jt]sx?|json|vue)$/;
// The file system's clock may be a tick behind.
const CLOCK_SLACK_MS = 20;

/**
 * Where the system has no recursive watch, tsc before version 7 lists a folder again only a second after a file has
 * come or gone. It also stays deaf to the files of a folder that has been replaced. This follows the saves that one
 * result has yet to account for.
 */
export class Relisting {
  /** What first happened to each source, and whether any has come or gone. */
  readonly #firstKinds = new Map<string, ChangeKind>();
  #hasComeOrGone = false;
  #settledAt = Date.now();
  #isSlow: boolean | undefined;

  constructor(readonly options: { command: string; cwd: string }) {}

  /** Returns whether the file's folder has been replaced since the last result. */
  note(path: string, kind: ChangeKind): boolean {
    if (!SOURCE_FILE.test(path) || !this.#applies) return false;
    const first = this.#firstKinds.get(path) ?? kind;
    this.#firstKinds.set(path, first);
    this.#hasComeOrGone ||= kind !== 'modified';
    return first !== 'added' && birthTimeOf(dirname(path)) > this.#settledAt - CLOCK_SLACK_MS;
  }

  /** Whether the rounds so far may rest on an old list of files. A round for a lone new file has found that file. */
  get mayBeBehind(): boolean {
    const isLoneAddition = this.#firstKinds.size === 1 && [...this.#firstKinds.values()][0] === 'added';
    return this.#hasComeOrGone && !isLoneAddition;
  }

  /** What is added to the tool's time to react. A listing, also for an earlier save, starts that time anew. */
  delayMs({ relistMs, reactMs }: Tool): number {
    if (!relistMs || this.#firstKinds.size === 0) return 0;
    return reactMs + (this.#hasComeOrGone ? relistMs : 0);
  }

  settle(): void {
    this.#firstKinds.clear();
    this.#hasComeOrGone = false;
    this.#settledAt = Date.now();
  }

  get #applies(): boolean {
    this.#isSlow ??= !['darwin', 'win32'].includes(process.platform) && !isNativeCompiler(this.options);
    return this.#isSlow;
  }
}

function isNativeCompiler({ command, cwd }: Relisting['options']): boolean {
  const manifests = upwards(cwd).map((folder) => readIfThere(join(folder, 'node_modules/typescript/package.json')));
  return /\btsgo\b/.test(command) || Number(/"version":\s*"(\d+)/.exec(manifests.find(Boolean) ?? '')?.[1]) >= 7;
}

function birthTimeOf(folder: string): number {
  try {
    return statSync(folder).birthtimeMs;
  } catch {
    return 0;
  }
}
