import { createHash, randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import { isOnlyStyles } from '../base/styles.js';
import { LONGEST_REPORT, type Version } from './client.js';
import type { PageErrors } from './page-errors.js';
import type { Answer } from './verdict.js';
import type { Dismissal, WaitingRoom } from './waiting-room.js';

// Nobody is kept waiting by this, and the next event makes it look again.
const PATIENCE_MS = 3_600_000;
const MOST_SHEETS = 200;

/** The open pages that came through one proxy. Each is told what it would get now, and compares. */
export class Pages {
  readonly #sockets = new WebSocketServer({ noServer: true, maxPayload: 3 * LONGEST_REPORT });
  readonly #id = randomUUID();
  #refreshes = 0;
  #styles = 0;
  /** The stylesheets that changed last, each with the value of `#styles` that it brought. */
  #sheets: [number, string][] = [];
  #told = new WeakMap<object, string>();
  #isTelling = false;
  #page: string | undefined;

  constructor(
    readonly room: WaitingRoom<Answer>,
    readonly errors: PageErrors,
  ) {}

  versionOf(answer: Answer | Dismissal): Version {
    const basis =
      typeof answer === 'string'
        ? answer
        : answer.kind === 'forward'
          ? [answer.server.startedAt, this.#refreshes]
          : answer.failures;
    const hash = createHash('sha256').update(JSON.stringify([this.#id, basis]));
    return { page: hash.digest('hex').slice(0, 16), styles: this.#styles };
  }

  accept(request: IncomingMessage, socket: Socket, head: Buffer): void {
    this.#sockets.handleUpgrade(request, socket, head, (client) => {
      client.on('error', () => {}).on('message', (text) => this.errors.report(String(text)));
      this.tell();
    });
  }

  refresh(paths: string[]): void {
    if (isOnlyStyles(paths)) {
      const styles = ++this.#styles;
      this.#sheets = [...this.#sheets, ...paths.map((path): [number, string] => [styles, path])].slice(-MOST_SHEETS);
    } else this.#refreshes++;
    this.tell();
  }

  /** Call when the answer may have changed. Pages hear of it once a request would no longer wait. */
  tell(): void {
    if (this.#isTelling || this.#sockets.clients.size === 0) return;
    this.#isTelling = true;
    // The step that follows an event has been taken by then.
    setImmediate(async () => {
      const answer = await this.room.enter(PATIENCE_MS).answer;
      this.#isTelling = false;
      if (typeof answer === 'string') return;
      const version = this.versionOf(answer);
      if (this.#page !== undefined && this.#page !== version.page) this.errors.reset();
      this.#page = version.page;
      const message = JSON.stringify({ ...version, sheets: this.#sheets });
      for (const client of this.#sockets.clients) {
        if (this.#told.get(client) !== message) client.send(message);
        this.#told.set(client, message);
      }
    });
  }

  close(): void {
    for (const client of this.#sockets.clients) client.terminate();
  }
}
