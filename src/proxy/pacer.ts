// Python's servers, for one, queue five connections that they have not accepted, and the system drops the next.
const AT_ONCE = 5;
// A server has accepted a connection by then, however long it takes to answer.
const ACCEPT_MS = 20;

export interface Turn {
  connected(): void;
  end(): void;
}

/** Lets the requests that were held during a restart connect a few at a time, as a browser would. */
export class Pacer {
  readonly #waiting: (() => void)[] = [];
  #free = AT_ONCE;

  async take(): Promise<Turn> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((next) => this.#waiting.push(next));
    let timer: NodeJS.Timeout | undefined;
    let isOver = false;
    const end = () => {
      if (isOver) return;
      isOver = true;
      clearTimeout(timer);
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    };
    return { connected: () => (timer = setTimeout(end, ACCEPT_MS)), end };
  }
}
