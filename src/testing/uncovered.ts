import type { MarkedChange } from '../base/change.js';
import { contains } from '../base/paths.js';
import type { Rule } from '../directives/rules.js';
import { causesOfMatch, matchRules } from '../project/match.js';
import type { Project } from '../project/project.js';
import { feedPlugins } from './mapped.js';
import { dueTests, testAt } from './targets.js';

/** The saved sources that lead to no test: those that a map matches, and those that `isTestable` picks. */
export function uncovered(
  project: Project,
  changes: MarkedChange[],
  allFiles: () => string[],
  isTestable: (path: string) => boolean,
): string[] {
  const saved = changes.filter(
    ({ kind, dir }) => !dir && (kind === 'added' || kind === 'modified' || kind === 'renamed'),
  );
  const [sources, covered] = [new Set<string>(), new Set<string>()];
  const mayImport = (rule: Rule, path: string) =>
    rule.imports &&
    contains(rule.dir, path) &&
    isTestable(path) &&
    !project.interestOf(rule)?.ignores.reason(path, false);
  for (const { rules } of [...project.groups.values()].flatMap(({ blocks }) => blocks)) {
    const testRules = rules.filter((rule) => rule.directive === 'test' && project.interestOf(rule));
    if (testRules.length === 0 || !rules.some((rule) => rule.imports || rule.directive === 'map')) continue;
    const steps = feedPlugins(project, matchRules(project, rules, saved), allFiles);
    const mapped = steps.flatMap(({ rule, matches }) => (rule.directive === 'map' ? matches : []));
    for (const path of mapped.flatMap(causesOfMatch)) sources.add(path);
    for (const { path } of saved) if (testRules.some((rule) => mayImport(rule, path))) sources.add(path);
    const lists = new Set(dueTests(project, steps, allFiles, false).map(({ causes }) => causes));
    for (const { rule, matches } of steps)
      if (rule.directive === 'plugin') for (const { causes } of matches) lists.add(causes ?? []);
    for (const path of [...lists].flat()) covered.add(path);
  }
  const isSaved = new Set(saved.map(({ path }) => path));
  return [...sources]
    .filter((path) => isSaved.has(path) && !covered.has(path) && !testAt(project, project.rules, path))
    .sort();
}
