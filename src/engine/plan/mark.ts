import { type Change, isMetadataOnly } from '../../base/change.js';
import { causesOfMatch, type Match } from '../../project/match.js';
import type { DueTest } from '../../testing/targets.js';
import type { Activity } from '../loops/activity.js';
import type { Force } from './work.js';

/** Why and when a rule was marked. */
export interface Reason {
  /** `build` is a build step that has passed, in this group or in one that this group needs. */
  origin: 'save' | 'request' | 'build';
  /** By `performance.now()`. */
  at: number;
  /** The commands that were running when the file changed, and so may have written the file. */
  source?: Activity | undefined;
}

/*
 * One run that a rule owes: for a file, or with `force` for none.
 *
 *   new --> due --> (a run takes the mark)
 *    ^       |  ^
 *    |       v  |   nothing above the rule fails any more
 *    '----- held
 *    the file changes again
 */
export interface Mark extends Reason {
  /** `new` waits for a batch, `due` is part of one, and `held` waits for a failure above the rule to clear. */
  state: 'new' | 'due' | 'held';
  match?: Match | undefined;
  force?: Force | undefined;
  /** The changed files that have led to the mark. */
  causes: string[];
}

export function requestedNow(): Reason {
  return { origin: 'request', at: performance.now() };
}

export function markFor(match: Match, reason: Reason, state: Mark['state'] = 'new'): Mark {
  return { origin: reason.origin, at: reason.at, source: reason.source, state, match, causes: causesOfMatch(match) };
}

/** What two marks for one file come to. */
export function joinMarks(older: Mark, newer: Mark): Mark {
  const causes = union(older.causes, newer.causes);
  return {
    ...newer,
    // A request gets a batch of its own, whose results are its answer.
    state: older.state === 'due' && newer.origin !== 'request' ? 'due' : newer.state,
    origin: older.origin === 'request' ? 'request' : newer.origin,
    at: Math.max(older.at, newer.at),
    force: older.force === 'run' ? 'run' : newer.force,
    match: older.match && newer.match && joinMatches(older.match, newer.match, causes),
    causes,
  };
}

export function matchesOf(marks: Mark[]): Match[] {
  return marks.map(({ match }) => match).filter((match) => match !== undefined);
}

export function causesOf(marks: Mark[]): string[] {
  // Many files may share one long list.
  return [...new Set([...new Set(marks.map(({ causes }) => causes))].flat())];
}

function joinMatches(older: Match & Pick<DueTest, 'lines'>, newer: Match, causes: string[]): Match {
  return {
    ...newer,
    change: netChange(older.change, newer.change),
    ...((older.causes || newer.causes) && { causes }),
    // A test that was due as a whole stays so.
    ...(older.lines && { lines: [] }),
  };
}

function netChange(older: Change, newer: Change): Change {
  if (newer.kind === 'added' && older.kind === 'removed') return { ...newer, kind: 'modified' };
  const isMinor = newer.kind === 'modified' || isMetadataOnly(newer.kind);
  return isMinor && ['added', 'renamed', 'modified'].includes(older.kind) ? older : newer;
}

function union(some: string[], others: string[]): string[] {
  return some === others ? some : [...new Set([...some, ...others])];
}
