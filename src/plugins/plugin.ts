import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { type Change, pathsOf } from '../base/change.js';
import { dirname, isAbsolute, join, resolve } from '../base/paths.js';
import type { PluginOptions } from '../directives/plugin-call.js';
import type { PluginRule } from '../directives/rules.js';
import type { SpotterEvent } from '../events.js';
import type { Project } from '../project/project.js';
import { inPackages } from '../project/read.js';
import { changedAt } from '../watch/stamp.js';

/** A plugin's method may be async. Returning `false` fails like a command; throwing switches the plugin off. */
export interface Plugin {
  /** After the `start` commands, or when a reload brings the plugin in. */
  start?(context: { cwd: string; options: PluginOptions }): unknown;
  /** Before the `stop` commands, or when a reload takes the plugin out. */
  stop?(): unknown;
  reload?(): unknown;
  /** When everything is run, in place of the four methods below. */
  runAll?(paths: string[]): unknown;
  onChanges?(paths: string[], changes: Change[]): unknown;
  onAdditions?(paths: string[]): unknown;
  onModifications?(paths: string[]): unknown;
  onRemovals?(paths: string[]): unknown;
  onEvent?(event: SpotterEvent): unknown;
}

const BY_KIND = { added: 'onAdditions', modified: 'onModifications', removed: 'onRemovals' } as const;
const METHODS = ['start', 'stop', 'reload', 'runAll', 'onChanges', ...Object.values(BY_KIND), 'onEvent'] as const;

const firstVersions = new Map<string, number>();

/** A file in its group's folder, beside the directive file or in the project, or an installed package. */
export function findPlugin(project: Project, rule: PluginRule): string | undefined {
  const home = project.texts.find(({ name }) => name === project.blockOf(rule)?.file)?.path;
  for (const folder of [
    ...(rule.dir ? [resolve(project.cwd, rule.dir)] : []),
    ...(home ? [dirname(home)] : []),
    project.cwd,
  ]) {
    const file = resolve(folder, rule.module);
    try {
      return createRequire(join(folder, '_')).resolve(/\.\w+$/.test(file) && existsSync(file) ? file : rule.module);
    } catch {
      // Try the next place.
    }
  }
  // `require` cannot resolve a package that exports only an ES module, so that is left to `import`.
  const [name = ''] = /^(@[^/]+\/)?[^./][^/]*/.exec(rule.module) ?? [];
  return name && inPackages(name, project.cwd).some((folder) => existsSync(folder)) ? rule.module : undefined;
}

/** Each `variant` is a copy of the module with a state of its own. */
export async function importPlugin(module: string | undefined, variant: string): Promise<Plugin> {
  if (module === undefined) throw new Error('it was not found. Check the path, or install the package.');
  const plugin: Plugin | undefined = (await import(isAbsolute(module) ? urlOf(module, variant) : module)).default;
  // Otherwise a CommonJS module without options would be this very copy.
  if (variant !== '' && isAbsolute(module)) delete createRequire(module).cache[module];
  if (METHODS.some((method) => typeof plugin?.[method] === 'function')) return plugin as Plugin;
  throw new Error(`its default export must be an object with any of ${METHODS.join(', ')}`);
}

/** Node never loads one URL twice, so a file that has changed since its first import gets another. */
function urlOf(file: string, variant: string): string {
  const version = changedAt(file);
  const first = firstVersions.get(file) ?? version;
  firstVersions.set(file, first);
  if (version === first && variant === '') return pathToFileURL(file).href;
  delete createRequire(file).cache[file];
  return `${pathToFileURL(file).href}?${version}${encodeURIComponent(variant)}`;
}

export function callsFor(plugin: Plugin, changes: Change[], everything: boolean): (() => unknown)[] {
  if (everything && plugin.runAll) return [() => plugin.runAll?.(pathsOf(changes))];
  const specific = Object.entries(BY_KIND).flatMap(([kind, method]) => {
    const paths = pathsOf(changes.filter((change) => change.kind === kind));
    return paths.length > 0 && plugin[method] ? () => plugin[method]?.(paths) : [];
  });
  return plugin.onChanges ? [() => plugin.onChanges?.(pathsOf(changes), changes), ...specific] : specific;
}
