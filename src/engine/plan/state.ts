/*
 * What a group is doing. It follows from the group's own facts and from its neighbours' states, and from nothing else.
 *
 *               a group that it names       that group
 *               is not ready                fails
 *   (new) ----------> waiting <-----------------------> held
 *                      ^   | they are ready
 *       a group that   |   v
 *       it needs stirs |  due <------- a change, a request, a reload, the end of a quiet period
 *                      |   |                                    |
 *                      |   v                                    |
 *                      |  busy ----> pending, paused -----------+   changes wait for their time
 *                      |   |-------> starting ------------------+   a server is not ready yet
 *                      |   |-------> failing -------------------+   a start command, a build step or a server
 *                      +---'-------> ready ---------------------+
 *
 * Every state may end in `stopped`.
 */
export type GroupState =
  | Obstacle
  | { kind: 'due'; turn: Turn }
  | { kind: 'busy' }
  | { kind: 'pending'; until: number }
  | { kind: 'paused' | 'starting' | 'failing' | 'ready' | 'stopped' };

export type Obstacle = { kind: 'waiting' | 'held'; on: string[] };

/** The kinds of work, of which a group does one at a time. */
export type Turn = 'reload' | 'chore' | 'start' | 'batch';

export interface Facts {
  stopped: boolean;
  busy: boolean;
  /** New rules wait to be put in force. */
  reload: boolean;
  /** Work that is no batch waits, such as tests that were asked for. */
  chores: boolean;
  /** Its `start` commands. */
  start: 'due' | 'failed' | 'passed';
  /** When its next batch may begin, by `performance.now()`. */
  batchAt: number | 'paused' | undefined;
  /** Its last turn was a chore, so a batch comes before the next. */
  afterChore: boolean;
  /** A build step or a server fails. */
  broken: boolean;
  serverStarting: boolean;
}

export interface Neighbour {
  name: string;
  state: GroupState;
}

/** `neighbours` are the groups that it needs and, until it has begun, those that it comes after. */
export function stateOf(facts: Facts, neighbours: Neighbour[], now: number): GroupState {
  const due = (turn: Turn): GroupState => ({ kind: 'due', turn });
  if (facts.stopped) return { kind: 'stopped' };
  if (facts.busy) return { kind: 'busy' };
  if (facts.reload) return due('reload');
  const obstacle = obstacleAmong(neighbours);
  // Someone waits for a chore's answer, and a failure may last.
  if (obstacle) return obstacle.kind === 'held' && facts.chores ? due('chore') : obstacle;
  if (facts.start === 'due') return due('start');
  const batchAt = facts.start === 'passed' ? facts.batchAt : undefined;
  const batchIsDue = typeof batchAt === 'number' && batchAt <= now;
  if (facts.chores && !(batchIsDue && facts.afterChore)) return due('chore');
  if (batchIsDue) return due('batch');
  if (batchAt !== undefined) return batchAt === 'paused' ? { kind: 'paused' } : { kind: 'pending', until: batchAt };
  if (facts.serverStarting) return { kind: 'starting' };
  return { kind: facts.broken || facts.start === 'failed' ? 'failing' : 'ready' };
}

export function obstacleAmong(neighbours: Neighbour[]): Obstacle | undefined {
  const those = (test: (state: GroupState) => boolean) =>
    neighbours.filter(({ state }) => test(state)).map(({ name }) => name);
  const moving = those((state) => !isAtRest(state));
  if (moving.length > 0) return { kind: 'waiting', on: moving };
  const failing = those(({ kind }) => kind !== 'ready');
  return failing.length > 0 ? { kind: 'held', on: failing } : undefined;
}

/** Nothing more will happen without a change or a request. */
export function isAtRest({ kind }: GroupState): boolean {
  return kind === 'ready' || kind === 'failing' || kind === 'held' || kind === 'stopped';
}
