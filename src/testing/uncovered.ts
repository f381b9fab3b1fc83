import type { MarkedChange } from '../base/change.js';
import { contains, dirname, join, resolve, upwards } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import type { Rule } from '../directives/rules.js';
import { causesOfMatch, matchRules } from '../project/match.js';
import type { Project } from '../project/project.js';
import { feedPlugins } from './mapped.js';
import { dueTests, testAt } from './targets.js';

const OUTPUT_FOLDER = /(?:^|\/)(?:dist|build|out|generated)\/|\.d\.[cm]?ts$/;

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
  const blocks = [...project.groups.values()].flatMap(({ name, blocks }) =>
    blocks.map(({ rules }) => ({ name, rules })),
  );
  for (const { name, rules } of blocks) {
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
    // The tests may reach such a file through what is built from it.
    const builds = [...rules.filter((rule) => rule.build), ...rulesNeededBy(project, name)];
    for (const { path } of saved) if (builds.some((rule) => project.sees(rule, path))) covered.add(path);
  }
  const isSaved = new Set(saved.map(({ path }) => path));
  return [...sources]
    .filter((path) => isSaved.has(path) && !covered.has(path) && !testAt(project, project.rules, path))
    .filter((path) => !isOutput(project, path))
    .sort();
}

function rulesNeededBy(project: Project, group: string): Rule[] {
  const names = new Set(project.groups.get(group)?.needs);
  for (const name of names) for (const next of project.groups.get(name)?.needs ?? []) names.add(next);
  return project.rules.filter((rule) => names.has(rule.group));
}

/** Whether a build seems to write a file: by the name of its folder, a command's flag, or TypeScript's `outDir`. */
function isOutput({ cwd, rules }: Project, path: string): boolean {
  const file = resolve(cwd, path);
  const isNamedIn = (text: string, folder: string) =>
    [...text.matchAll(/(?:"outDir"\s*:|\s--out-?(?:dir|file)|\s-[do])[= ]*["']?([^\s"']+)/gi)].some(([, name = '']) =>
      contains(resolve(folder, name), file),
    );
  return (
    OUTPUT_FOLDER.test(path) ||
    rules.some(({ directive, source, dir }) => directive !== 'test' && isNamedIn(source, resolve(cwd, dir))) ||
    upwards(dirname(file)).some((folder) => isNamedIn(readIfThere(join(folder, 'tsconfig.json')), folder))
  );
}
