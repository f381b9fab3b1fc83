import type { Change } from './base/change.js';
import { messageOf } from './base/errors.js';

/** Events of the unnamed group have no `group`. */
export interface InGroup {
  group?: string;
}

export function inGroup(name: string | undefined): InGroup {
  return name ? { group: name } : {};
}

export type GroupStateName =
  'waiting' | 'held' | 'busy' | 'pending' | 'paused' | 'starting' | 'failing' | 'ready' | 'stopped';

/** What a `run`, `result` or `server` event is about. */
export interface RunInfo extends InGroup {
  /** Ties a command's events together. */
  id: number;
  directive: 'watch' | 'watch-final' | 'start' | 'stop' | 'test' | 'serve' | 'on' | 'plugin';
  /** Where the directive stands, as `file:line`. */
  rule: string;
  name?: string;
  command: string;
  /** The files that it runs for. */
  paths: string[];
}

/** How a process ended: one of the two is null, or both when it never started. */
export interface Exit {
  code: number | null;
  signal: string | null;
}

export type Outcome = 'pass' | 'fail' | 'timeout' | 'cancelled';

export interface TestInfo extends InGroup {
  path: string;
  /** Empty for the whole file. */
  lines: number[];
  /** The file that holds the test's output once it has ended. */
  log: string;
  /** Counts from 0. */
  worker: number;
}

export interface TestSummary {
  /** Files that passed as a whole in this batch. */
  passed: string[];
  /** Files that failed in this batch. */
  failed: string[];
  /** Every file that is failing now, from this batch or an earlier one. */
  failing: string[];
  /** The names of the cases that failed in this batch, by file, where a report gives them. */
  cases?: Record<string, string[]>;
}

export interface BatchSummary extends InGroup {
  /** Counts commands, as does `failed`. */
  passed: number;
  failed: number;
  durationMs: number;
  /** Present when the batch ran any. */
  tests?: TestSummary;
  /** The `start` commands, build steps and servers that fail now, in any group. */
  broken?: string[];
  /** The group's servers that would have restarted, and the failing rules that hold them. */
  held?: { command: string; by: string[] }[];
}

/** Everything that a spotter says. `--json` prints these, one a line. */
export type SpotterEvent =
  | { type: 'ready'; backend: string; folders: number; rules: number }
  | { type: 'group'; group: string; state: GroupStateName; waitsFor: string[] }
  | ({
      type: 'batch';
      cause: 'change' | 'initial' | 'request' | 'needs';
      changes: Change[];
      needs?: string[];
    } & InGroup)
  | ({ type: 'run' } & RunInfo)
  | ({ type: 'skip'; rule: string; command: string } & InGroup)
  | ({ type: 'output'; id: number; text: string } & InGroup)
  | ({ type: 'result'; outcome: Outcome; reason?: string; durationMs: number } & RunInfo & Exit)
  | ({ type: 'server'; state: 'started' | 'ready' | 'unready' | 'stopped' | 'exited'; pid: number } & RunInfo & Exit)
  | ({ type: 'round'; state: 'busy' | 'passed' | 'failed' | 'unchecked'; reason?: string } & RunInfo)
  | ({ type: 'listening'; urls: string[] } & RunInfo)
  | ({ type: 'test' } & TestInfo)
  | ({ type: 'test-result'; passed: boolean; flip?: 'fixed' | 'broken'; cases?: string[]; pid: number } & TestInfo &
      Exit)
  | { type: 'uncovered'; paths: string[] }
  | ({ type: 'done' } & BatchSummary)
  | ({ type: 'proxy'; port: number; rule: string } & InGroup)
  | ({ type: 'refresh'; paths: string[] } & InGroup)
  | { type: 'reload'; rules: number }
  | { type: 'pause' }
  | { type: 'resume' }
  | ({ type: 'warning'; message: string } & InGroup)
  | ({ type: 'error'; message: string } & InGroup)
  | { type: 'debug'; message: string }
  | { type: 'stop' };

export type Emit = (event: SpotterEvent) => void;

export type EventName = SpotterEvent['type'] | 'event';

export type EventNamed<Name extends EventName> = Name extends 'event'
  ? SpotterEvent
  : Extract<SpotterEvent, { type: Name }>;

export interface Events {
  /** Listens to one type of event, or with `'event'` to all. */
  on<Name extends EventName>(name: Name, listener: (event: EventNamed<Name>) => void): this;
  off<Name extends EventName>(name: Name, listener: (event: EventNamed<Name>) => void): this;
}

/** Unlike Node's emitter it is typed, and an `error` event that nobody hears does not throw. */
export class Emitter implements Events {
  readonly #listeners = new Map<EventName, Set<(event: never) => void>>();
  #isReporting = false;

  on<Name extends EventName>(name: Name, listener: (event: EventNamed<Name>) => void): this {
    this.#listeners.set(name, new Set(this.#listeners.get(name)).add(listener));
    return this;
  }

  off<Name extends EventName>(name: Name, listener: (event: EventNamed<Name>) => void): this {
    this.#listeners.get(name)?.delete(listener);
    return this;
  }

  readonly emit: Emit = (event) => {
    for (const name of ['event', event.type] as const) {
      for (const listener of this.#listeners.get(name) ?? []) {
        try {
          listener(event as never);
        } catch (error) {
          // The work that the event tells of must go on, and so must the other listeners.
          const message = `a listener for "${event.type}" has thrown: ${messageOf(error)}`;
          if (!this.#isReporting) this.#report(message);
        }
      }
    }
  };

  #report(message: string): void {
    this.#isReporting = true;
    this.emit({ type: 'error', message });
    this.#isReporting = false;
  }
}

/** Whether nothing more happens in a group without a change or a request. */
export function isRestingState(state: GroupStateName): boolean {
  return state === 'ready' || state === 'failing' || state === 'held' || state === 'stopped';
}
