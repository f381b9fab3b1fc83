import type { Stats } from 'node:fs';
import { contains, dirname, withSlash } from '../../base/paths.js';
import { addTo, removeFrom } from '../../base/sets.js';
import type { Folder } from '../folder.js';
import type { Hint } from '../sources/source.js';
import { fold } from '../spelling.js';
import { statEntry } from '../stamp.js';
import { trace } from './trace.js';

// A tree that was copied as hard links must not use up the kernel's watches.
const MOST_HARD_LINKS = 4096;

// A log may be a link to /dev/null, where every write by any process is an event.
const DEVICES = /^\/(dev\/(?!shm\/)|proc\/|sys\/)/;

/** All that one entry of the mirror depends on. */
interface Trail {
  folder: Folder;
  name: string;
  /** The real folders that hold the names on the way. */
  folders: string[];
  /** Those names, as `stepOf` writes them. */
  steps: string[];
  /** The real path that it leads to. */
  end: string;
  /** Whether that file has a watch of its own. */
  direct: boolean;
}

export interface TrailHost {
  readonly cwd: string;
  isMounted(folder: string, name: string): boolean;
  /** `entry` is the path in the mirror on whose behalf it is asked. */
  watch(folder: string, entry: string): void;
  unwatch(folder: string): void;
  watchFile(file: string, entry: string): void;
  unwatchFile(file: string): void;
}

/**
 * Watches what the watch of an entry's own folder does not hear: each name that a link leads through, and a file
 * that is written under another name, as a hard link or a mounted file is. Paths are real.
 */
export class Trails {
  readonly #byEntry = new Map<Folder, Map<string, Trail>>();
  readonly #byFolder = new Map<string, Set<Trail>>();
  readonly #byStep = new Map<string, Set<Trail>>();
  readonly #byFile = new Map<string, Set<Trail>>();

  constructor(readonly host: TrailHost) {}

  /** Whether an entry can change without an event in its folder. */
  isNeeded(folder: Folder, name: string, own: Stats): boolean {
    return own.isSymbolicLink() || this.#hasOtherNames(folder.real, name, own);
  }

  /** Traces an entry afresh. Each watch starts before its name is read, so no change slips between the two. */
  follow(folder: Folder, name: string): void {
    const old = this.#byEntry.get(folder)?.get(name);
    const trail: Trail = { folder, name, folders: [], steps: [], end: '', direct: false };
    let last = { folder: folder.real, name };
    let first = true;
    trail.end = trace(folder.real, name, (above, step) => {
      last = { folder: above, name: step };
      if (!first && !this.#staysPut(above, step)) this.#pass(trail, above, step);
      first = false;
    });
    const target = statEntry(trail.end);
    trail.direct = target !== undefined && this.#hasOtherNames(last.folder, last.name, target);
    if (trail.direct && !old?.direct && this.#byFile.size >= MOST_HARD_LINKS) {
      trail.direct = this.host.isMounted(last.folder, last.name);
    }
    if (trail.direct) {
      addTo(this.#byFile, trail.end, trail);
      this.host.watchFile(trail.end, withSlash(folder.path) + name);
    }
    if (old) this.#release(old);
    this.#byEntry.set(folder, (this.#byEntry.get(folder) ?? new Map()).set(name, trail));
  }

  /** Without a name, all entries of the folder. */
  unfollow(folder: Folder, name?: string): void {
    const trails = this.#byEntry.get(folder);
    if (!trails) return;
    for (const key of name === undefined ? trails.keys() : [name]) {
      const trail = trails.get(key);
      if (trail) this.#release(trail);
      trails.delete(key);
    }
    if (trails.size === 0) this.#byEntry.delete(folder);
  }

  holds(folder: string): boolean {
    return this.#byFolder.has(folder);
  }

  /** The entries that depend on something in a folder. */
  through(folder: string): { folder: Folder; name: string }[] {
    return [...(this.#byFolder.get(folder) ?? [])];
  }

  /** The entries that a hint concerns, and what it means for each. */
  concerned(folder: string, name: string, hint: Hint): { folder: Folder; name: string; hint: Hint }[] {
    if (!this.holds(folder)) return [];
    const step = stepOf(folder, name);
    const onTheWay = hint === 'created' || hint === 'entry' ? 'entry' : 'unknown';
    return [...(this.#byStep.get(step) ?? [])].map((trail) => ({
      folder: trail.folder,
      name: trail.name,
      hint: trail.end === withSlash(folder) + name ? hint : onTheWay,
    }));
  }

  #pass(trail: Trail, folder: string, name: string): void {
    const step = stepOf(folder, name);
    trail.steps.push(step);
    addTo(this.#byStep, step, trail);
    if (trail.folders.includes(folder)) return;
    trail.folders.push(folder);
    addTo(this.#byFolder, folder, trail);
    this.host.watch(folder, withSlash(trail.folder.path) + trail.name);
  }

  #release(trail: Trail): void {
    for (const step of trail.steps) removeFrom(this.#byStep, step, trail);
    for (const folder of trail.folders) if (removeFrom(this.#byFolder, folder, trail)) this.host.unwatch(folder);
    if (removeFrom(this.#byFile, trail.end, trail)) this.host.unwatchFile(trail.end);
  }

  /** The folders above the project, and those at the top of the disk, have busy neighbours and are not moved. */
  #staysPut(folder: string, name: string): boolean {
    const path = withSlash(folder) + name;
    if (DEVICES.test(path)) return true;
    return contains(path, this.host.cwd) || (dirname(folder) === folder && Boolean(statEntry(path)?.isDirectory()));
  }

  #hasOtherNames(folder: string, name: string, stats: Stats): boolean {
    return (stats.nlink > 1 || this.host.isMounted(folder, name)) && stats.isFile();
  }
}

function stepOf(folder: string, name: string): string {
  return withSlash(folder) + fold(name);
}
