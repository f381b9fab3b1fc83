/** Finds the imports in a text. An import is a string that only the same language's resolver has to understand. */
export interface Scanner {
  /** May throw for a text that does not parse. */
  scan(text: string, path: string): string[];
  /** For a broken text or a piece of a huge one: all that looks like an import, even in a comment. */
  scanLoosely(text: string): string[];
  /** Throws unless the whole text is well-formed. */
  check(text: string, path: string): void;
}

export interface Importer {
  /** Absolute, with links resolved, like all paths in the graph. */
  path: string;
  isTest: boolean;
}

export interface Resolution {
  /** Where it is not certain which file an import means, each that it may mean. */
  files: string[];
  /** Where an import names a file of the project that is not there. */
  missing: string[];
  /** The names that lead neither to a file nor to a package that is known to be installed. */
  unresolved?: string[];
}

/** A runner's rule that modules in `root` get `targets` for a name. `$1` in a target is a group of the pattern. */
export interface Alias {
  root: string;
  source: string;
  flags: string;
  targets: string[];
}

export interface Resolver {
  resolve(importer: Importer, imports: string[]): Resolution;
}

/** Folders that the commands search for modules, beside the usual ones. Absolute. */
export interface SearchPaths {
  python: string[];
  sass: string[];
}

export type Language = 'javascript' | 'python' | 'sass';

/** Undefined for a file that imports nothing, such as JSON or an image. */
export function languageOf(path: string): Language | undefined {
  if (/\.(?:[cm]?[jt]s|[jt]sx|vue|svelte|astro)$/.test(path)) return 'javascript';
  if (path.endsWith('.py')) return 'python';
  return /\.(?:s[ac]|c)ss$/.test(path) ? 'sass' : undefined;
}

/** A script without an extension, such as Express's `bin/www`, is known by its first line. */
export function languageOfScript(firstLine: string): Language | undefined {
  if (/^#!.*\b(?:node|tsx|ts-node|bun|deno)\b/.test(firstLine)) return 'javascript';
  return /^#!.*\b(?:python[\d.]*|uv)\b/.test(firstLine) ? 'python' : undefined;
}
