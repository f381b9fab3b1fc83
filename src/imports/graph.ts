import { isDeepStrictEqual } from 'node:util';
import { basename, dirname, join } from '../base/paths.js';
import { Disk, realFile, realFolder } from './disk.js';
import { type Doubt, doubtsAmong, keyOf } from './doubt.js';
import { JavascriptResolver } from './javascript/resolve.js';
import type { Alias, Importer, Language, Resolver, SearchPaths } from './language.js';
import { Memory } from './memory.js';
import type { Places } from './places.js';
import { PythonResolver } from './python/resolve.js';
import { readSource } from './read.js';
import { SassResolver } from './sass/resolve.js';
import { type Node, nearestFrom, rootsFrom, type Start } from './walk.js';

/** What is known of a root by other means than reading its imports. */
export interface Extras {
  files: string[];
  doubts: Doubt[];
}

export interface Module extends Node, Importer {
  language?: Language;
  /** Its imports as JSON: the strings that a scanner returns would keep the whole source in memory. */
  imports: string;
  targets: Module[];
  /** The targets that its text names. */
  written: Module[];
  extras?: Extras;
}

/**
 * What some files, the roots, import at any depth. All paths are absolute. Files are read only in `work`, so the caller
 * decides when; `update` needs no reading, since who is affected by a file does not depend on what is in it.
 */
export class Graph {
  /** Where each module imports a file that is not there. */
  readonly missing = new Map<Importer, string[]>();
  readonly doubts = new Map<Module, Doubt[]>();
  readonly #memory = new Memory<Module>();
  readonly #disk: Disk;
  readonly #resolvers: Record<Language, Resolver> & { javascript: JavascriptResolver };
  readonly #modules = new Map<string, Module>();
  /** By the name that it was given, which may lead through links. */
  readonly #roots = new Map<string, Module>();
  readonly #unread = new Set<Module>();
  /** The answers of `doubtedBy`, until an import or a doubt changes. */
  readonly #doubted = new Map<string, Map<string, Module>>();
  /** The last answer of `rootsFrom`, until an import changes. People save one file again and again. */
  #lastWalk: { modules: Node[]; roots: string[] } | undefined;
  #reading: Generator<void, void> | undefined;

