import { type Dirent, readdirSync } from 'node:fs';
import { codeOf, messageOf } from '../base/errors.js';
import { basename, contains, dirname, upwards, withSlash } from '../base/paths.js';
import { printable } from '../base/text.js';
import { Folder, isListed } from './folder.js';
import type { Trails } from './links/trails.js';
import { Mirror, realOf, realPathOf } from './mirror.js';
import type { Observation } from './net-change.js';
import type { Scope } from './scope.js';
import type { Hint } from './sources/source.js';
import type { Write } from './sources/writers.js';
import { forgetSpelling, rivalOf } from './spelling.js';
import {
  type Found,
  identityOf,
  mayBeOpen,
  sinceListing,
  sinceStamp,
  stampOf,
  statEntry,
  statPath,
  statTarget,
} from './stamp.js';

export interface TreeHost {
  /** Whether every file needs a stamp, because hints will not say what happened to it. */
  readonly needsStamps: boolean;
  /** Undefined where nothing is watched. */
  readonly trails: Trails | undefined;
  watch(folder: Folder): void;
  unwatch(folder: Folder): void;
  observe(observation: Observation): void;
  /** Follows an observation that is `open`. */
  writing(write: Write): void;
  closed(path: string): void;
  /** An earlier look has already found this replacement of the file, and so may have missed the version before. */
  overtaken(path: string): void;
  skipped(path: string): void;
  warn(message: string): void;
}

/** How a folder joins the tree: as news, with all it holds, or quietly as it was at some time. */
type Arrival = 'new' | { since: number };

/**
 * Keeps a mirror true. Given a place to look, it compares the disk with what the mirror remembers and reports the
 * difference, so a late, repeated or vague hint does no harm.
 */
export class Tree extends Mirror {
  readonly #warnings = new Set<string>();

  constructor(
    scope: Scope,
    readonly host: TreeHost,
  ) {
    super(scope);
  }

  /** Starts from each root, or from the nearest folder above one that does not exist yet. */
  plant(arrival: Arrival): void {
    for (const root of this.scope.roots) {
      const start = upwards(root).find((folder) => folder === this.scope.cwd || statPath(folder)?.kind === 'folder');
      if (start) this.#adopt(start, undefined, arrival);
    }
  }

  /** Looks at one entry. */
  inspect(folder: Folder, name: string, hint: Hint, since = folder.since): void {
    const path = withSlash(folder.path) + name;
    const known = folder.entries.get(name);
    if (known === 'unwanted' && hint !== 'created' && hint !== 'entry') {
      this.host.skipped(this.relative(path));
      return;
    }
    const found = this.#statPath(folder, name, path);
    const rival = found && known === undefined ? rivalOf(folder, name) : undefined;
    if (rival?.alone) {
      this.host.trails?.unfollow(folder, name);
      this.inspect(folder, rival.name, hint);
      return;
    }
    if (rival && !rival.stays) {
      this.host.trails?.unfollow(folder, rival.name);
      this.#forget(folder, rival.name);
    }
    const replaced = !found || (found.kind === 'folder') !== (known === 'folder');
    if (known !== undefined && replaced) this.#forget(folder, name);
    if (found?.kind === 'folder') this.#inspectFolder(folder, name, found, hint);
    else if (found) this.#inspectFile(folder, name, found, hint, since);
    else if (known === undefined && name.includes('\ufffd')) this.#skip(path, 'its name is not UTF-8; rename it');
    else if (known === undefined && hint === 'created') this.reportTransient(path);
  }

  /** The file has gone again before spotter could look, but a command may have read the file. */
  reportTransient(absolute: string): void {
    const path = this.relative(absolute);
    if (this.tracks(path)) for (const kind of ['added', 'removed'] as const) this.host.observe({ kind, path });
  }

  /** Looks at every entry of one folder. */
  sync(folder: Folder): void {
    const found = statPath(folder.path);
    if (found?.kind !== 'folder' || found.stats.ino !== folder.ino) {
      this.#replace(folder);
      return;
    }
    const listing = this.#watchAndList(folder);
    if (!listing) return;
    const vanished = new Set(folder.entries.keys());
    for (const name of folder.links ?? []) vanished.add(name);
    for (const item of listing) {
      vanished.delete(item.name);
      const unwanted = folder.entries.get(item.name) === 'unwanted';
      if (!unwanted || !item.isFile()) this.inspect(folder, item.name, unwanted ? 'entry' : 'unknown');
    }
    for (const name of vanished) this.inspect(folder, name, 'entry');
  }

