import { asModified, type Change, isMetadataOnly } from '../../base/change.js';
import { type Block, isServer, type Rule } from '../../directives/rules.js';
import { isFixed } from '../../directives/templates/template.js';
import type { GroupSpec } from '../../project/groups.js';
import { matchRules, type RuleMatches } from '../../project/match.js';
import type { Project } from '../../project/project.js';
import { feedPlugins } from '../../testing/mapped.js';
import { dueTests } from '../../testing/targets.js';

/** A reason for a group's rules to run. */
export interface Trigger {
  changes?: Change[];
  /** The changes were saved, not asked for, so a changed test runs only its changed lines. */
  saved?: boolean;
  /** Every file counts as modified. */
  everything?: boolean;
  /** The rules that have their first run: a server starts, and the others take every file. */
  first?: Rule[];
  /** The group runs from its top. */
  top?: boolean;
}

/** A rule has to run even without files. `ensure` leaves a server alone that is up. */
export type Force = 'run' | 'ensure';

/** What one rule has to do. The matches of a `test` rule are its due tests. */
export interface Work extends RuleMatches {
  force?: Force | undefined;
}

/** What a trigger means for each rule of a group, provided that none fails. Real runs and `explain` both ask this. */
export function workFor(project: Project, group: GroupSpec, trigger: Trigger, files: () => string[]): Work[] {
  const top = new Set(trigger.top ? rulesFromTop(group) : []);
  const first = new Set([...(trigger.first ?? []), ...[...top].filter(({ directive }) => directive === 'test')]);
  const takesEveryFile = (rule: Rule) => first.has(rule) && !isServer(rule) && (rule.initial || !takesNoFiles(rule));
  const changes = trigger.everything ? files().map(asModified) : (trigger.changes ?? []);
  const works = group.blocks.flatMap((block) => [
    ...workInBlock(project, block, changes, files, { focus: trigger.saved }),
    ...(block.rules.some(takesEveryFile)
      ? workInBlock(project, block, files().map(asModified), files, { first: takesEveryFile })
      : []),
  ]);
  const forceOf = (rule: Rule): Force | undefined => {
    if (isServer(rule)) return top.has(rule) ? 'run' : first.has(rule) || trigger.everything ? 'ensure' : undefined;
    if (!takesNoFiles(rule)) return undefined;
    if (top.has(rule) || (rule.build && (first.has(rule) || (trigger.everything && takesSaves(rule))))) return 'run';
    // An `initial` rule that has files is held back by what fails for those files, like any other rule.
    return first.has(rule) && !works.some((work) => work.rule === rule) ? 'run' : undefined;
  };
  const forced = group.rules.map((rule): Work => ({ rule, matches: [], force: forceOf(rule) }));
  return [...works, ...forced.filter(hasWork)];
}

/** The rules that run when a group begins. */
export function rulesAtStart({ rules }: GroupSpec): Rule[] {
  return rules.filter((rule) => rule.initial || isServer(rule) || (rule.build && takesSaves(rule)));
}

/** Whether the rule's command takes no file, and so judges the whole project. */
export function takesNoFiles(rule: Rule): boolean {
  return (rule.directive === 'watch' || rule.directive === 'watch-final') && isFixed(rule.command);
}

/** Whether other groups, and requests through a proxy, depend on the rule. */
export function isBuildOrServer(rule: Rule): boolean {
  return rule.build || isServer(rule);
}

/** The changes to a group's env files. */
export function envChanges<Item extends Change>(changes: Item[], { env }: GroupSpec): Item[] {
  if (env.length === 0) return [];
  return changes.filter(
    ({ kind, path, from }) => !isMetadataOnly(kind) && env.some((file) => file.path === path || file.path === from),
  );
}

/** A group's servers and its builds of the whole. A group that has neither runs all that needs no changed file. */
function rulesFromTop({ rules }: GroupSpec): Rule[] {
  const builds = rules.some(isBuildOrServer);
  return rules.filter((rule) => {
    if (isServer(rule)) return true;
    return (
      takesSaves(rule) && (builds ? rule.build && takesNoFiles(rule) : rule.directive === 'test' || takesNoFiles(rule))
    );
  });
}

function workInBlock(
  project: Project,
  block: Block,
  changes: Change[],
  files: () => string[],
  { focus = false, first }: { focus?: boolean | undefined; first?: (rule: Rule) => boolean },
): Work[] {
  if (changes.length === 0) return [];
  const matched = feedPlugins(project, matchRules(project, block.rules, changes, { first }), files);
  const tests = dueTests(project, matched, files, focus);
  return matched
    .map(({ rule, matches }) => ({
      rule,
      matches: rule.directive === 'test' ? tests.filter((test) => test.rule === rule) : matches,
    }))
    .filter(hasWork);
}

function hasWork({ rule, matches, force }: Work): boolean {
  if (rule.directive === 'map' || ('command' in rule && rule.command.length === 0)) return false;
  return matches.length > 0 || force !== undefined;
}

function takesSaves({ kinds }: Rule): boolean {
  return kinds.has('modified') || kinds.has('added');
}
