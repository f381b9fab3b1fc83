import { setTimeout as sleep } from 'node:timers/promises';
import { SpotterError } from '../base/errors.js';
import { workingFolder } from '../base/paths.js';
import { printable } from '../base/text.js';
import type { Failure, GroupStatus } from '../engine/control/control.js';
import { Emitter, type Events } from '../events.js';
import { Client, reach } from './client.js';
import type { CommandName } from './messages.js';

const RETRY_MS = 50;

export interface ConnectOptions {
  /** Waits for a spotter to start: for good with `true`, or for that many milliseconds. */
  wait?: boolean | number;
}

type Argument = string | number | readonly Argument[];

export interface Connection extends Events {
  /**
   * Resolves when the command has been carried out, with the paths that a `?` command lists, or the lines that
   * `status`, `wait`, `restart` or `logs` would print. Rejects with a SpotterError if it is refused; a failing test
   * is an event, not an error.
   */
  send(command: CommandName, ...args: Argument[]): Promise<string[]>;
  status(): Promise<GroupStatus[]>;
  /** Resolves with what fails, once every save so far has run in these groups, or in all. Rejects after `timeout` ms. */
  wait(groups?: string | string[], options?: { timeout?: number }): Promise<Failure[]>;
  /** Runs a group from its top, and resolves with what then fails. */
  restart(group: string): Promise<Failure[]>;
  /** A group's recent output. */
  logs(group: string): Promise<string>;
  /** Leaves the spotter running. */
  close(): void;
  /** Resolves when the connection has ended, from either side. */
  readonly closed: Promise<void>;
}

/** Joins the spotter that runs in a folder. Rejects with a SpotterError if there is none. */
export async function connect(folder = '.', { wait = false }: ConnectOptions = {}): Promise<Connection> {
  const project = workingFolder(folder);
  const deadline = performance.now() + (wait === true ? Infinity : wait || 0);
  let socket = await reach(project);
  for (; !socket && performance.now() < deadline; socket = await reach(project)) await sleep(RETRY_MS);
  if (!socket) throw new SpotterError(`no spotter is running in ${printable(project)}; start one there`);

  const events = new Emitter();
  const client = new Client(socket, events.emit);
  await client.open();
  return Object.assign(events, {
    send: (...command: unknown[]) => client.ask(command).then(({ paths, lines }) => paths ?? lines ?? []),
    status: async () => (await client.ask(['status'])).groups ?? [],
    wait: async (groups: string | string[] = [], options = {}) =>
      (await client.ask(['wait', ...[groups].flat(), options])).failures ?? [],
    restart: async (group: string) => (await client.ask(['restart', group])).failures ?? [],
    logs: async (group: string) =>
      ((await client.ask(['logs', group])).lines ?? []).map((line) => `${line}\n`).join(''),
    close: () => client.close(),
    closed: client.closed,
  });
}
