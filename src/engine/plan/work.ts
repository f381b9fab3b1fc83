import { asModified, byPath, type Change } from '../../base/change.js';
import { type Block, isServer, type Rule } from '../../directives/rules.js';
import { isFixed } from '../../directives/templates/template.js';
import type { EventNamed } from '../../events.js';
import type { GroupSpec } from '../../project/groups.js';
import { causesOfMatch, type Match, matchRules, type RuleMatches } from '../../project/match.js';
import type { Project } from '../../project/project.js';
import { feedPlugins } from '../../testing/mapped.js';
import type { DueTest } from '../../testing/targets.js';
import type { TimedChange } from '../../watch/net-change.js';

/** All that a group takes on in one turn. */
export interface Batch {
  cause: EventNamed<'batch'>['cause'];
  changes: (Change | TimedChange)[];
  /** The changes are all files. */
  everything?: boolean;
  /** The rules that have their first run: a server starts, and the others take every file. */
  first?: ReadonlySet<Rule>;
  /** The group runs from its top. */
  top?: boolean;
  /** The groups whose rebuilding has caused that. */
  needs?: string[];
}

/** What one rule has to do. */
export interface Work extends RuleMatches {
  tests: DueTest[];
  /** It has to run with or without files. `ensure` leaves a server alone that is up. */
  force?: 'run' | 'ensure';
  /** When the last of its changes was observed. Undefined if it was asked for, and so waits for nothing. */
  at?: number;
}

export interface Sources {
  files(): string[];
  /** The tests that one block's plan leads to. With `focus`, a changed test runs its changed lines. */
  tests(steps: RuleMatches[], focus: boolean): DueTest[];
}

/** What a batch means for each rule of a group, provided that none fails. Real runs and `explain` both ask this. */
export function workFor(project: Project, group: GroupSpec, batch: Batch, sources: Sources): Work[] {
  const first = new Set(batch.first);
  const top = new Set(batch.top ? rulesFromTop(group) : []);
  for (const rule of top) if (rule.directive === 'test') first.add(rule);
  const takesFiles = (rule: Rule) => first.has(rule) && !isServer(rule) && (rule.initial || !isWhole(rule));
  const forceOf = (rule: Rule): Work['force'] => {
    if (isServer(rule)) return top.has(rule) ? 'run' : first.has(rule) || batch.everything ? 'ensure' : undefined;
    const isAsked = top.has(rule) || first.has(rule) || (batch.everything && rule.build && takesSaves(rule));
    return isAsked && isWhole(rule) ? 'run' : undefined;
  };
  const all = new Map<Rule, Work>();
  const add = (work: Work) => hasWork(work) && all.set(work.rule, joinWork(all.get(work.rule), work));
  for (const block of group.blocks) {
    for (const work of planned(project, block, batch.changes, sources, { focus: batch.cause === 'change' })) add(work);
    if (!block.rules.some(takesFiles)) continue;
    const everyFile = sources.files().map(asModified);
    for (const work of planned(project, block, everyFile, sources, { first: takesFiles })) add(work);
  }
  for (const rule of group.rules) {
    // An `initial` rule with files is held back by what fails for them, like any other.
    const hasItsFiles = all.has(rule) && !rule.build && !isServer(rule) && !top.has(rule);
    if (!hasItsFiles) add({ rule, matches: [], tests: [], force: forceOf(rule) });
  }
  return group.rules.flatMap((rule) => all.get(rule) ?? []);
}

/** The rules that run when a group begins. */
export function rulesAtStart({ rules }: GroupSpec): Rule[] {
  return rules.filter((rule) => rule.initial || isServer(rule) || (rule.build && takesSaves(rule)));
}

/** Its servers and its builds of the whole. A group that has no such things runs all that needs no changed file. */
export function rulesFromTop({ rules }: GroupSpec): Rule[] {
  const builds = rules.some((rule) => rule.build || isServer(rule));
  return rules.filter((rule) => {
    if (isServer(rule)) return true;
    return takesSaves(rule) && (builds ? rule.build && isWhole(rule) : rule.directive === 'test' || isWhole(rule));
  });
}

