import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { DevEnvironment, ViteDevServer } from 'vite';
import type { Vitest } from 'vitest/node';
import { basename, contains, dirname, fromSystem, isAbsolute, join, resolve, upwards } from '../../../base/paths.js';
import { readIfThere } from '../../../base/read.js';
import { changedAt, statPath } from '../../../watch/stamp.js';

const CONFIGURATION =
  /^(package\.json|[jt]sconfig.*\.json|\.env.*|(vite|vitest|postcss|babel|svelte)\.(config|workspace|projects)\.\w+|\.(babel|postcss|swc|npm)rc.*|.*[.-]lock(b|\.json|\.yaml)?|npm-shrinkwrap\.json|\.pnp\.cjs)$/;
// Package managers write these at each install.
const INSTALL_RECORDS = ['.package-lock.json', '.modules.yaml', '.yarn-state.yml', '.yarn-integrity'];
// Vite turns these into a list of the files that are there at the time.
const LISTS_FILES = /import\.meta\.glob|\bimport\s*\(\s*`/;
// The file system's clock lags by up to this.
const CLOCK_TICK_MS = 10;
// The stamp of a file of which only the presence counts.
const THERE = 'there';
const DOUBTFUL = 'changed while it was read';

/**
 * The files behind what a vitest has cached. They are compared with the disk before each run, so nothing depends on a
 * watcher. A changed module is dropped from the cache. Any other change calls for a new process: one to the
 * configuration, or one that may make an import lead elsewhere.
 */
export class Inputs {
  /** By path, each with its stamp. */
  readonly #modules = new Map<string, string>();
  #setting = new Map<string, string>();
  /** What the configuration or a plugin has read. */
  readonly #read = new Set<string>();
  readonly #readAtStart = new Set<string>();
  readonly #listingFiles = new Set<string>();
  readonly #top = upwards(resolve('.')).findLast((folder) => statPath(join(folder, 'package.json'))) ?? resolve('.');
  /** Folders that vitest writes to, and reads back. */
  #scratch: string[] = [];
  #since = Date.now() - CLOCK_TICK_MS;
  #isConfigured = false;
  #hasRun = false;

  constructor() {
    for (const [owner, name] of [
      [fs, 'readFileSync'],
      [fs, 'readFile'],
      [fs.promises, 'readFile'],
      [fs, 'readdirSync'],
    ] as const) {
      const apply = (read: () => unknown, self: unknown, args: unknown[]) => {
        const path = args[0] instanceof URL && args[0].protocol === 'file:' ? fileURLToPath(args[0]) : args[0];
        // A configuration may list a folder of packages. Later listings are this file's own, or searches for tests.
        const counts = name !== 'readdirSync' || !this.#isConfigured;
        if (counts && typeof path === 'string' && !/node_modules|\0/.test(path))
          this.#read.add(resolve(fromSystem(path)));
        return Reflect.apply(read, self, args);
      };
      Reflect.set(owner, name, new Proxy(Reflect.get(owner, name), { apply }));
    }
    syncBuiltinESMExports();
  }

  /** Call it when vitest has loaded its configuration. */
  configured(vitest: Vitest): void {
    const configs = serversOf(vitest).map(({ config }) => config);
    const imported = configs.flatMap(({ configFileDependencies }) =>
      configFileDependencies.map((file) => resolve(file)),
    );
    // Vite bundles a configuration into a file that it removes at once.
    for (const path of [...this.#read, ...imported]) if (!path.includes('.timestamp-')) this.#readAtStart.add(path);
    this.#isConfigured = true;
    this.#scratch = [...configs.map(({ cacheDir }) => cacheDir), fromSystem(vitest.config.coverage.reportsDirectory)];
  }

  /** Drops the changed modules. Returns why a new process is needed instead, if one is. */
  async refresh(vitest: Vitest): Promise<string | undefined> {
    if (!this.#hasRun) return undefined;
    this.#since = Date.now() - CLOCK_TICK_MS;
    const setting = this.#survey(vitest);
    const moved = [...setting.keys(), ...this.#setting.keys()].find(
      (path) => setting.get(path) !== this.#setting.get(path),
    );
    if (moved) return `${moved} has changed`;
    const changed = [...this.#modules].flatMap(([path, stamp]) => (stampOf(path) === stamp ? [] : path));
    for (const path of changed) this.#modules.delete(path);
    const outdated = new Set([...changed, ...this.#listingFiles]);
    for (const { moduleGraph: graph, pluginContainer } of environmentsOf(vitest)) {
      for (const path of changed) await pluginContainer.watchChange(path, { event: 'update' });
      // A module without a file is a plugin's, made from who knows what, or an import that has led nowhere so far.
      const fileless = [...graph.idToModuleMap.values()].filter(({ file }) => !isFile(file ?? '', this.#modules));
      const unresolved = fileless.filter(({ id, transformResult }) => !transformResult && !/^\0|^node:/.test(id ?? ''));
      for (const { file } of unresolved.flatMap(({ importers }) => [...importers])) if (file) outdated.add(file);
      for (const module of fileless) graph.invalidateModule(module);
      const urls: Map<string, unknown> | undefined = Object(graph)._unresolvedUrlToModuleMap;
      if (unresolved.length > 0) urls?.clear();
      for (const { url, id } of unresolved) graph.urlToModuleMap.delete(url) && graph.idToModuleMap.delete(id ?? '');
    }
    for (const path of outdated) {
      vitest.invalidateFile(path);
      // vitest leaves out the root of several projects, which loads `globalSetup`.
      for (const { moduleGraph } of environmentsOf(vitest)) moduleGraph.onFileChange(path);
    }
    return undefined;
  }

  /** Call it after a run. A file that has changed since the run began may be cached in either version. */
  note(vitest: Vitest): void {
    const isRecent = (path: string) => {
      const found = statPath(path);
      return found?.kind === 'file' && changedAt(path) >= this.#since && changedAt(path) <= Date.now() + 1;
    };
    for (const path of environmentsOf(vitest).flatMap(({ moduleGraph }) => [...moduleGraph.fileToModulesMap.keys()])) {
      if (isFile(path, this.#modules) !== 'new') continue;
      const stamp = stampOf(path);
      const isListing = LISTS_FILES.test(readIfThere(path));
      this.#modules.set(path, isRecent(path) ? DOUBTFUL : stamp);
      if (isListing) this.#listingFiles.add(path);
      else this.#listingFiles.delete(path);
    }
    const before = this.#setting;
    this.#setting = this.#survey(vitest);
    for (const [path, stamp] of this.#setting) {
      // Outside the project, vitest reads files that it has just made.
      const isNew = () => contains(this.#top, path) && !(stamp === THERE && this.#modules.has(path)) && isRecent(path);
      if (before.has(path) ? before.get(path) !== stamp : isNew()) this.#setting.set(path, DOUBTFUL);
    }
    for (const path of before.keys())
      if (!this.#setting.has(path) && !statPath(path)) this.#setting.set(path, DOUBTFUL);
    this.#hasRun = true;
  }

  #survey(vitest: Vitest): Map<string, string> {
    const setting = new Map<string, string>();
    const addFile = (path: string) => {
      if ((setting.get(path) ?? THERE) !== THERE || this.#scratch.some((folder) => contains(folder, path))) return;
      setting.set(path, stampOf(path));
      const bases = /"extends"\s*:\s*(\[[^\]]*\]|"[^"]*")/.exec(path.endsWith('.json') ? readIfThere(path) : '')?.[1];
      for (const [, base = ''] of bases?.matchAll(/"(\.[^"]*?)(?:\.json)?"/g) ?? [])
        addFile(resolve(dirname(path), `${base}.json`));
    };
    // For each folder, the names in it that imports have gone through, without their extensions.
    const stems = new Map<string, Set<string>>();
    const roots = serversOf(vitest).map(({ config }) => join(config.root, 'package.json'));
    for (const file of [...roots, ...this.#modules.keys()].filter((path) => !path.includes('/node_modules/'))) {
      for (let path = file; !contains(path, this.#top) && path !== dirname(path); path = dirname(path)) {
        const known = stems.get(dirname(path));
        stems.set(dirname(path), (known ?? new Set<string>()).add(stemOf(basename(path))));
        if (known) break;
      }
    }
    for (const [folder, names] of stems) {
      for (const entry of statPath(folder) ? fs.readdirSync(folder, { withFileTypes: true }) : []) {
        const path = join(folder, entry.name);
        if (CONFIGURATION.test(entry.name)) addFile(path);
        else if (entry.name === 'node_modules') for (const name of INSTALL_RECORDS) addFile(join(path, name));
        else if (entry.isSymbolicLink() && statPath(path)) setting.set(path, `to:${fs.realpathSync(path)}`);
        else if (names.has(stemOf(entry.name))) setting.set(path, THERE);
      }
    }
    for (const path of this.#read) if (contains(this.#top, path) && !this.#modules.has(path)) addFile(path);
    for (const path of this.#readAtStart)
      if (contains(this.#top, path) || !/^\/(proc|sys|dev)\//.test(path)) addFile(path);
    return setting;
  }
}

function serversOf(vitest: Vitest): ViteDevServer[] {
  return [...new Set([vitest.vite, ...vitest.projects.map(({ vite }) => vite)])];
}

/** Vite 5 has no environments, and one graph on the server itself. */
function environmentsOf(vitest: Vitest): DevEnvironment[] {
  return serversOf(vitest).flatMap((server) => Object.values(server.environments ?? [server]));
}

function isFile(path: string, known: Map<string, string>): 'known' | 'new' | undefined {
  if (known.has(path)) return 'known';
  return isAbsolute(path) && statPath(path)?.kind === 'file' ? 'new' : undefined;
}

function stampOf(path: string): string {
  const stats = statPath(path)?.stats;
  if (stats?.isDirectory()) return `/${fs.readdirSync(path).join('/')}`;
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : 'not there';
}

/** An editor's `a.ts~` is no rival of `a.ts`. */
function stemOf(name: string): string {
  return name.replace(/(?<=.)\.\w+$/, '');
}
