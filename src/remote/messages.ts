import type { Failure, GroupStatus, Summary } from '../engine/control/control.js';
import type { RunInfo, SpotterEvent } from '../events.js';
import type { Verdict } from './verdicts.js';

export type CommandName =
  | 'test'
  | `${'test' | 'pass' | 'fail'}${'?' | '!'}`
  | 'stop'
  | 'boot!'
  | 'quit'
  | 'run'
  | 'reload'
  | 'pause'
  | 'resume'
  | 'status'
  | 'wait'
  | 'restart'
  | 'logs';

/*
 * tork's format does not say where an answer ends, and has only some of the events. So spotter's own clients open
 * with `["spotter", VERSION, wantsEvents]`, and from then on get a `Message` a line. The commands stay the same;
 * each line, the opening included, gets one reply, which bears its number, counted from 0.
 */
export const OPENING = 'spotter';
export const VERSION = 1;

export interface Answer extends Partial<Summary> {
  /** Of the `?` commands. */
  paths?: string[];
  verdicts?: Verdict[];
  /** Of `status`, `wait`, `restart` and `logs`, as text. */
  lines?: string[];
  groups?: GroupStatus[];
  failures?: Failure[];
  /** Of the opening. */
  pid?: number;
  /** For a spotter that attaches: what has happened lately, and the commands that could take keys. */
  events?: SpotterEvent[];
  phase?: 'starting' | 'ready' | 'stopping';
  commands?: { info: RunInfo; hasTerminal: boolean }[];
}

export type Reply = Answer | { error: string };

export type Message = SpotterEvent | ({ type: 'reply'; to: number } & Reply);
