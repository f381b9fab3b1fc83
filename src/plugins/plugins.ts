import { pathToFileURL } from 'node:url';
import { type Change, pathsOf } from '../base/change.js';
import { messageOf } from '../base/errors.js';
import { DEFAULT_GRACE_MS } from '../directives/rule-options.js';
import type { PluginRule } from '../directives/rules.js';
import type { Outcome, SpotterEvent } from '../events.js';
import { NO_EXIT } from '../exec/outcome.js';
import type { Runner } from '../exec/runner.js';
import type { Project } from '../project/project.js';
import { untimed } from '../watch/net-change.js';
import { callsFor, findPlugin, importPlugin, type Plugin } from './plugin.js';

// As long as a server gets.
const STOP_WAIT_MS = DEFAULT_GRACE_MS;

interface Loaded {
  /** Its file, or the name of its package. */
  module: string;
  rule: PluginRule;
  /** Undefined once it is switched off. */
  plugin?: Plugin;
}

/** The plugins of the rules in force. A module that several rules name with the same options is one plugin. */
export class Plugins {
  readonly #loaded = new Map<string, Loaded>();
  /** A group that is busy keeps its old rules for a while. */
  readonly #byRule = new WeakMap<PluginRule, Loaded>();
  #following: { project: Project; done: Promise<void> } | undefined;
  /** Each stops the wait for a method, which cannot be cancelled. */
  readonly #abandons = new Set<() => void>();

  constructor(readonly runner: Runner) {}

  /** Starts the project's new plugins, tells those that stay, and stops the others. Once for each project. */
  applyProject(project: Project): Promise<void> {
    if (this.#following?.project !== project) {
      this.#following = {
        project,
        done: Promise.resolve(this.#following?.done).then(() => this.#applyProject(project)),
      };
    }
    return this.#following.done;
  }

  async #applyProject(project: Project): Promise<void> {
    const rules = project.rules.filter((rule) => rule.directive === 'plugin');
    const keys = new Map(rules.map((rule) => [rule, (findPlugin(project, rule) ?? rule.module) + variantOf(rule)]));
    for (const [key, loaded] of this.#loaded) {
      const stays = [...keys.values()].includes(key);
      await this.#call(loaded, (plugin) => (stays ? plugin.reload?.() : plugin.stop?.()));
      if (!stays) loaded.plugin = undefined;
      if (!loaded.plugin) this.#loaded.delete(key);
    }
    for (const [rule, key] of keys)
      this.#byRule.set(rule, this.#loaded.get(key) ?? (await this.#load(project, rule, key)));
  }

  /** Undefined if the plugin is off, or has no method for these changes. */
  async run(rule: PluginRule, changes: Change[], everything: boolean): Promise<Outcome | undefined> {
    const loaded = this.#byRule.get(rule);
    const calls = loaded?.plugin ? callsFor(loaded.plugin, changes.map(untimed), everything) : [];
    if (!loaded || calls.length === 0) return undefined;
    const info = this.runner.describe({
      group: rule.group,
      owner: rule,
      command: { text: rule.module },
      paths: pathsOf(changes),
    });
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

  onEvent(event: SpotterEvent): void {
    for (const loaded of this.#loaded.values()) {
      if (loaded.plugin?.onEvent) void this.#attempt(loaded, (plugin) => plugin.onEvent?.(event));
    }
  }

  abandon(): void {
    for (const abandon of this.#abandons) abandon();
  }

  async stop(): Promise<void> {
    for (const loaded of this.#loaded.values()) {
      await new Promise<void>((next) => {
        const timer = setTimeout(() => {
          this.#switchOff(loaded, `its stop() has not returned after ${STOP_WAIT_MS / 1000} s`);
          next();
        }, STOP_WAIT_MS);
        void this.#attempt(loaded, (plugin) => plugin.stop?.()).then(() => next(clearTimeout(timer)));
      });
    }
  }

  /** For an error thrown outside any call: switches off the plugin in its stack, and says whether there is one. */
  blame(error: unknown): boolean {
    const stack = error instanceof Error ? (error.stack ?? '') : '';
    const isInStack = (module: string) => stack.includes(module) || stack.includes(pathToFileURL(module).href);
    const loaded =
      [...this.#loaded.values()].find(({ module, plugin }) => plugin && isInStack(module)) ??
      [...this.#loaded.values()].find(({ module }) => isInStack(module));
    if (loaded) this.#switchOff(loaded, messageOf(error));
    return loaded !== undefined;
  }

  async #load(project: Project, rule: PluginRule, key: string): Promise<Loaded> {
    const module = findPlugin(project, rule);
    const loaded: Loaded = { module: module ?? rule.module, rule, plugin: {} };
    this.#loaded.set(key, loaded);
    const started = await this.#call(loaded, async () => {
      loaded.plugin = await importPlugin(module, variantOf(rule));
      return loaded.plugin.start?.({ cwd: project.cwd, options: { ...rule.options } });
    });
    if (!started && loaded.plugin && !this.runner.halted) {
      this.runner.emit({ type: 'error', message: `${rule.origin}: the plugin ${rule.module} failed to start` });
    }
    return loaded;
  }

  #call(loaded: Loaded, call: (plugin: Plugin) => unknown): Promise<boolean> {
    return new Promise((resolve) => {
      const abandon = () => settle(false);
      const settle = (passed: boolean) => resolve(this.#abandons.delete(abandon) && passed);
      this.#abandons.add(abandon);
      if (this.runner.halted) abandon();
      else void this.#attempt(loaded, call).then(settle);
    });
  }

  async #attempt(loaded: Loaded, call: (plugin: Plugin) => unknown): Promise<boolean> {
    try {
      return loaded.plugin !== undefined && (await call(loaded.plugin)) !== false;
    } catch (error) {
      this.#switchOff(loaded, messageOf(error));
      return false;
    }
  }

  #switchOff(loaded: Loaded, reason: string): void {
    if (!loaded.plugin) return;
    loaded.plugin = undefined;
    const { origin, module } = loaded.rule;
    this.runner.emit({ type: 'error', message: `${origin}: the plugin ${module} is switched off: ${reason}` });
  }
}

function variantOf({ options }: PluginRule): string {
  const entries = Object.entries(options).sort();
  return entries.length > 0 ? JSON.stringify(entries) : '';
}
