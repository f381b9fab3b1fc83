import type { ChangeKind } from '../base/change.js';
import { basename, dirname, relative, resolve } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import { statPath } from '../watch/stamp.js';
import { Folders } from './folders.js';
import type { Part, Reader } from './reader.js';
import { Relisting } from './relisting.js';
import type { Tool } from './tools.js';

export const MOST_PATHS = 1000;
// A file's time that is older when the change is seen may come from another machine's clock. Up to the first limit it
// can make a round count, and up to the second it can raise a doubt.
const LONGEST_LAG_MS = { counting: 500, doubting: 10_000 };
// chokidar, which most tools watch with, drops a file's second change within 50 ms of handling the first.
const THROTTLE_MS = 100;
const SCRIPT = /\.[cm]?[jt]sx?$/;

/** A change to a file that a tool may use. */
export interface SavedFile {
  /** Absolute. */
  path: string;
  /** A rename is a removal and an addition. */
  kind: ChangeKind;
  /** The file was written twice. */
  isRepeated?: boolean | undefined;
}

interface Save {
  at: number;
  /** When the file was saved before that. */
  earlierAt: number;
  /** The file's change time, or undefined if the file is gone. */
  stamp: number | undefined;
  /** Since the last result, the file has been made; at that result, a file had its name. Both may hold. */
  isNew: boolean;
  wasThere: boolean;
}

export interface Miss {
  reason: string;
  restartHelps: boolean;
}

/** When files were saved, and which saves a tool may have missed. */
export class Saves {
  readonly relisting: Relisting;
  /** The last two saves of each file that has not yet been judged. */
  readonly #open = new Map<string, Save>();
  /** A miss holds until the file is saved again. */
  readonly #missed = new Map<string, Miss>();
  /** The scripts that a round has followed, for a tool that loses files. */
  readonly #used = new Set<string>();
  /** Set at the first result. What the command writes while it starts would otherwise restart it without end. */
  #started: { at: number; folders: Folders } | undefined;
  /** Rounds before this time have been counted for other saves. */
  #settledAt = 0;
  /** The last save of a TypeScript file. */
  #typedAt = 0;

  constructor(
    readonly reader: Reader,
    readonly cwd: string,
  ) {
    this.relisting = new Relisting(reader, cwd);
  }

