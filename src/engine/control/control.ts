import type { Emit, EventNamed, Events, GroupStateName } from '../../events.js';
import type { Failure } from '../group/failures.js';

export type { Failure };

export interface TestRequest {
  /** Absolute, or relative to the project. */
  path: string;
  /** Left out: the lines changed since the test's last run. Empty: the whole file. */
  lines?: number[];
}

/** `dropped` if some were stopped before their turn, and `halted` if spotter itself stopped first. */
export type TestsEnd = 'ran' | 'dropped' | 'halted';

export type TestState = 'all' | 'running' | 'passed' | 'failed';

export interface GroupStatus {
  /** `''` for the unnamed group. */
  name: string;
  state: GroupStateName;
  /** In ISO 8601. */
  since: string;
  /** The groups that it waits for, or is held by. `''` stands for the `start` commands of the unnamed group. */
  waitsFor: string[];
  /** The commands that it is running. */
  running: string[];
  failures: Failure[];
  servers: ServerStatus[];
  /** The files whose last change has not run, because a loop was stopped. Left out if there are none. */
  heldBack?: string[];
}

export interface ServerStatus {
  rule: string;
  name?: string;
  command: string;
  state: 'stopped' | 'starting' | 'ready' | 'busy' | 'stopping' | 'ended' | 'failing';
  since: string;
  pid?: number;
  port?: number;
  /** Where it listens, the main address first. */
  urls: string[];
  /** The port of its proxy. */
  proxy?: number;
  /** Why that does not listen. */
  proxyFault?: string;
  /** Why it is failing. */
  reason?: string;
  /** The failing rules for which its next start waits. */
  heldBy: string[];
}

/** What a `wait` has checked, and what it could not, each in a few words. */
export interface Summary {
  checked: string[];
  notChecked: string[];
}

export interface WaitOptions {
  /** Also finds out what was not checked, which takes a look through the project's files. */
  summary?: boolean;
  /** The group of the command that asks. Neither it nor a group that waits for it is waited for. */
  within?: string | undefined;
  /** Gives up the wait. */
  signal?: AbortSignal;
}

/**
 * What keys, clients and the queue may ask of a running spotter. A request that names a file outside the project,
 * a missing file or one that no rule covers throws a SpotterError at once, and nothing of it runs.
 */
export interface Control extends Events {
  /** The project's folder: absolute, links resolved. */
  readonly cwd: string;
  readonly emit: Emit;
  /** How many tests run side by side. */
  readonly jobs: number;
  readonly hasTestRule: boolean;
  /**
   * Runs the rules as if these files were modified; without a list, every file.
   * Resolves with the results of that batch, or undefined if spotter stopped first.
   */
  run(paths?: string[]): Promise<EventNamed<'result'>[] | undefined>;
  /** As last seen. */
  status(): GroupStatus[];
  /** Looks at the servers again, so that `status` is up to date. */
  checkServers(): Promise<void>;
  /** Resolves with what fails, once every save so far has run in these groups; without names, in all. */
  wait(names: string[], options?: WaitOptions): Promise<{ failures: Failure[] } & Partial<Summary>>;
  /** Has a group run from its top. */
  restart(name: string): void;
  /** Stops groups until they are restarted. Resolves when their processes are gone and their `stop` commands have run. */
  switchOff(names: string[]): Promise<void>;
  /** A group's recent output. */
  logs(name: string): string;
  /** With `only`, a focused pass does not lead on to the whole file and the other failures. */
  test(requests: TestRequest[], options?: { only?: boolean }): Promise<TestsEnd>;
  /** Sorted, relative paths. */
  tests(state: TestState): Promise<string[]>;
  /** Signals the running tests, which count as failed, and drops the waiting ones. Returns the paths of both. */
  stopTests(signal?: NodeJS.Signals): string[];
  /** Reads the directive files again. Emits `reload`, or `error` if they are broken. */
  reload(options?: { restartServers?: boolean }): Promise<void>;
  pause(): void;
  resume(): void;
  /** Resolves when nothing is running or waiting to run. */
  idle(): Promise<void>;
  /** Ends the commands and servers, runs the `stop` commands, and emits `stop` last. */
  stop(): Promise<void>;
}