  /** Follows a change of the scope below `top`, or everywhere. What comes into view is news if newer than `since`. */
  refit(top: string, since: number): void {
    const before = new Set(this.folders.values());
    const roots = this.scope.roots;
    for (const folder of before) {
      if (!contains(top, folder.path) || !this.folders.has(folder.path)) continue;
      const isRoot =
        roots.includes(folder.path) || roots.some((root) => contains(folder.path, root) && !statPath(root));
      if (isRoot || this.scope.enters(this.relative(folder.path))) this.#refitEntries(folder, since);
      else this.#drop(folder, false);
    }
    this.plant({ since });
    for (const folder of [...this.folders.values()]) if (!before.has(folder)) this.sync(folder);
  }

  #refitEntries(folder: Folder, since: number): void {
    for (const [name, entry] of folder.entries) {
      if (isListed(entry)) continue;
      const path = withSlash(folder.path) + name;
      if (entry === 'folder') {
        if (!this.folders.has(path))
          this.#enter(folder, name, this.#statPath(folder, name, path)?.link !== undefined, { since });
      } else if (!this.tracks(this.relative(path))) {
        folder.entries.set(name, 'unwanted');
        this.host.trails?.unfollow(folder, name);
      } else if (entry === 'unwanted') {
        folder.entries.set(name, 'listed');
        this.inspect(folder, name, 'unknown', since);
      }
    }
  }

  #inspectFolder(parent: Folder, name: string, { stats, link }: Found, hint: Hint): void {
    const path = withSlash(parent.path) + name;
    const old = this.folders.get(path);
    if (old && (old.ino !== stats.ino || old.real !== realOf(parent, name, link !== undefined)))
      this.#forget(parent, name);
    if (!parent.entries.has(name)) {
      parent.entries.set(name, 'folder');
      this.#reportFolder('added', path, stats);
    }
    const folder = this.folders.get(path);
    if (!folder) this.#enter(parent, name, link !== undefined, 'new');
    // A folder that was removed and made again may have got its old inode number back.
    else if (hint === 'created' || hint === 'entry') this.#syncDeep(folder);
  }

  #inspectFile(folder: Folder, name: string, found: Found, hint: Hint, since: number): void {
    const known = folder.entries.get(name);
    let kind: Observation['kind'] | undefined = 'added';
    if (typeof known === 'object') kind = sinceStamp(known, stampOf(found), hint);
    else if (isListed(known)) kind = sinceListing(since, found, hint);
    if (!kind && isListed(known) && !this.host.needsStamps && since === folder.since) {
      folder.entries.set(name, found.stats.size);
      return;
    }
    if (!kind && typeof known === 'object' && hint === 'unknown') return;

    const path = this.relative(withSlash(folder.path) + name);
    if (typeof known !== 'object' && !this.tracks(path)) {
      folder.entries.set(name, 'unwanted');
      if (kind) this.host.skipped(path);
      return;
    }
    const stamp = stampOf(found);
    folder.entries.set(name, stamp);
    const open = !this.host.needsStamps && mayBeOpen(found, hint, kind);
    const empty = this.host.needsStamps && stamp.size === 0;
    if (kind || open) this.host.observe({ kind: kind ?? 'modified', path, identity: identityOf(stamp), open, empty });
    else if (hint === 'entry' && !this.host.needsStamps) this.host.overtaken(path);
    if (open) {
      const sizeBefore = typeof known === 'object' ? known.size : typeof known === 'number' ? known : undefined;
      this.host.writing({ path, absolute: withSlash(folder.real) + name, found, hint, sizeBefore });
    }
    if (hint === 'closed' || hint === 'written' || hint === 'entry') this.host.closed(path);
  }

  /** Also keeps watch on whatever else the entry depends on. */
  #statPath(folder: Folder, name: string, path: string): Found | undefined {
    const own = statEntry(path);
    const found = statTarget(path, own);
    const { trails } = this.host;
    if (own?.isSymbolicLink()) folder.noteLink(name);
    else folder.links?.delete(name);
    if (!own || !trails?.isNeeded(folder, name, own) || !this.matters(this.relative(path), found)) {
      trails?.unfollow(folder, name);
      return found;
    }
    trails.follow(folder, name);
    return statPath(path);
  }

  #enter(parent: Folder, name: string, link: boolean, arrival: Arrival): void {
    const path = withSlash(parent.path) + name;
    if (this.folders.has(path) || !this.scope.enters(this.relative(path))) return;
    if (!link) {
      this.#adopt(path, parent.real === parent.path ? path : withSlash(parent.real) + name, arrival);
      return;
    }
    const place = withSlash(parent.real) + name;
    const target = realPathOf(place);
    if (this.follows(parent, { path, place, target })) this.#adopt(path, target, arrival, place);
  }

  #adopt(path: string, real: string | undefined, arrival: Arrival, place?: string): void {
    const found = this.folders.has(path) ? undefined : statPath(path);
    if (found?.kind !== 'folder') return;
    const since = arrival === 'new' ? Date.now() : arrival.since;
    const folder = new Folder(path, real ?? realPathOf(path), found.stats, since);
    const listing = this.#watchAndList(folder);
    if (!listing) {
      this.host.unwatch(folder);
      return;
    }
    this.add(folder, place);
    const files: string[] = [];
    for (const item of listing) {
      if (arrival === 'new' || item.name.includes('\ufffd')) this.inspect(folder, item.name, 'unknown');
      else if (item.isFile()) files.push(item.name);
      else this.#listOther(folder, item, arrival);
    }
    folder.list(files);
  }

  #listOther(folder: Folder, item: Dirent, arrival: Arrival): void {
    const kind = item.isDirectory() ? 'folder' : statPath(withSlash(folder.path) + item.name)?.kind;
    if (item.isSymbolicLink()) folder.noteLink(item.name);
    if (kind) folder.entries.set(item.name, kind === 'file' ? 'listed' : kind);
    if (kind === 'folder') this.#enter(folder, item.name, item.isSymbolicLink(), arrival);
  }

  /** In this order, so that nothing can slip between the listing and the watch. */
  #watchAndList(folder: Folder): Dirent[] | undefined {
    try {
      this.host.watch(folder);
      return readdirSync(folder.path, { withFileTypes: true });
    } catch (error) {
      const code = codeOf(error);
      if (code === 'EACCES') this.#skip(folder.path, 'it cannot be read; change its permissions or ignore it');
      else if (code !== 'ENOENT' && code !== 'ENOTDIR' && statPath(folder.path))
        this.#skip(folder.path, messageOf(error));
      return undefined;
    }
  }

  #syncDeep(folder: Folder): void {
    const children = [...folder.entries.keys()].flatMap(
      (name) => this.folders.get(withSlash(folder.path) + name) ?? [],
    );
    this.sync(folder);
    for (const child of children) if (this.has(child)) this.#syncDeep(child);
  }

  #replace(folder: Folder): void {
    const parent = folder.path === dirname(folder.path) ? undefined : this.folders.get(dirname(folder.path));
    if (parent) this.inspect(parent, basename(folder.path), 'unknown');
    if (this.has(folder) && !parent) this.#drop(folder, true);
    this.plant('new');
  }

  #forget(parent: Folder, name: string): void {
    const entry = parent.entries.get(name);
    const path = withSlash(parent.path) + name;
    parent.entries.delete(name);
    forgetSpelling(parent, name);
    if (entry === 'folder') {
      const folder = this.folders.get(path);
      if (folder) this.#drop(folder, true);
      this.#reportFolder('removed', path, folder);
    } else if (entry !== 'unwanted' && this.tracks(this.relative(path))) {
      const identity = typeof entry === 'object' ? identityOf(entry) : undefined;
      this.host.observe({ kind: 'removed', path: this.relative(path), identity });
    }
  }

  #drop(folder: Folder, report: boolean): void {
    for (const name of report ? folder.entries.keys() : []) this.#forget(folder, name);
    this.remove(folder);
    this.host.trails?.unfollow(folder);
    this.host.unwatch(folder);
  }

  #reportFolder(kind: 'added' | 'removed', absolute: string, born?: Pick<Folder, 'ino' | 'birthtimeMs'>): void {
    const path = this.relative(absolute);
    if (path === '' || !this.scope.wants(path, true)) return;
    this.host.observe({ kind, path, dir: true, identity: born && `${born.ino}:${born.birthtimeMs}` });
  }

  #skip(path: string, reason: string): void {
    const message = printable(`skipping ${this.relative(path) || '.'}: ${reason}`);
    if (!this.#warnings.has(message)) this.host.warn(message);
    this.#warnings.add(message);
  }
}
