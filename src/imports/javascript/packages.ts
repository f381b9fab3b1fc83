import Module from 'node:module';
import type { PathConditions, PathConditionsMap } from 'resolve-pkg-maps';
import { contains, dirname, join, resolve, upwards, withSlash } from '../../base/paths.js';
import { type Disk, realFolder } from '../disk.js';

// Stands for the folder of an installed package, which is not followed.
const INSTALLED = '';

/** The parts of a package.json that say where its modules are. */
export interface Manifest {
  name?: string;
  entries: string[];
  styles: string[];
  exports?: PathConditions;
  imports?: PathConditionsMap;
}

/** What Yarn's Plug'n'Play adds to `node:module`. */
interface PlugAndPlay {
  resolveToUnqualified(name: string, issuer: string): string | null;
  resolveVirtual?(path: string): string | null;
}

/** Finds the packages that are part of the project: its own, and those that are linked into it. */
export class Packages {
  readonly manifest: (folder: string) => Manifest | undefined;
  /** The folder of the package that a folder belongs to. */
  readonly around: (folder: string) => string | undefined;
  readonly #found: (key: string) => string | undefined;

  constructor(readonly disk: Disk) {
    this.manifest = disk.memory.table<Manifest | undefined>((folder, before) => {
      const path = join(folder, 'package.json');
      return disk.file(path) ? (readManifest(disk.text(path)) ?? before) : undefined;
    });
    this.around = disk.memory.table((folder) => {
      const path = disk.nearest(folder, ['package.json']);
      return path && dirname(path);
    });
    this.#found = disk.memory.table((key) => {
      const [folder = '', name = ''] = key.split('\0');
      const found = fromPlugAndPlay(folder, name) ?? this.#fromNodeModules(folder, name);
      return found && disk.isInstalled(withSlash(found)) ? INSTALLED : found;
    });
  }

  /** The real folder of a package as seen from `folder`. Undefined for one that is installed or absent. */
  linked(folder: string, name: string): string | undefined {
    return this.#find(folder, name) || undefined;
  }

  isInstalled(folder: string, name: string): boolean {
    return this.#find(folder, name) === INSTALLED;
  }

  #find(folder: string, name: string): string | undefined {
    return this.#found(`${this.around(folder) ?? folder}\0${name}`);
  }

  #fromNodeModules(folder: string, name: string): string | undefined {
    const candidates = upwards(folder).map((above) => join(above, 'node_modules', name));
    for (const candidate of candidates) {
      const real = realFolder(candidate);
      if (real) return real;
    }
    // It may be a package of the workspace that is not linked yet.
    for (const path of candidates) if (contains(this.disk.cwd, path)) this.disk.watch(join(path, 'package.json'));
    return undefined;
  }
}

/** `@scope/name/a/b` is the package `@scope/name` and the path `a/b`. */
export function splitSpecifier(specifier: string): [name: string, subpath: string] {
  const parts = specifier.split('/');
  const length = specifier.startsWith('@') ? 2 : 1;
  return [parts.slice(0, length).join('/'), parts.slice(length).join('/')];
}

function fromPlugAndPlay(folder: string, name: string): string | undefined {
  try {
    const api = (Module as { findPnpApi?(path: string): PlugAndPlay | null }).findPnpApi?.(withSlash(folder));
    const path = api?.resolveToUnqualified(name, withSlash(folder));
    return path ? resolve(api?.resolveVirtual?.(path) ?? path) : undefined;
  } catch {
    return undefined;
  }
}

function readManifest(text: string): Manifest | undefined {
  try {
    const { name, main, module, browser, sass, style, exports, imports } = JSON.parse(text);
    const paths = (...fields: unknown[]) => fields.filter((field) => typeof field === 'string');
    const [entries, styles] = [paths(main, module, browser), paths(exports?.['.']?.sass, exports?.sass, sass, style)];
    return { name, entries, styles, exports: exports ?? undefined, imports: imports ?? undefined };
  } catch {
    return undefined;
  }
}