  get paths(): string[] {
    return [...this.#open.keys()];
  }

  missed(): Miss[] {
    return [...this.#missed.values()];
  }

  /** Returns when the save really happened. A save that is reported twice gets the same time. */
  note(seenAt: number, { path, kind, isRepeated }: SavedFile): number {
    this.relisting.note(kind, path);
    const stamp = statPath(path)?.stats.ctimeMs;
    const lagMs = stamp === undefined || stamp % 1000 === 0 ? Infinity : Date.now() + 1 - stamp;
    const trueAt = lagMs >= 0 && lagMs < LONGEST_LAG_MS.doubting ? Math.min(performance.now() - lagMs, seenAt) : seenAt;
    const countsFrom = (at: number) => (lagMs < LONGEST_LAG_MS.counting ? at : seenAt);
    const earlier = this.#open.get(path);
    if (earlier && earlier.stamp === stamp && trueAt < seenAt && earlier.at > this.#settledAt)
      return countsFrom(earlier.at);
    const isNew = kind === 'added' || (kind === 'modified' && earlier?.isNew === true);
    const wasThere = earlier?.wasThere ?? kind !== 'added';
    if (earlier || this.#open.size < MOST_PATHS)
      this.#open.set(path, { at: trueAt, earlierAt: earlier?.at ?? -Infinity, stamp, isNew, wasThere });
    this.#missed.delete(path);
    const isTyped = stamp !== undefined && /(?<!\.d)\.[cm]?tsx?$/.test(path);
    for (const [key, part] of this.reader.parts) {
      const { name, reactMs, losesSaves: loses } = part.tool;
      // Sass says nothing more about a broken file that is removed.
      if (stamp === undefined && part.name && resolve(this.cwd, part.name) === path) this.reader.parts.delete(key);
      const isAtRisk = loses && (loses.part === part.name || loses.command?.test(this.reader.command));
      // The round for the save before may have begun without its first line having been read yet.
      const isDue = trueAt - this.#typedAt >= reactMs && !(part.endedAt > this.#typedAt && part.endedAt < trueAt);
      const isInRound = (trueAt > part.beganAt && trueAt < part.endedAt) || (isDue && this.#typedAt > this.#settledAt);
      // A round may have begun between two quick saves. Where a restart mends that, the doubt is enough.
      const isSecond = loses?.restartHelps && (isRepeated || earlier !== undefined);
      if (isAtRisk && isTyped && (isInRound || isSecond)) this.#miss(path, name, loses.restartHelps);
    }
    if (isTyped) this.#typedAt = trueAt;
    return Math.max(countsFrom(trueAt), this.#settledAt);
  }

  /** With `keep`, the files are asked for again after the next save, which may be in another file. */
  settle(keep: boolean, wasForSave: boolean): void {
    const parts = [...this.reader.parts.values()].filter(({ tool }) => !tool.asked);
    for (const [path, save] of this.#open) {
      const missedBy = parts.find((part) => this.#hasMissed(part, path, save));
      if (missedBy) this.#miss(path, missedBy.tool.name, true);
      const isUsed = parts.some((part) => losesFiles(part) && part.beganAt >= save.at);
      if (isUsed && SCRIPT.test(path) && this.#used.size < MOST_PATHS) this.#used.add(path);
    }
    this.#started ??= { at: performance.now(), folders: new Folders() };
    for (const [path, { wasThere }] of this.#open) if (!wasThere) this.#started.folders.noteNewFile(dirname(path));
    this.relisting.settle();
    if (!keep) this.#open.clear();
    if (wasForSave) this.#settledAt = performance.now();
  }

  /** Whether a part owes a round for a save. A tool is silent about a file that it does not use, so signs are needed. */
  #hasMissed(part: Part, path: string, { at, earlierAt, isNew, wasThere, stamp }: Save): boolean {
    if (part.tool.losesFolders && wasThere && this.#started?.folders.isReplaced(dirname(path))) return true;
    if (part.beganAt >= at) return false;
    const isThrottled = at - earlierAt < THROTTLE_MS && part.beganAt > earlierAt;
    if (isThrottled) return true;
    // The time of a removal is not known exactly.
    if (stamp === undefined || at < (this.#started?.at ?? Infinity)) return false;
    // Many tools watch only the files that they have found, and so keep failing when a missing one is written.
    const mayMendImport = isNew && quotesImportOf(part.output, path);
    // A program may name a file that the program itself has written before it failed.
    const mayMendFailure = part.endedAt < at && part.output.includes(basename(path));
    return mayMendImport || mayMendFailure || (losesFiles(part) && this.#used.has(path));
  }

  #miss(path: string, tool: string, restartHelps: boolean): void {
    const reason = `${tool} may have missed the last save of ${relative(this.cwd, path)}; save it again`;
    if (this.#missed.size < MOST_PATHS) this.#missed.set(path, { reason, restartHelps });
  }
}

/** What the user has added to a tool's time to react. */
export function userDelayMs({ name }: Tool, { command, cwd }: { command: string; cwd: string }): number {
  const pollMs = / --(?:poll|legacy-watch|watch-options-poll)\b/.test(command) ? 1000 : 0;
  if (name !== 'nodemon') return pollMs;
  const [, flag, unit] = / (?:-d|--delay)[ =]([\d.]+)(ms)?/.exec(command) ?? [];
  if (flag) return pollMs + (Number(flag) * (unit ? 1 : 1000) || 0);
  const configs = ['nodemon.json', 'package.json'].map((file) => readIfThere(resolve(cwd, file)));
  const delay = Number(/"delay"\s*:\s*"?([\d.]+)/.exec(configs.join())?.[1]) || 0;
  // A configuration gives milliseconds, though a small number may be meant as seconds.
  return pollMs + (delay < 10 ? delay * 1000 : delay);
}

function losesFiles({ tool, name }: Part): boolean {
  return tool.losesFiles === name;
}

/** Whether a failure quotes an import that may mean the file, as `'./cart.js'` may mean `cart.ts` or `cart/index.ts`. */
function quotesImportOf(failure: string, path: string): boolean {
  const stemOf = (name: string) => basename(name).replace(/^_|(?<=.)\..*/g, '');
  const stems = [stemOf(path), ...(stemOf(path) === 'index' ? [stemOf(dirname(path))] : [])];
  return [...failure.matchAll(/(?<=["'])[^"'\s]+(?=["'])/g)].some(([quoted]) => stems.includes(stemOf(quoted)));
}
