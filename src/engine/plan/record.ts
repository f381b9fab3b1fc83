import { type Change, pathsOf } from '../../base/change.js';
import { isServer, type Rule } from '../../directives/rules.js';
import type { Match } from '../../project/match.js';
import { joinMarks, type Mark, markFor, type Reason } from './mark.js';
import { type Force, takesNoFiles } from './work.js';

/** A command or a plugin that failed when it last ran. */
export interface FailedRun {
  command: string;
  matches: Match[];
  /** How the run ended, in words. */
  reason: string;
  /** The end of the run's output, if that passed through spotter. */
  output?: string | undefined;
}

/** Files that are gone, among those that the rule sees. */
interface Removal {
  paths: ReadonlySet<string>;
  reason: Reason;
}

/** All that is known of one rule: the changes that it has not yet run on, and its last results. */
export class RuleRecord {
  /** By the path that the rule is to run for. A mark with `force` has the key `''`. */
  readonly marks = new Map<string, Mark>();
  /** Tests and servers keep their own account. */
  failures: FailedRun[] = [];
  hasRun = false;
  /** The last run may have read a file that was seen before this time. By `performance.now()`. */
  readUntil = -Infinity;
  /** The run under way: the marks that it took, and the files that have gone since. */
  run: { marks: Mark[]; removals: Removal[] } | undefined;

  constructor(
    public rule: Rule,
    /** The directive file. A failure holds back only the rules of its own file. */
    readonly file: string,
  ) {}

  add(mark: Mark): void {
    const older = this.marks.get(keyOf(mark));
    this.marks.set(keyOf(mark), older ? joinMarks(older, mark) : mark);
  }

  force(force: Force, reason: Reason, causes: string[] = [], state: Mark['state'] = 'new'): void {
    this.add({ ...reason, state, force, causes });
  }

  /** Marks the rule for what it has failed on. */
  retry(reason: Reason, failures = this.failures): void {
    for (const { matches } of failures) {
      if (matches.length === 0) this.force('run', reason);
      for (const match of matches) if (!this.#hasGoneDuringRun(match.change.path)) this.add(markFor(match, reason));
    }
  }

  /** A run takes its marks when it starts, so whatever changes from here on calls for another run. */
  beginRun(marks: Mark[]): void {
    if (marks.length === this.marks.size) this.marks.clear();
    else for (const mark of marks) this.marks.delete(keyOf(mark));
    this.run = { marks, removals: [] };
    this.readUntil = Infinity;
  }

  /** Call it when the run has ended, and all that happened during the run has been observed. */
  stopReading(now: number): void {
    this.readUntil = Math.min(this.readUntil, now);
  }

  /** Puts back the marks of a run that was cancelled. */
  restore(marks: Mark[]): void {
    for (const mark of marks) {
      const newer = this.marks.get(keyOf(mark));
      if (newer) this.marks.set(keyOf(mark), { ...joinMarks(mark, newer), state: newer.state });
      else if (!this.#hasGoneDuringRun(keyOf(mark))) this.marks.set(keyOf(mark), { ...mark, state: 'due' });
    }
  }

  endRun(): void {
    for (const removal of this.run?.removals ?? []) this.#clearFailures(removal);
    this.run = undefined;
  }

  /** A result takes the place of the failures of the same command, and of those whose files it has all had. */
  recordResult(command: string, matches: Match[], failure?: Pick<FailedRun, 'reason' | 'output'>): void {
    this.hasRun = true;
    if (this.failures.length > 0) {
      const paths = new Set(matches.map(({ change }) => change.path));
      const isCovered = (run: FailedRun) =>
        run.matches.length > 0 && run.matches.every(({ change }) => paths.has(change.path));
      this.failures = this.failures.filter((run) => run.command !== command && !isCovered(run));
    }
    if (failure) this.failures.push({ command, matches, ...failure });
  }

  /**
   * No command runs for a file that is gone, and the file's failure goes with it. If the rule had yet to hear of the
   * file's coming, those changes are taken back and returned, for the caller to join with the removal.
   */
  forget(removal: Removal): Change[] {
    const arrivalAt = (path = '') => {
      const change = this.marks.get(path)?.match?.change;
      return change?.kind === 'added' || change?.kind === 'renamed' ? [change] : [];
    };
    const unheardOf = [...removal.paths].flatMap((path) => arrivalAt(path));
    // A new file may have taken the old name of a renamed one.
    const takenBack = [...new Set([...unheardOf, ...unheardOf.flatMap(({ from }) => arrivalAt(from))])];
    this.run?.removals.push(removal);
    this.#clearFailures(removal);
    // A server has to restart for a file's change even if the file has gone since.
    for (const path of [...pathsOf(takenBack), ...(isServer(this.rule) ? [] : removal.paths)]) this.marks.delete(path);
    if (unheardOf.length > 0) this.cameAndWent(pathsOf(unheardOf), removal.reason);
    return takenBack;
  }

  /** A server, or a command for the whole project, may have read these files while they were there. */
  cameAndWent(paths: string[], reason: Reason): void {
    const { rule } = this;
    if ((isServer(rule) || takesNoFiles(rule)) && rule.kinds.has('removed')) this.force('run', reason, paths);
  }

  /** A file that is back needs no run for its removal. A run for both changes sees one modification. */
  forgetRemovals(paths: string[]): void {
    for (const path of isServer(this.rule) || this.rule.kinds.has('added') ? [] : paths)
      if (this.marks.get(path)?.match?.change.kind === 'removed') this.marks.delete(path);
  }

  /** No command is owed for such a file. If the file is back, its return has made a mark. */
  #hasGoneDuringRun(path: string): boolean {
    return !takesNoFiles(this.rule) && (this.run?.removals.some(({ paths }) => paths.has(path)) ?? false);
  }

  #clearFailures({ paths, reason }: Removal): void {
    const isThere = ({ change }: Match) => change.kind === 'removed' || !paths.has(change.path);
    this.failures = this.failures.flatMap((run) => {
      const left = { ...run, matches: run.matches.filter(isThere) };
      // Any of the rule's files may have been at fault, so only another run can clear the failure.
      if (takesNoFiles(this.rule)) this.force('run', reason, [...paths]);
      else if (left.matches.length === 0) return [];
      else if (left.matches.length < run.matches.length) this.retry(reason, [left]);
      return left;
    });
  }
}

function keyOf({ match }: Mark): string {
  return match?.change.path ?? '';
}