  constructor(cwd: string, searchPaths: SearchPaths = { python: [], sass: [] }) {
    this.#disk = new Disk(cwd, this.#memory);
    this.#resolvers = {
      javascript: new JavascriptResolver(this.#disk),
      python: new PythonResolver(this.#disk, searchPaths.python),
      sass: new SassResolver(this.#disk, searchPaths.sass),
    };
  }

  /** What has to be watched. It only grows. */
  get places(): Places {
    return this.#disk.places;
  }

  get isComplete(): boolean {
    return this.#unread.size === 0 && !this.#reading;
  }

  files(): string[] {
    return [...this.#modules.keys()];
  }

  isRoot(path: string): boolean {
    return this.#roots.has(path);
  }

  isTest(path: string): boolean {
    return this.#roots.get(path)?.isTest ?? false;
  }

  /** Some files and all that they lead to. */
  reach(paths: string[], by: 'targets' | 'written' = 'targets'): Set<Module> {
    const found = new Set(paths.flatMap((path) => this.#roots.get(path) ?? this.#modules.get(path) ?? []));
    for (const module of found) for (const target of module[by]) found.add(target);
    return found;
  }

  /** The names of the roots that some changes reach. */
  rootsFrom(starts: Start[]): readonly string[] {
    const modules = starts.flatMap((start) => start.modules);
    const known = this.#lastWalk?.modules;
    const isSame = known?.length === modules.length && known.every((module, index) => module === modules[index]);
    if (!this.#lastWalk || !isSame) this.#lastWalk = { modules, roots: rootsFrom(modules) };
    return this.#lastWalk.roots;
  }

  /** For each root that leads to a doubt with some key, the nearest module that has one. */
  doubtedBy(key: string): Map<string, Module> {
    const has = (module: Module) => this.doubts.get(module)?.some((doubt) => keyOf(doubt, module.language) === key);
    const found = this.#doubted.get(key) ?? nearestFrom([...this.doubts.keys()].filter(has));
    this.#doubted.set(key, found);
    return found;
  }

  setExtras(root: string, extras: Extras): void {
    const module = this.#roots.get(root);
    if (!module || (!module.extras && extras.files.length + extras.doubts.length === 0)) return;
    module.extras = extras;
    if (!this.#unread.has(module)) this.#link(module);
  }

  get aliases(): Alias[] {
    return this.#resolvers.javascript.aliases;
  }

  set aliases(aliases: Alias[]) {
    this.#resolvers.javascript.aliases = aliases;
    for (const module of this.#modules.values()) if (module.language === 'javascript') this.#unread.add(module);
  }

  /** Call it again when the file has changed or gone. */
  setRoot(path: string, isTest: boolean): void {
    const real = realFile(path);
    const [before, module] = [this.#roots.get(path), real === undefined ? undefined : this.#moduleAt(real)];
    if (module && isTest && !module.isTest) this.#unread.add(Object.assign(module, { isTest }));
    if (before === module) return;
    this.#forgetWalks();
    if (before) before.names = before.names?.filter((name) => name !== path);
    if (module) module.names = [...(module.names ?? []), path];
    if (module) this.#roots.set(path, module);
    else this.#roots.delete(path);
  }

  /** Reads files until `performance.now()` reaches `deadline`. Returns whether the graph is complete. */
  work(deadline = Infinity): boolean {
    while (!this.isComplete) {
      this.#reading ??= this.#readAll();
      if (this.#reading.next().done) this.#reading = undefined;
      else if (performance.now() >= deadline) break;
    }
    return this.isComplete;
  }

  /** Takes in that a file was saved, made or removed. Returns where its effect starts, for a walk. */
  update(path: string): Start {
    this.#disk.listings.forget();
    const real = realFile(path);
    const own = this.#modules.get(real ?? path);
    if (own && real) this.#unread.add(own);
    // The watcher reports a file that has several names under one of them.
    const twin = real ?? join(realFolder(dirname(path)) ?? dirname(path), basename(path));
    const modules = [...this.#revise(path), ...(twin === path ? [] : this.#revise(twin))];
    if (own && real) modules.push(own);
    if (real || modules.length > 0 || !this.places.has(path)) return { path, modules };
    // It may have gone before its importers were read.
    this.#disk.supposed = path;
    const importers = this.#revise(path);
    this.#disk.supposed = undefined;
    this.#revise(path);
    return { path, modules: importers };
  }

  /** Returns the modules whose imports now lead elsewhere. */
  #revise(path: string): Module[] {
    return [...this.#memory.revise(this.places.readersOf(path))].filter((module) => this.#link(module));
  }

  *#readAll(): Generator<void, void> {
    for (const module of this.#unread) {
      this.#unread.delete(module);
      const source = yield* readSource(module.path, JSON.parse(module.imports));
      module.language = source?.language;
      module.imports = JSON.stringify(source?.imports ?? []);
      this.#link(module);
      if (this.#unread.size > 0) yield;
    }
    this.#disk.listings.forget();
  }

  /** Returns whether its edges have changed. */
  #link(module: Module): boolean {
    if (!module.language) return false;
    const resolver = this.#resolvers[module.language];
    const imports: string[] = JSON.parse(module.imports);
    const names = imports.filter((one) => one[0] !== '?');
    const { files, missing, unresolved = [] } = this.#memory.serve(module, () => resolver.resolve(module, names));
    const extras = this.#memory.serve(module, () =>
      module.extras?.files.flatMap((file) => this.#disk.file(file) ?? []),
    );
    const doubts = [...doubtsAmong(imports, module.path), ...(module.extras?.doubts ?? [])];
    for (const name of new Set(unresolved)) {
      const inScript = imports.includes(`require ${name}`) ? 'requires' : 'loads';
      const kind = module.language === 'python' ? `seeks:${name}` : inScript;
      doubts.push({ kind, why: `imports "${name}", which was not found` });
    }
    if (this.#doubted.size > 0 && !isDeepStrictEqual(doubts, this.doubts.get(module) ?? [])) this.#doubted.clear();
    if (doubts.length > 0) this.doubts.set(module, doubts);
    else this.doubts.delete(module);
    if (missing.length > 0) this.missing.set(module, missing);
    else this.missing.delete(module);
    const own = (some: string[]) =>
      some.filter((file) => file !== module.path && !this.#disk.isInstalled(file)).map((file) => this.#moduleAt(file));
    module.written = own(files);
    const targets = new Set([...module.written, ...own(extras ?? [])]);
    const before = module.targets;
    if (before.length === targets.size && before.every((target) => targets.has(target))) return false;
    this.#forgetWalks();
    for (const target of before) target.importers.splice(target.importers.lastIndexOf(module), 1);
    for (const target of targets) target.importers.push(module);
    module.targets = [...targets];
    return true;
  }

  #forgetWalks(): void {
    this.#doubted.clear();
    this.#lastWalk = undefined;
  }

  #moduleAt(path: string): Module {
    let module = this.#modules.get(path);
    if (!module) {
      module = {
        path,
        isTest: false,
        imports: '[]',
        targets: [],
        written: [],
        importers: [],
        names: undefined,
        visit: 0,
      };
      this.#modules.set(path, module);
      this.#unread.add(module);
      // The import may have come through a link.
      this.places.readersAt(path);
    }
    return module;
  }
}
