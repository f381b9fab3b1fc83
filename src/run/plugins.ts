import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Change } from '../change.js';
import type { PluginRule } from '../directives/rules.js';
import { messageOf } from '../errors.js';
import type { Outcome, SpotterEvent } from '../events.js';
import type { Project } from '../project/project.js';
import { inPackages } from '../project/read.js';
import { untimed } from '../watch/net-change.js';
import { NO_EXIT, type Runner } from './runner.js';

/** A plugin's method may be async. Returning `false` fails like a command; throwing switches the plugin off. */
export interface Plugin {
  /** After the `start` commands, or when a reload brings the plugin in. */
  start?(context: { cwd: string }): unknown;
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

interface Loaded {
  rule: PluginRule;
  /** Undefined once it is switched off. */
  plugin?: Plugin;
}

/** The plugins of the rules in force. A module that several rules name is one plugin. */
export class Plugins {
  readonly #loaded = new Map<string, Loaded>();
  readonly #byRule = new Map<PluginRule, Loaded>();
  /** Stops the wait for a method, which cannot be cancelled. */
  #abandon: (() => void) | undefined;

  constructor(readonly runner: Runner) {}

  /** Starts the project's new plugins, tells those that stay, and stops the others. */
  async follow(project: Project): Promise<void> {
    const rules = project.rules.filter((rule) => rule.directive === 'plugin');
    const modules = new Map(rules.map((rule) => [rule, findPlugin(project, rule) ?? rule.module]));
    for (const [module, loaded] of this.#loaded) {
      const stays = [...modules.values()].includes(module);
      await this.#call(loaded, (plugin) => (stays ? plugin.reload?.() : plugin.stop?.()));
      if (!stays || !loaded.plugin) this.#loaded.delete(module);
    }
    this.#byRule.clear();
    for (const [rule, module] of modules) {
      this.#byRule.set(rule, this.#loaded.get(module) ?? (await this.#load(project, rule, module)));
    }
  }

  /** Undefined if the plugin is off, or has no method for these changes. */
  async run(rule: PluginRule, changes: Change[], everything: boolean): Promise<Outcome | undefined> {
    const loaded = this.#byRule.get(rule);
    const calls = loaded?.plugin ? callsFor(loaded.plugin, changes.map(untimed), everything) : [];
    if (!loaded || calls.length === 0) return undefined;
    const info = this.runner.describe({ owner: rule, command: { text: rule.module }, paths: pathsOf(changes) });
    this.runner.emit({ type: 'run', ...info });
    const startedAt = performance.now();
    let passed = true;
    for (const call of calls) passed &&= await this.#call(loaded, call);
    const outcome = this.runner.halted ? 'cancelled' : passed ? 'pass' : 'fail';
    this.runner.emit({
      type: 'result',
      ...info,
      outcome,
      ...NO_EXIT,
      durationMs: Math.round(performance.now() - startedAt),
    });
    return outcome;
  }

  hear(event: SpotterEvent): void {
    for (const loaded of this.#loaded.values()) {
      if (loaded.plugin?.onEvent) void this.#attempt(loaded, (plugin) => plugin.onEvent?.(event));
    }
  }

  abandon(): void {
    this.#abandon?.();
  }

  async stop(): Promise<void> {
    for (const loaded of this.#loaded.values()) await this.#attempt(loaded, (plugin) => plugin.stop?.());
  }

  async #load(project: Project, rule: PluginRule, module: string): Promise<Loaded> {
    const loaded: Loaded = { rule, plugin: {} };
    this.#loaded.set(module, loaded);
    const started = await this.#call(loaded, async () => {
      loaded.plugin = await importPlugin(findPlugin(project, rule));
      return loaded.plugin.start?.({ cwd: project.cwd });
    });
    if (!started && loaded.plugin && !this.runner.halted) {
      this.runner.emit({ type: 'error', message: `${rule.origin}: the plugin ${rule.module} failed to start` });
    }
    return loaded;
  }

  #call(loaded: Loaded, call: (plugin: Plugin) => unknown): Promise<boolean> {
    return new Promise((settle) => {
      this.#abandon = () => settle(false);
      if (this.runner.halted) settle(false);
      else void this.#attempt(loaded, call).then(settle);
    });
  }

  async #attempt(loaded: Loaded, call: (plugin: Plugin) => unknown): Promise<boolean> {
    try {
      return loaded.plugin !== undefined && (await call(loaded.plugin)) !== false;
    } catch (error) {
      if (!loaded.plugin) return false;
      loaded.plugin = undefined;
      const { origin, module } = loaded.rule;
      this.runner.emit({
        type: 'error',
        message: `${origin}: the plugin ${module} is switched off: ${messageOf(error)}`,
      });
      return false;
    }
  }
}

/** A file beside the directive file or in the project, or an installed package. */
export function findPlugin(project: Project, rule: PluginRule): string | undefined {
  const home = project.texts.find(({ name }) => name === project.fileOf(rule)?.name)?.path;
  for (const folder of [...(home ? [dirname(home)] : []), project.cwd]) {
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

async function importPlugin(module: string | undefined): Promise<Plugin> {
  if (module === undefined) throw new Error('it was not found. Check the path, or install the package.');
  const plugin: Plugin | undefined = (await import(module.startsWith('/') ? pathToFileURL(module).href : module))
    .default;
  if (METHODS.some((method) => typeof plugin?.[method] === 'function')) return plugin as Plugin;
  throw new Error(`its default export must be an object with any of ${METHODS.join(', ')}`);
}

function callsFor(plugin: Plugin, changes: Change[], everything: boolean): (() => unknown)[] {
  if (everything && plugin.runAll) return [() => plugin.runAll?.(pathsOf(changes))];
  const specific = Object.entries(BY_KIND).flatMap(([kind, method]) => {
    const paths = pathsOf(changes.filter((change) => change.kind === kind));
    return paths.length > 0 && plugin[method] ? () => plugin[method]?.(paths) : [];
  });
  return plugin.onChanges ? [() => plugin.onChanges?.(pathsOf(changes), changes), ...specific] : specific;
}

function pathsOf(changes: Change[]): string[] {
  return changes.map(({ path }) => path);
}
