import { type FSWatcher, readdirSync, statSync, watch } from 'node:fs';
import { contains, dirname, join, upwards } from '../base/paths.js';

// What package managers write when they have installed something.
const MARKERS = [
  ...['', '/.package-lock.json', '/.modules.yaml', '/.yarn-integrity'].map((name) => `node_modules${name}`),
  ...['.pnp.cjs', 'Gemfile.lock', 'go.sum', 'composer.lock'],
];
// An install is taken to be over when its markers have been quiet for this long.
const QUIET_MS = 1000;

/** Notices that a package has been installed for a folder. */
export class InstallWatch {
  /** Whether a marker was written after `since`, and before this watch began. */
  readonly wasEarly: boolean;
  readonly #markers: string[];
  readonly #before: string;
  readonly #watchers: FSWatcher[];
  #timer: NodeJS.Timeout | undefined;

  /** `root` is the project's folder, where a workspace has its packages. `since` is by `Date.now()`. */
  constructor(folder: string, root: string, env: NodeJS.ProcessEnv, since: number, onInstall: () => void) {
    const folders = upwards(folder).filter((one) => one === folder || contains(root, one));
    const environments = [env.VIRTUAL_ENV, ...folders.flatMap((one) => [join(one, '.venv'), join(one, 'venv')])];
    const packages = environments.flatMap((one) => (one ? sitePackagesOf(one) : []));
    this.#markers = [...folders.flatMap((one) => MARKERS.map((name) => join(one, name))), ...packages];
    const times = this.#times();
    this.#before = times.join();
    this.wasEarly = times.some((time = 0) => time > since && time <= Date.now() + 1);
    const onEvent = () => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.hasChanged && onInstall(), QUIET_MS);
    };
    this.#watchers = [...new Set([...this.#markers.map(dirname), ...packages])].flatMap((one) => {
      try {
        return watch(one, { persistent: false }, onEvent).on('error', () => {});
      } catch {
        return [];
      }
    });
    if (this.hasChanged) onEvent();
  }

  get hasChanged(): boolean {
    return this.wasEarly || this.#times().join() !== this.#before;
  }

  close(): void {
    clearTimeout(this.#timer);
    for (const watcher of this.#watchers) watcher.close();
  }

  #times(): (number | undefined)[] {
    return this.#markers.map((path) => attempt(() => statSync(path).mtimeMs));
  }
}

function sitePackagesOf(environment: string): string[] {
  const versions = attempt(() => readdirSync(join(environment, 'lib'))) ?? [];
  // Windows has no folder for the version.
  return versions.map((name) => join(environment, 'lib', name, name === 'site-packages' ? '' : 'site-packages'));
}

function attempt<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