export function hasWork({ rule, matches, tests, force }: Work): boolean {
  if (rule.directive === 'map') return false;
  if (rule.directive === 'test') return tests.length > 0;
  if (rule.directive === 'plugin' || rule.directive === 'refresh') return matches.length > 0;
  return rule.command.length > 0 && (matches.length > 0 || force !== undefined);
}

/** The paths that some work is for. */
export function causesOf({ rule, matches, tests }: Work): string[] {
  const items = rule.directive === 'test' ? tests : matches;
  if (!items.some(({ causes }) => causes)) return items.map(({ change }) => change.path);
  // Many files may share one long list.
  return [...new Set(items.map(causesOfMatch))].flat();
}

/** Each file and test once; the newer stands. */
export function joinWork(older: Work | undefined, newer: Work): Work {
  if (!older) return newer;
  const join = <Item extends Match>(items: Item[], both: (earlier: Item, later: Item) => Item) => {
    const joined = new Map<string, Item>();
    for (const item of items) {
      const earlier = joined.get(item.change.path);
      joined.set(item.change.path, earlier ? both(earlier, item) : item);
    }
    return [...joined.values()].sort((a, b) => byPath(a.change, b.change));
  };
  return {
    rule: newer.rule,
    matches: join([...older.matches, ...newer.matches], (earlier, later) =>
      earlier.causes || later.causes
        ? { ...later, causes: [...new Set([earlier, later].flatMap(causesOfMatch))] }
        : later,
    ),
    tests: join([...older.tests, ...newer.tests], (earlier, later) => ({
      ...later,
      causes: [...new Set([...earlier.causes, ...later.causes])],
      lines: earlier.lines && [],
      ...(later.lines && { lines: [] }),
    })),
    force: older.force === 'run' ? 'run' : (newer.force ?? older.force),
    at: older.at === undefined || newer.at === undefined ? undefined : Math.max(older.at, newer.at),
  };
}

/** The part of some work that is for the paths that `keep` picks. Its `force` stays only with `forced`. */
export function partOf(work: Work, keep: (path: string) => boolean, forced: boolean): Work {
  return {
    ...work,
    matches: work.matches.filter((match) => causesOfMatch(match).some(keep)),
    tests: work.tests.filter(({ causes }) => causes.some(keep)),
    force: forced ? work.force : undefined,
  };
}

function planned(
  project: Project,
  block: Block,
  changes: Batch['changes'],
  sources: Sources,
  { focus = false, first }: { focus?: boolean; first?: (rule: Rule) => boolean },
): Work[] {
  if (changes.length === 0) return [];
  const steps = feedPlugins(project, matchRules(project, block.rules, changes, { first }), () => sources.files());
  const tests = sources.tests(steps, focus);
  return steps.map((step) => {
    const own = tests.filter(({ rule }) => rule === step.rule);
    const work = { ...step, tests: own };
    const isLed = own.length > 0 || step.matches.some(({ causes }) => causes);
    const causes = new Set(isLed ? causesOf(work) : []);
    const timed = isLed
      ? changes.filter(({ path, from = path }) => causes.has(path) || causes.has(from))
      : step.matches.map(({ change }) => change);
    return { ...work, at: lastTimeOf(timed) };
  });
}

function lastTimeOf(changes: Batch['changes']): number | undefined {
  const at = changes.reduce((last, change) => Math.max(last, 'at' in change ? change.at : Infinity), 0);
  return at === Infinity ? undefined : at;
}

/** Its command takes no file, so it judges the whole project. */
export function isWhole(rule: Rule): boolean {
  return (rule.directive === 'watch' || rule.directive === 'watch-final') && isFixed(rule.command);
}

function takesSaves({ kinds }: Rule): boolean {
  return kinds.has('modified') || kinds.has('added');
}
