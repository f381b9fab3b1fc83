import { isRestingState } from '../../events.js';
import { type Conditions, nextRun } from './next-run.js';
import type { RuleRecord } from './record.js';

/*
 * What a group is doing. The state follows from the group's own facts and its neighbours' states, and nothing else.
 *
 *               a group that it names       that group
 *               is not ready                fails
 *   (new) ----------> waiting <-----------------------> held
 *                      ^   | they are ready
 *       a group that   |   v
 *       it needs has   |  busy <------ a change, a request, a reload, the end of a quiet period
 *       work to do     |   |                                    |
 *                      |   |-------> pending, paused -----------+   changes wait for their time
 *                      |   |-------> starting ------------------+   a server is not ready yet
 *                      |   |-------> failing -------------------+   a start command, a build step or a server
 *                      +---'-------> ready ---------------------+
 *
 * Every state may end in `stopped`.
 */
export type GroupState =
  | Obstacle
  | { kind: 'pending'; until: number }
  | { kind: 'busy' | 'paused' | 'starting' | 'failing' | 'ready' | 'stopped' };

export type Obstacle = { kind: 'waiting' | 'held'; on: string[] };

/** The kinds of work, of which a group does one at a time. A chore is work that no rule owes, such as a hook. */
export type Turn = 'reload' | 'chore' | 'start' | 'batch';

/** To begin a turn, or else to stay in a state. */
export type Action = { kind: 'begin'; turn: Turn } | GroupState;

export interface Facts {
  records: RuleRecord[];
  conditions: Conditions;
  isStopped: boolean;
  /** A turn is under way. */
  isBusy: boolean;
  /** A reload's hooks and `start` commands have yet to be seen to. */
  isReloading: boolean;
  hasChores: boolean;
  /** The last turn was a chore, so a batch comes before the next chore. */
  isAfterChore: boolean;
  start: 'due' | 'failed' | 'passed';
  /** Someone waits for a batch, even if no rule has anything to do. */
  isRequested: boolean;
  /** The time before which the loop guard lets no batch begin. */
  notBefore: number;
  /** Why some marks may not run now: spotter is paused, or a file is being written again. */
  deferredSaves: 'paused' | 'open' | undefined;
  /** A build step or a server fails. */
  isBroken: boolean;
  /** A server is on its way up or down. */
  areServersMoving: boolean;
}

export interface Neighbour {
  name: string;
  state: GroupState;
}

// A file that is closed comes again by itself, unless the file turns out never to have been there.
const OPEN_RECHECK_MS = 100;

/** What a group does next. `neighbours` are the groups that it needs, and those that it still has to come after. */
export function nextAction(facts: Facts, neighbours: Neighbour[]): Action {
  const begin = (turn: Turn): Action => ({ kind: 'begin', turn });
  if (facts.isStopped) return { kind: 'stopped' };
  if (facts.isBusy) return { kind: 'busy' };
  if (facts.isReloading) return begin('reload');
  const obstacle = obstacleAmong(neighbours);
  // Someone waits for a chore's answer, and a failure may last.
  if (obstacle) return obstacle.kind === 'held' && facts.hasChores ? begin('chore') : obstacle;
  if (facts.start === 'due') return begin('start');

  const { now } = facts.conditions;
  const batchAt = facts.start === 'passed' ? nextBatchAt(facts) : Infinity;
  if (facts.hasChores && !(batchAt <= now && facts.isAfterChore)) return begin('chore');
  if (batchAt <= now) return begin('batch');
  if (batchAt < Infinity) return { kind: 'pending', until: batchAt };
  if (facts.start === 'passed' && facts.deferredSaves === 'paused') return { kind: 'paused' };
  if (facts.areServersMoving) return { kind: 'starting' };
  return { kind: facts.isBroken || facts.start === 'failed' ? 'failing' : 'ready' };
}

export function obstacleAmong(neighbours: Neighbour[]): Obstacle | undefined {
  const namesWhere = (test: (state: GroupState) => boolean) =>
    neighbours.filter(({ state }) => test(state)).map(({ name }) => name);
  const moving = namesWhere((state) => !isAtRest(state));
  if (moving.length > 0) return { kind: 'waiting', on: moving };
  const failing = namesWhere(({ kind }) => kind !== 'ready');
  return failing.length > 0 ? { kind: 'held', on: failing } : undefined;
}

export function isAtRest({ kind }: GroupState): boolean {
  return isRestingState(kind);
}

function nextBatchAt({ records, conditions, isRequested, notBefore, deferredSaves }: Facts): number {
  if (isRequested) return -Infinity;
  const next = nextRun(records, conditions);
  if (next.kind === 'run') return notBefore;
  return Math.min(next.until ?? Infinity, deferredSaves === 'open' ? conditions.now + OPEN_RECHECK_MS : Infinity);
}
