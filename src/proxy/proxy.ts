import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../base/errors.js';
import { printable } from '../base/text.js';
import type { Rule } from '../directives/rules.js';
import type { EngineView } from '../engine/control/view.js';
import { inGroup, type SpotterEvent } from '../events.js';
import { READY_WITHIN_MS, type Server } from '../serving/server.js';
import { SCRIPT, SCRIPT_PATH, SOCKET_PATH, scriptTag } from './client.js';
import { Listener } from './listener.js';
import { PageErrors } from './page-errors.js';
import { Pages } from './pages.js';
import { foreignHost, noAnswer, type Refusal, refusalFor, refuse, refuseUpgrade } from './refusal.js';
import { isAllowedHost, isForPage, isFromOwnPage, isRepeatable } from './requests.js';
import { Upstream } from './upstream.js';
import { type Answer, answerFor, flushFor } from './verdict.js';
import { type Dismissal, MOST_WAITING, WaitingRoom } from './waiting-room.js';

// A request waits as long as the server may take to be ready, and this much more for the builds before it.
const BUILD_MS = 60_000;
// A server that gives no answer may have crashed, which spotter learns a moment later, or be restarting by itself.
const SILENCE_MS = { dropped: 250, unsent: 3000, step: 20 };
// The request itself may be what ends each server.
const MOST_REPEATS = 5;

/** One `proxy=` port. It outlasts the server's processes, and reloads. */
export class PortProxy {
  readonly listener: Listener;
  readonly #room: WaitingRoom<Answer>;
  readonly #pages: Pages;
  #upstream: Upstream | undefined;
  #hasWarned = false;

  constructor(
    port: number,
    public rule: Rule,
    readonly engine: EngineView,
  ) {
    this.#room = new WaitingRoom({
      flush: () => flushFor(engine, this.rule),
      decide: () => answerFor(engine, this.rule),
      failed: (error) => this.#warn(error),
    });
    this.#pages = new Pages(this.#room, new PageErrors((text) => engine.runner.print(this.rule.group, text)));
    this.listener = new Listener(port, {
      request: (request, response) =>
        void this.#answer(request, response).catch((error) => this.#drop(response, error)),
      upgrade: (request, socket, head) =>
        void this.#upgrade(request, socket, head).catch((error) => this.#drop(socket, error)),
      changed: (fault) => this.#report(fault),
    });
  }

  onEvent(event: SpotterEvent): void {
    if (event.type === 'refresh' && (event.group ?? '') === this.rule.group) this.#pages.refresh(event.paths);
    this.#room.invalidate();
    this.#pages.tell();
  }

  close(): void {
    this.#pages.close();
    this.#room.close();
    this.listener.close();
    this.#upstream?.close();
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { hosts = [] } = this.rule;
    if (!isAllowedHost(request.headers.host, hosts)) return refuse(request, response, foreignHost(request, this.rule));
    if (request.url === SCRIPT_PATH) {
      response.writeHead(200, { 'Content-Type': 'text/javascript; charset=utf-8', 'Cache-Control': 'no-cache' });
      return void response.end(SCRIPT);
    }
    const isPage = isForPage(request);
    let unsentSince: number | undefined;
    for (let repeats = 0; ; ) {
      const answer = await this.#admit(response);
      if (answer === 'gone') return;
      const version = isPage ? this.#pages.versionOf(answer) : undefined;
      if (typeof answer === 'string' || answer.kind === 'refuse')
        return refuse(request, response, this.#refusalOf(answer), version);

      const upstream = this.#upstreamOf(answer.server);
      const tagOf = version && ((nonce: string) => scriptTag(version, request.method, nonce));
      const delivery = await upstream.send(response, hosts, tagOf);
      if (delivery.kind === 'done' || request.socket.destroyed) return;
      if (delivery.kind === 'invalid')
        return refuse(request, response, noAnswer(upstream.port, delivery.reason), version);
      if (delivery.kind === 'unsent') {
        unsentSince = upstream.isGone ? undefined : (unsentSince ?? performance.now());
        await sleep(SILENCE_MS.step);
        if (performance.now() < (unsentSince ?? Infinity) + SILENCE_MS.unsent) continue;
      } else {
        for (let ms = 0; ms < SILENCE_MS.dropped && !upstream.isGone; ms += SILENCE_MS.step)
          await sleep(SILENCE_MS.step);
        if (isRepeatable(request) && ++repeats <= (upstream.isGone ? MOST_REPEATS : 1)) continue;
      }
      const now = answerFor(this.engine, this.rule) ?? answer;
      const refusal = now.kind === 'refuse' ? this.#refusalOf(now) : noAnswer(upstream.port);
      return refuse(request, response, refusal, this.#pages.versionOf(now));
    }
  }

  async #upgrade(request: IncomingMessage, socket: Socket, head: Buffer): Promise<void> {
    socket.on('error', () => {});
    const isOwn = request.url === SOCKET_PATH;
    const { hosts = [] } = this.rule;
    if (!isAllowedHost(request.headers.host, hosts) || (isOwn && !isFromOwnPage(request, hosts)))
      return refuseUpgrade(socket, foreignHost(request, this.rule));
    if (isOwn) return this.#pages.accept(request, socket, head);
    const answer = await this.#admit(socket);
    if (answer === 'gone') return;
    if (typeof answer === 'string' || answer.kind === 'refuse') return refuseUpgrade(socket, this.#refusalOf(answer));
    await this.#upstreamOf(answer.server).tunnel(request, socket, head);
  }

  async #admit(client: ServerResponse | Socket): Promise<Answer | Dismissal> {
    const { answer, leave } = this.#room.enter(this.#patienceMs);
    client.once('close', leave);
    const given = await answer;
    client.off('close', leave);
    return client.destroyed ? 'gone' : given;
  }

  get #patienceMs(): number {
    return Math.min((this.rule.timeoutMs ?? READY_WITHIN_MS) + BUILD_MS, 2 ** 31 - 1);
  }

  #upstreamOf(server: Server): Upstream {
    if (!this.#upstream || this.#upstream.process !== server.process) this.#upstream = new Upstream(server);
    return this.#upstream;
  }

  #refusalOf(answer: (Answer & { kind: 'refuse' }) | Dismissal): Refusal {
    if (typeof answer !== 'string') return refusalFor(answer.failures);
    if (answer === 'broken') return { status: 500, title: 'The proxy has failed; its terminal says why', sections: [] };
    const why =
      answer === 'full'
        ? `${MOST_WAITING} requests are waiting already`
        : `This request has waited ${this.#patienceMs / 1000} s`;
    const sections = [{ heading: why, note: '"spotter status" says what the server is waiting for.' }];
    return { status: 503, title: 'The server is not ready yet', sections };
  }

  /** A fault of the proxy's own costs one connection. */
  #drop(client: ServerResponse | Socket, error: unknown): void {
    client.destroy();
    this.#warn(error);
  }

  #warn(error: unknown): void {
    const message = `${this.rule.origin}: the proxy has failed a request: ${printable(messageOf(error))}`;
    if (!this.#hasWarned) this.engine.runner.emit({ type: 'warning', ...inGroup(this.rule.group), message });
    this.#hasWarned = true;
  }

  #report(fault: string | undefined): void {
    const { origin, group } = this.rule;
    const { emit } = this.engine.runner;
    const remedy = 'The proxy starts once it can have the port; or choose another for "proxy="';
    if (fault) emit({ type: 'error', ...inGroup(group), message: `${origin}: ${fault}. ${remedy}.` });
    else emit({ type: 'proxy', ...inGroup(group), port: this.listener.port, rule: origin });
  }
}
