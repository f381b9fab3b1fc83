import type { Rule } from '../../directives/rules.js';
import type { Match } from '../../project/match.js';
import { isWhole, joinWork, type Work } from '../plan/work.js';

/** A command or a plugin that failed when it last ran. */
export interface FailedRun {
  rule: Rule;
  command: string;
  matches: Match[];
  /** How it ended, in words. */
  reason: string;
  /** The end of its output, if that passed through spotter. */
  output?: string;
}

/** What fails among a group's rules. Tests and servers keep their own account. */
export class Failures {
  #runs: FailedRun[] = [];

  get all(): readonly FailedRun[] {
    return this.#runs;
  }

  has(rule: Rule): boolean {
    return this.#runs.some((run) => run.rule === rule);
  }

  /** A run takes the place of the failures of the same command, and of those whose files it has all had. */
  clear(rule: Rule, command: string, matches: Match[]): void {
    if (!this.has(rule)) return;
    const ran = new Set(matches.map(({ change }) => change.path));
    const covers = (run: FailedRun) =>
      run.matches.length > 0 && run.matches.every(({ change }) => ran.has(change.path));
    this.#runs = this.#runs.filter((run) => run.rule !== rule || !(run.command === command || covers(run)));
  }

  add(run: FailedRun): void {
    this.#runs.push(run);
  }

  /** Files that failed a build step together run it together again, since any of them may have been at fault. */
  withFellows(work: Work): Work {
    if (!work.rule.build || !this.has(work.rule)) return work;
    const paths = new Set(work.matches.map(({ change }) => change.path));
    const fellows = this.#runs.filter(
      ({ rule, matches }) => rule === work.rule && matches.some(({ change }) => paths.has(change.path)),
    );
    return fellows.reduce((joined, run) => joinWork({ ...workOf(run), at: work.at }, joined), work);
  }

  /** A file that is gone no longer fails. Returns the build work that may now pass without it. */
  forget(gone: ReadonlySet<string>): Work[] {
    const retries: Work[] = [];
    this.#runs = this.#runs.flatMap((run) => {
      const left = { ...run, matches: run.matches.filter(({ change }) => !gone.has(change.path)) };
      if (left.matches.length === run.matches.length) return run;
      if (left.matches.length === 0) return isWhole(run.rule) ? left : [];
      if (run.rule.build) retries.push(workOf(left));
      return left;
    });
    return retries;
  }

  /** The commands that judge the whole project, and may pass now that one of their files is gone. */
  mendedBy(hasLostFile: (rule: Rule) => boolean): Work[] {
    return this.#runs
      .filter(({ rule }) => isWhole(rule) && !rule.build && hasLostFile(rule))
      .map((run) => workOf({ ...run, matches: [] }));
  }

  /** Hands the failures on to the rules of a reload that are the same. */
  follow(heirOf: (rule: Rule) => Rule | undefined): void {
    this.#runs = this.#runs.flatMap((run) => {
      const rule = heirOf(run.rule);
      return rule ? { ...run, rule } : [];
    });
  }
}

/** The work that tries a failure again. */
export function workOf({ rule, matches }: FailedRun): Work {
  return { rule, matches, tests: [], force: matches.length === 0 ? 'run' : undefined };
}
