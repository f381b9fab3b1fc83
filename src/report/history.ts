import { cleanText } from '../base/terminal-text.js';
import { isRestingState, type SpotterEvent } from '../events.js';

// For each group, as much as `logs` keeps.
const MOST_CHARACTERS = 256 * 1024;
// What an event, or a path in one, is taken to cost.
const OVERHEAD_CHARACTERS = 64;
// Some screenfuls: enough for a stack trace, and quick to scroll past.
const REPLAYED_LINES = 200;

interface Entry {
  number: number;
  event: SpotterEvent;
  size: number;
}

interface Log {
  entries: Entry[];
  size: number;
  /** The number of the event with which the group's last batch or round began. */
  batchAt: number;
}

/** Each group's recent events, for a screen that has not shown them and for `logs --new`. */
export class History {
  /** The number that the next event gets. */
  count = 0;
  readonly #logs = new Map<string, Log>();
  /** The groups that have something to do. All that happens until none has belongs to the same save. */
  readonly #moving = new Set<string>();
  #movingSince = 0;
  #savedAt = 0;

  add(event: SpotterEvent): void {
    const group = groupOf(event);
    const log = this.#logs.get(group) ?? { entries: [], size: 0, batchAt: 0 };
    this.#logs.set(group, log);
    if (this.#moving.size === 0) this.#movingSince = this.count;
    if (event.type === 'group' || (group === '' && (event.type === 'batch' || event.type === 'done'))) {
      const rests = event.type === 'group' ? isRestingState(event.state) : event.type === 'done';
      this.#moving[rests ? 'delete' : 'add'](group);
    }
    if (event.type === 'batch' && event.cause !== 'initial') {
      log.batchAt = this.count;
      if (!event.needs) this.#savedAt = this.#movingSince;
    }
    if (event.type === 'round' && event.state === 'busy' && event.directive === 'serve') log.batchAt = this.count;
    const size = sizeOf(event);
    log.entries.push({ number: this.count++, event, size });
    log.size += size;
    while (log.size > MOST_CHARACTERS && log.entries.length > 1) log.size -= log.entries.shift()?.size ?? 0;
  }

  /** The last screenfuls of each group, in their order. `from` gives the first number that is wanted of a group. */
  recent(from: (group: string) => number = () => 0): SpotterEvent[] {
    const entries = [...this.#logs].flatMap(([group, log]) => lastLinesOf(log.entries, from(group)));
    return entries.sort((a, b) => a.number - b.number).map(({ event }) => event);
  }

  /** A group's output since the last save or restart, as plain text. */
  newOutput(group: string): string {
    const { entries = [], batchAt = 0 } = this.#logs.get(group) ?? {};
    let [text, writer] = ['', 0];
    for (const { event } of entries.filter(({ number }) => number >= Math.max(batchAt, this.#savedAt))) {
      if (event.type !== 'output') continue;
      text += `${event.id === writer || text === '' || text.endsWith('\n') ? '' : '\n'}${event.text}`;
      writer = event.id;
    }
    return cleanText(text);
  }
}

export function groupOf(event: SpotterEvent): string {
  return ('group' in event && event.group) || '';
}

function sizeOf(event: SpotterEvent): number {
  const paths = 'changes' in event ? event.changes.length : 'paths' in event ? event.paths.length : 0;
  return OVERHEAD_CHARACTERS * (1 + paths) + (event.type === 'output' ? event.text.length : 0);
}

function lastLinesOf(entries: Entry[], from: number): Entry[] {
  const last: Entry[] = [];
  let room = REPLAYED_LINES;
  for (const entry of entries.filter(({ number }) => number >= from).reverse()) {
    const { event } = entry;
    const lines = event.type === 'output' ? event.text.split('\n') : [];
    if (event.type === 'output' && lines.length > room) {
      return [{ ...entry, event: { ...event, text: lines.slice(-room - 1).join('\n') } }, ...last];
    }
    room -= Math.max(0, lines.length - 1);
    last.unshift(entry);
  }
  return last;
}
