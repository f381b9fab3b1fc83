import type { ChangeKind } from '../base/change.js';
import { join, upwards } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import type { Reader } from './reader.js';
import type { Tool } from './tools.js';

const SOURCE_FILE = /\.(?:[cm]?[jt]sx?|json|vue)$/;

/**
 * Where the system has no recursive watch, tsc before version 7 lists a folder again only a second after a file has
 * come or gone. This class follows the saves that the next result has to account for.
 */
export class Relisting {
  /** A source has come or gone. Any round may then rest on an old listing, even one that began afterwards. */
  mayBeBehind = false;
  #hasSavedSource = false;
  #isSlow: boolean | undefined;

  constructor(
    readonly reader: Reader,
    readonly cwd: string,
  ) {}

  /** Without a path, the change is to files that spotter does not watch. */
  note(kind: ChangeKind, path = ''): void {
    if ((path && !SOURCE_FILE.test(path)) || !this.#applies) return;
    this.#hasSavedSource = true;
    this.mayBeBehind ||= kind !== 'modified';
  }

  /** What is added to the tool's time to react. A listing, also for an earlier save, starts that time anew. */
  delayMs({ relistMs, reactMs }: Tool): number {
    if (!relistMs || !this.#hasSavedSource) return 0;
    return reactMs + (this.mayBeBehind ? relistMs : 0);
  }

  settle(): void {
    this.#hasSavedSource = false;
    this.mayBeBehind = false;
  }

  get #applies(): boolean {
    if (!this.reader.expected.some(({ relistMs }) => relistMs)) return false;
    this.#isSlow ??=
      !['darwin', 'win32'].includes(process.platform) && !isNativeCompiler(this.reader.command, this.cwd);
    return this.#isSlow;
  }
}

function isNativeCompiler(command: string, cwd: string): boolean {
  const manifests = upwards(cwd).map((folder) => readIfThere(join(folder, 'node_modules/typescript/package.json')));
  return /\btsgo\b/.test(command) || Number(/"version":\s*"(\d+)/.exec(manifests.find(Boolean) ?? '')?.[1]) >= 7;
}
