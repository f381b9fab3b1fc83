import { byPath, type Change, type ChangeKind, type MarkedChange } from '../base/change.js';
import { parentOf } from '../base/paths.js';
import { addTo } from '../base/sets.js';

/** A change, and when it was last observed, by `performance.now()`. */
export interface TimedChange extends MarkedChange {
  at: number;
  /** The file was written more than once, so a command may have read a version in between. */
  repeated?: true;
  /** The file came and went too quickly for a batch. The kind is `removed`, and `at` is when the file came. */
  transient?: true;
}

export interface Observation extends Omit<Change, 'kind' | 'from'> {
  kind: Exclude<ChangeKind, 'renamed'>;
  /** The same for a file before and after a rename. */
  identity?: string;
  /** A writer still has the file open. */
  open?: boolean;
  empty?: boolean;
}

export type TimedObservation = Observation & Pick<TimedChange, 'at' | 'repeated'>;

const WEIGHT = { accessed: 0, attrib: 1, modified: 2, added: 3, removed: 4 };

/** What two observations of one path come to; undefined if they cancel out. */
export function merge(earlier: Observation | undefined, later: TimedObservation): TimedObservation | undefined {
  if (!earlier) return later;
  if (later.kind === 'removed') return earlier.kind === 'added' ? undefined : later;
  if (earlier.kind === 'removed') return { ...later, kind: 'modified' };
  return WEIGHT[earlier.kind] > WEIGHT[later.kind] ? { ...later, kind: earlier.kind } : later;
}

/** Joins each removal with the addition that is the same file. `moves` maps new paths to old ones, where known. */
export function pairRenames(observations: TimedObservation[], moves: ReadonlyMap<string, string>): TimedChange[] {
  const removals = observations.filter(({ kind }) => kind === 'removed');
  if (removals.length === 0) return observations.map(unpaired).sort(byPath);
  const byOldPath = new Map(removals.map((removal) => [removal.path, removal]));
  const byIdentity = new Map<string | undefined, Set<string>>();
  for (const { identity, path } of removals) addTo(byIdentity, identity, path);
  const paired = new Set<Observation>();
  const changes = new Map<Observation, TimedChange>();
  for (const observation of observations) {
    const { kind, path, dir, at, identity } = observation;
    const source =
      kind === 'added'
        ? (byOldPath.get(oldPathOf(path, moves)) ??
          byOldPath.get(nearest(path, (identity && byIdentity.get(identity)) || [])))
        : undefined;
    const renamed = source && source.dir === dir && !paired.has(source);
    if (renamed) paired.add(source);
    changes.set(
      observation,
      renamed ? { kind: 'renamed', path, from: source.path, ...(dir && { dir }), at } : unpaired(observation),
    );
  }
  for (const source of paired) changes.delete(source);
  return [...changes.values()].sort(byPath);
}

function unpaired({ kind, path, dir, at, repeated }: TimedObservation): TimedChange {
  if (repeated) return { kind, path, at, repeated };
  return dir ? { kind, path, dir, at } : { kind, path, at };
}

/** Behind links a file has several old names. A new name goes with the one that begins most like it. */
export function nearest(path: string, others: Iterable<string>): string {
  let best = { other: '', shared: -1 };
  for (const other of others) {
    let shared = 0;
    while (shared < path.length && path[shared] === other[shared]) shared++;
    if (shared > best.shared) best = { other, shared };
  }
  return best.other;
}

function oldPathOf(path: string, moves: ReadonlyMap<string, string>): string {
  for (let moved = path; moved !== ''; moved = parentOf(moved)) {
    const from = moves.get(moved);
    if (from !== undefined) return from + path.slice(moved.length);
  }
  return '';
}

export function untimed({ kind, path, from, dir }: Change): Change {
  if (from === undefined && !dir) return { kind, path };
  return { kind, path, ...(from !== undefined && { from }), ...(dir && { dir }) };
}
