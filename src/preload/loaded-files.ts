import { type FSWatcher, readdirSync, statSync, watch } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, contains, dirname, extname, fromSystem, join, realPath, upwards } from '../base/paths.js';

const MANIFESTS = ['package.json', 'tsconfig.json', 'Gemfile', 'gems.rb'];
const LOCKFILES = [
  'package-lock.json',
  'npm-shrinkwrap.json',
  'yarn.lock',
  'pnpm-lock.yaml',
  'bun.lock',
  'bun.lockb',
  'Gemfile.lock',
  'gems.locked',
];
const INSTALLED = /\/(node_modules|gems|rubygems-integration|lib\/(\S+\/)?ruby)\//;
const ABSENT = 'absent';
// These change at every run, and would leave no spare usable.
const CACHE = /\/node_modules\/\.cache(\/|$)|\/(tmp|log)\/[^/]*(cache|\.log)/;
const RESTLESS_ELSEWHERE = /^\/(proc|sys|dev|run)(\/|$)|\/(\.cache|Caches)(\/|$)/;

/** Of the files that a gate has listed, those whose change would make the spare's work out of date. */
export function worthChecking(reported: string[], root: string): string[] {
  const temporary = [fromSystem(tmpdir()), '/tmp'];
  // The project itself may lie in the temporary folder.
  const home = upwards(root).find((folder) => temporary.includes(dirname(folder))) ?? root;
  return reported.filter((field) => {
    const path = fromSystem(field.slice(1));
    if (field.startsWith('c')) return true;
    if (contains(root, path)) return !CACHE.test(path.slice(root.length));
    if (contains(path, root) || RESTLESS_ELSEWHERE.test(path) || INSTALLED.test(`${path}/`)) return false;
    return contains(home, path) || !temporary.some((folder) => contains(folder, path));
  });
}

/** The files that a spare was made from, as they were then. */
export class LoadedFiles {
  /** One of them changed while the spare was loading, so it may have either version. */
  readonly isTorn: boolean;
  readonly #stamps = new Map<string, string>();
  /** Those of which only the presence counts, such as a log, and where a link leads. */
  readonly #lookedFor: Set<string>;
  readonly #watchers: FSWatcher[] = [];

  /** `reported` as the gate lists them. `earlier` clears a file whose clock is ahead of this machine's. */
  constructor(reported: string[], cwd: string, startedAt: number, earlier: LoadedFiles | undefined) {
    const paths = reported.map((field) => fromSystem(field.slice(1)));
    const code = new Set(paths.filter((_, index) => reported[index]?.startsWith('c')));
    const own = [...code].filter((path) => !INSTALLED.test(path));
    const folders = new Set([cwd, ...own.map((path) => dirname(path))].flatMap((folder) => upwards(folder)));
    const manifests = [...folders].flatMap((folder) => MANIFESTS.map((name) => join(folder, name)));
    const lockfiles = upwards(cwd).flatMap((folder) => LOCKFILES.map((name) => join(folder, name)));
    const before = earlier ? earlier.#stamps : undefined;
    const read = new Set([
      ...paths.filter((_, index) => !reported[index]?.startsWith('e')),
      ...manifests,
      ...lockfiles,
    ]);
    this.#lookedFor = new Set([...paths, ...own.flatMap(rivalsOf)].filter((path) => !read.has(path)));
    this.isTorn = false;
    for (const path of [...read, ...this.#lookedFor]) {
      const { stamp, changedAt } = this.#stampOf(path);
      this.#stamps.set(path, stamp);
      const isDoubtful = stamp === ABSENT ? code.has(path) : changedAt >= startedAt;
      if (isDoubtful && before?.get(path) !== stamp) this.isTorn = true;
    }
  }

  has(path: string): boolean {
    return this.#stamps.has(path);
  }

  /** Asks the disk, and not the watcher: no rule has to cover these files. */
  firstChanged(): string | undefined {
    for (const [path, stamp] of this.#stamps) if (this.#stampOf(path).stamp !== stamp) return path;
    return undefined;
  }

  /** Only so that the next spare is ready in time. A change that this misses costs one cold start. */
  watch(invalidated: () => void): void {
    const own = [...this.#stamps].filter(([path, stamp]) => stamp !== ABSENT && !INSTALLED.test(path));
    for (const folder of new Set(own.map(([path]) => dirname(path)))) {
      try {
        const watcher = watch(
          folder,
          { persistent: false },
          (_, name) => name && this.has(join(folder, name)) && invalidated(),
        );
        this.#watchers.push(watcher.on('error', () => {}));
      } catch {
        // The folder has gone, or the system has no more watches.
      }
    }
  }

  unwatch(): void {
    for (const watcher of this.#watchers.splice(0)) watcher.close();
  }

  #stampOf(path: string): { stamp: string; changedAt: number } {
    try {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats) return { stamp: ABSENT, changedAt: 0 };
      const { ino, size, mtimeMs, ctimeMs, birthtimeMs } = stats;
      if (this.#lookedFor.has(path)) return { stamp: `at ${realPath(path)}`, changedAt: birthtimeMs };
      // A save by rename changes the times of the folder, and nothing in its list.
      const stamp = stats.isDirectory() ? `/${readdirSync(path).join('/')}` : `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
      return { stamp, changedAt: ctimeMs };
    } catch {
      // The spare cannot have read it either.
      return { stamp: ABSENT, changedAt: 0 };
    }
  }
}

/** The files that Node would take for the same name, if they were there. */
function rivalsOf(path: string): string[] {
  const stem = basename(path, extname(path));
  const name = stem === 'index' ? dirname(path) : join(dirname(path), stem);
  return path.endsWith('.rb') ? [] : [`${name}.js`, `${name}.ts`];
}
