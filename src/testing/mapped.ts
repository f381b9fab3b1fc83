import { asModified, byPath } from '../base/change.js';
import { causesOfMatch, type Match, matchRules, type RuleMatches } from '../project/match.js';
import type { Project } from '../project/project.js';
import { dueTests, targetsOf, testAt } from './targets.js';

/** One block's plan, in which each plugin also gets the files that the maps lead to and no test rule covers. */
export function feedPlugins(project: Project, steps: RuleMatches[], allFiles: () => string[]): RuleMatches[] {
  if (!steps.some(({ rule }) => rule.directive === 'plugin')) return steps;
  const rules = steps.map(({ rule }) => rule);
  const targets = new Map<string, string[]>();
  for (const { rule, matches } of steps) {
    for (const template of rule.directive === 'map' ? rule.targets : []) {
      for (const [{ files }, causes] of targetsOf(project, rule, template, matches, allFiles)) {
        for (const path of files.filter((file) => !testAt(project, rules, file))) {
          targets.set(path, [...(targets.get(path) ?? []), ...causes]);
        }
      }
    }
  }
  return steps.map(({ rule, matches }) => {
    if (rule.directive !== 'plugin' || !rule.kinds.has('modified')) return { rule, matches };
    const all = new Map<string, Match>(matches.map((match) => [match.change.path, match]));
    for (const [path, causes] of targets) {
      const [own, sight] = [all.get(path), project.see(rule, path)];
      if (own) all.set(path, { ...own, causes: [...causesOfMatch(own), ...causes] });
      else if (sight?.kind === 'seen')
        all.set(path, { change: asModified(path), pattern: sight.pattern, captures: sight.captures, causes });
    }
    return { rule, matches: [...all.values()].sort((a, b) => byPath(a.change, b.change)) };
  });
}

/** For each of a group's tests that a map leads to, the files among `files` that lead there. */
export function mappedSources(project: Project, group: string, files: string[]): Map<string, string[]> {
  const sources = new Map<string, string[]>();
  for (const { rules } of project.groups.get(group)?.blocks ?? []) {
    if (!rules.some(({ directive }) => directive === 'map')) continue;
    const steps = matchRules(project, rules, files.map(asModified), { first: ({ directive }) => directive === 'map' });
    for (const { change, causes } of dueTests(project, steps, () => files, false)) {
      sources.set(change.path, [...(sources.get(change.path) ?? []), ...causes]);
    }
  }
  return sources;
}
