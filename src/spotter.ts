import { messageOf, SpotterError } from './base/errors.js';
import { SETTING_KEYS, SETTINGS } from './directives/settings.js';
import { Emitter, type Events } from './events.js';
import type { ProjectOptions } from './project/project.js';
import { Session } from './session.js';

/** The command line's options that concern watching and running, in camel case. Times are in milliseconds. */
export interface SpotterOptions
  extends Omit<
    ProjectOptions,
    'rule' | 'json' | 'clear' | 'noStatus' | 'notify' | 'queue' | 'queueKey' | 'tork' | 'torkLegacy'
  > {
  /** Commands' output comes as `output` events. Otherwise they write to this process's stdout and stderr. */
  capture?: boolean;
}

export interface Spotter extends Events {
  /** Resolves at the `ready` event. Rejects with a SpotterError if a directive file is bad or missing. */
  start(): Promise<void>;
  /** Ends the commands and servers, and runs the `stop` commands. */
  stop(): Promise<void>;
}

/** A spotter as the command line runs it, without the terminal: no messages, keys, signals or socket. */
export function createSpotter(options: SpotterOptions = {}): Spotter {
  return new Embedded(options);
}

class Embedded extends Emitter implements Spotter {
  #session: Promise<Session> | undefined;
  #started: Promise<void> | undefined;

  constructor(readonly options: SpotterOptions) {
    super();
  }

  start(): Promise<void> {
    this.#started ??= this.#start().catch(async (error) => {
      await this.stop();
      throw error;
    });
    return this.#started;
  }

  async stop(): Promise<void> {
    const stopping = this.#session;
    const session = await stopping?.catch(() => undefined);
    await session?.stop();
    if (this.#session !== stopping) return;
    this.#session = undefined;
    this.#started = undefined;
  }

  async #start(): Promise<void> {
    // A file written just before this call may bear the same millisecond.
    const since = Date.now() + 1;
    const { capture, ...options } = checked(this.options);
    this.#session = Session.open(options, { capture });
    await (await this.#session).on('event', this.emit).start(since);
  }
}

/** Holds a JavaScript caller's options to what the command line takes. One item may stand for a list. */
function checked(options: SpotterOptions): SpotterOptions {
  const settings = Object.entries(options).flatMap(([name, value]) => {
    const key = SETTING_KEYS.find((candidate) => candidate === name);
    try {
      return key && value !== undefined && String(value) !== '' ? [[key, SETTINGS[key].read(String(value))]] : [];
    } catch (error) {
      throw new SpotterError(`the option ${name}: ${messageOf(error)}`);
    }
  });
  const { files = [], directives = [] } = options;
  return { ...options, ...Object.fromEntries(settings), files: [files].flat(), directives: [directives].flat() };
}
