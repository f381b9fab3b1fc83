import type { GroupStatus } from '../engine/control/control.js';
import type { EngineView } from '../engine/control/view.js';
import { inGroup, type SpotterEvent } from '../events.js';
import { PortProxy } from './proxy.js';

/** The proxies of the rules in force. */
export class Proxies {
  readonly #byPort = new Map<number, PortProxy>();
  #closed = false;

  constructor(readonly engine: EngineView) {}

  /** Resolves when each listens, or has said why not. One whose port stays keeps its connections. */
  async applyProject(): Promise<void> {
    const { project, runner } = this.engine;
    const rules = this.#closed ? [] : project.rules;
    for (const [port, proxy] of this.#byPort) {
      if (!rules.some((rule) => rule.proxy === port) && this.#byPort.delete(port)) proxy.close();
    }
    const opening = rules.map((rule) => {
      const port = rule.proxy;
      if (port === undefined) return undefined;
      const first = rules.find(({ proxy }) => proxy === port);
      const kept = this.#byPort.get(port);
      if (first !== rule) {
        const message = `${rule.origin}: the proxy's port ${port} is taken by ${first?.origin}. Choose another for "proxy=".`;
        return runner.emit({ type: 'error', ...inGroup(rule.group), message });
      }
      const proxy = kept ?? new PortProxy(port, rule, this.engine);
      proxy.rule = rule;
      this.#byPort.set(port, proxy);
      return kept ? undefined : proxy.listener.open();
    });
    await Promise.all(opening);
  }

  onEvent(event: SpotterEvent): void {
    if (event.type !== 'output' && event.type !== 'debug')
      for (const proxy of this.#byPort.values()) proxy.onEvent(event);
  }

  /** Adds each proxy to its server. */
  describe(status: GroupStatus): GroupStatus {
    const servers = status.servers.map((server) => {
      const { port, fault } =
        [...this.#byPort.values()].find(({ rule }) => rule.origin === server.rule)?.listener ?? {};
      return { ...server, ...(port && { proxy: port }), ...(fault && { proxyFault: fault }) };
    });
    return { ...status, servers };
  }

  close(): void {
    this.#closed = true;
    void this.applyProject();
  }
}
