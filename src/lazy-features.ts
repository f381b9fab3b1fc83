import { wantsSpare } from './directives/rules.js';
import type { GroupStatus } from './engine/control/control.js';
import type { EngineView } from './engine/control/view.js';
import type { SpotterEvent } from './events.js';
import type { Spares } from './preload/spares.js';
import type { Project } from './project/project.js';
import type { Proxies } from './proxy/proxies.js';

/** The proxies and the spares, which shorten the way from a save to the answer. Each is loaded when a rule asks. */
export class LazyFeatures {
  #proxies: Proxies | undefined;
  #spares: Spares | undefined;
  /** A spotter that runs once has no use for either. */
  #isOpen = false;

  constructor(readonly engine: EngineView) {}

  /** Resolves when the proxies listen. */
  async open(): Promise<void> {
    this.#isOpen = true;
    await this.prepare(this.engine.project);
    await this.applyProject(false);
  }

  /** Loads what a project's rules need, before they are in force. */
  async prepare({ rules }: Project): Promise<void> {
    const { engine } = this;
    if (this.#isOpen && rules.some((rule) => rule.proxy)) {
      this.#proxies ??= new (await import('./proxy/proxies.js')).Proxies(engine);
    }
    if (this.#isOpen && rules.some(wantsSpare)) {
      this.#spares ??= new (await import('./preload/spares.js')).Spares(engine);
      engine.runner.spares = this.#spares;
    }
  }

  async applyProject(renewSpares: boolean): Promise<void> {
    if (this.engine.runner.halted) return;
    this.#spares?.applyProject(renewSpares);
    this.engine.runner.warm?.applyProject(this.engine.project);
    await this.#proxies?.applyProject();
  }

  onEvent(event: SpotterEvent): void {
    this.#proxies?.onEvent(event);
    this.#spares?.onEvent(event);
  }

  describe(status: GroupStatus): GroupStatus {
    return this.#proxies?.describe(status) ?? status;
  }

  async close(): Promise<void> {
    this.#proxies?.close();
    await this.#spares?.close();
  }
}
