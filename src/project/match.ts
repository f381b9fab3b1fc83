import { asModified, byPath, type Change, type MarkedChange, splitRename } from '../base/change.js';
import { isOutside } from '../base/paths.js';
import type { Pattern } from '../directives/patterns/pattern.js';
import type { Rule } from '../directives/rules.js';
import { oneNameEach } from '../watch/links/one-name.js';
import type { Sight } from '../watch/scope.js';
import type { Project } from './project.js';

/** A change that a rule acts on. */
export interface Match {
  change: Change;
  pattern: Pattern;
  captures: Record<string, string>;
  /** Where imports or a map have led to it: the files that have really changed. */
  causes?: string[];
}

export interface RuleMatches {
  rule: Rule;
  /** In path order. */
  matches: Match[];
}

export type Verdict =
  | Sight
  | { kind: 'unselected' } // by --only
  | { kind: 'other-event' }
  | { kind: 'folder' }
  | { kind: 'behind'; rule: Rule };

export interface MatchOptions {
  /** For a first run: only these rules take files, and whatever events they ask for. */
  first?: ((rule: Rule) => boolean) | undefined;
  /** Hears every decision. */
  onVerdict?(rule: Rule, change: Change, verdict: Verdict): void;
}

/** What each rule of one block gets, provided that none fails. */
export function matchRules(
  project: Pick<Project, 'see' | 'cwd' | 'interestOf'>,
  rules: Rule[],
  all: MarkedChange[],
  options: MatchOptions = {},
): RuleMatches[] {
  const batch = all.filter(({ late }) => !late);
  const finals = new Map<string, Rule>();
  const anyRenamed = batch.some(({ from }) => from !== undefined);

  const judge = (rule: Rule, { kind, path, from, dir }: Change): Verdict => {
    let sight = project.see(rule, path, dir);
    if (from !== undefined && sight?.kind === 'unmatched') sight = project.see(rule, from, dir);
    if (sight?.kind !== 'seen') return sight ?? { kind: 'unselected' };
    if (dir && !rule.dirs) return { kind: 'folder' };
    if (!rule.kinds.has(kind) && !options.first?.(rule)) return { kind: 'other-event' };
    const final = finals.get(path);
    return final ? { kind: 'behind', rule: final } : sight;
  };

  return rules.map((rule) => {
    const skipped = options.first && !options.first(rule);
    const matches: Match[] = [];
    if (skipped && rule.directive !== 'watch-final') return { rule, matches };
    for (const change of anyRenamed ? batch.flatMap((one) => splitRename(one, rule.kinds)) : batch) {
      const verdict = judge(rule, change);
      options.onVerdict?.(rule, change, verdict);
      if (verdict.kind === 'seen') matches.push({ change, pattern: verdict.pattern, captures: verdict.captures });
    }
    if (rule.imports) {
      const own = new Map(matches.map((match) => [match.change.path, match]));
      const counts = (change: MarkedChange) => {
        if (!change.importers || finals.has(change.path)) return false;
        // Git's ignore files have no say here, but the user's own lines do.
        const ignores = project.interestOf(rule)?.ignores;
        // A line such as `.*` is not meant for the `..` that leads out of the project.
        const by =
          isOutside(change.path) && ignores?.reason('..', true) ? undefined : ignores?.reason(change.path, false);
        if (by) options.onVerdict?.(rule, change, { kind: 'ignored', by });
        return !by;
      };
      for (const [path, causes] of importersIn(all, counts)) {
        const [match, change] = [own.get(path), asModified(path)];
        const verdict = match ? undefined : judge(rule, change);
        if (match) match.causes = [path, ...causes];
        if (verdict?.kind === 'seen')
          matches.push({ change, pattern: verdict.pattern, captures: verdict.captures, causes });
      }
    }
    if (rule.directive === 'watch-final') for (const { change } of matches) finals.set(change.path, rule);
    const distinct = skipped ? [] : oneNameEach(project.cwd, matches, ({ change }) => change.path);
    return { rule, matches: distinct.sort((a, b) => byPath(a.change, b.change)) };
  });
}

/** The changed files that a match is for. */
export function causesOfMatch({ change, causes }: Match): string[] {
  return causes ?? [change.path];
}

/** The files that import a changed one, and are still there, each with those changed files. */
function importersIn(batch: MarkedChange[], counts: (change: MarkedChange) => boolean): Map<string, string[]> {
  // The changes of a large batch share one list.
  const lists = new Map<readonly string[], string[]>();
  for (const { path, importers } of batch.filter(counts)) {
    if (importers && !lists.get(importers)?.push(path)) lists.set(importers, [path]);
  }
  const found = new Map<string, string[]>();
  for (const [importers, paths] of lists) {
    for (const importer of importers) found.set(importer, found.get(importer)?.concat(paths) ?? paths);
  }
  for (const { kind, path, from } of batch) found.delete(from ?? (kind === 'removed' ? path : ''));
  return found;
}

export function pathsIn(matches: Match[]): string[] {
  return matches.map(({ change }) => change.path);
}
