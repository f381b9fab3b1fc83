import { asModified } from '../base/change.js';
import { contains, resolve, storedPath } from '../base/paths.js';
import { Problem } from '../directives/diagnostic.js';
import { compileGlob } from '../directives/patterns/glob.js';
import { within } from '../directives/patterns/within.js';
import type { CommandRule, Rule } from '../directives/rules.js';
import { renderText } from '../directives/templates/render.js';
import type { Template } from '../directives/templates/template.js';
import { type Folder, placeholder } from '../exec/placeholders.js';
import { causesOfMatch, type Match, type RuleMatches } from '../project/match.js';
import type { Project } from '../project/project.js';
import { statPath } from '../watch/stamp.js';

export interface DueTest extends Match {
  rule: CommandRule;
  /** The changed files that lead to it. */
  causes: string[];
  /** A save has led to it, and no request. */
  saved?: boolean;
  /** A map is among what has led to it. */
  mapped?: true;
  /** Empty for the whole file. Left out: the lines changed since its last run. */
  lines?: number[];
}

/** Where one target of a `map` leads for one change. */
export interface Target {
  text: string;
  /** The existing files that it names, tests or not. */
  files: string[];
}

/** The whole of a test file, under the first of `rules` that covers it. */
export function testAt(project: Project, rules: Rule[], path: string): DueTest | undefined {
  for (const rule of rules) {
    if (rule.directive !== 'test') continue;
    const sight = project.see(rule, path);
    if (sight?.kind !== 'seen') continue;
    return {
      rule,
      change: asModified(path),
      pattern: sight.pattern,
      captures: sight.captures,
      causes: [path],
      lines: [],
    };
  }
  return undefined;
}

/** The tests that one directive file's plan leads to, each once. With `focus`, a changed test runs its changed lines. */
export function dueTests(project: Project, steps: RuleMatches[], allFiles: () => string[], focus: boolean): DueTest[] {
  const due = new Map<string, DueTest>();
  for (const { rule, matches } of steps) {
    if (rule.directive !== 'test') continue;
    for (const match of matches.filter(({ change }) => !due.has(change.path))) {
      const lines = focus && !match.causes ? undefined : [];
      due.set(match.change.path, { ...match, rule, causes: causesOfMatch(match), lines, saved: focus });
    }
  }
  const rules = steps.map(({ rule }) => rule);
  for (const { rule, matches } of steps) {
    if (rule.directive !== 'map') continue;
    for (const template of rule.targets) {
      for (const [{ files }, causes] of targetsOf(project, rule, template, matches, allFiles)) {
        for (const path of files) {
          const earlier = due.get(path);
          const test = earlier ?? testAt(project, rules, path);
          if (test)
            due.set(path, {
              ...test,
              causes: earlier ? [...earlier.causes, ...causes] : causes,
              lines: [],
              mapped: true,
              saved: focus,
            });
        }
      }
    }
  }
  return [...due.keys()].sort().flatMap((path) => due.get(path) ?? []);
}

/** The distinct targets of some changes, each with the paths that lead to it. */
export function targetsOf(
  project: Project,
  { dir }: Rule,
  template: Template,
  matches: Match[],
  allFiles: () => string[],
): Map<Target, string[]> {
  const folder = { top: project.cwd, dir };
  const byText = new Map<string, [Target, string[]]>();
  for (const match of matches) {
    const text = renderText(template, (name) => placeholder(name, match, folder));
    const entry = byText.get(text) ?? [
      { text, files: filesAt(text, patternOf(template, match, folder), folder, allFiles) },
      [],
    ];
    for (const cause of causesOfMatch(match)) entry[1].push(cause);
    byText.set(text, entry);
  }
  return new Map(byText.values());
}

/** Only wildcards that the user wrote count: a file may be named `[id].tsx`. */
function patternOf(template: Template, match: Match, folder: Folder): string | undefined {
  if (!template.some((part) => typeof part === 'string' && /[*?[{]/.test(part))) return undefined;
  return renderText(template, (name) => placeholder(name, match, folder).replace(/[*?[]/g, '[$&]'));
}

function filesAt(text: string, pattern: string | undefined, folder: Folder, allFiles: () => string[]): string[] {
  const { top: cwd, dir } = folder;
  const path = storedPath(cwd, resolve(cwd, dir, text));
  const kind = statPath(resolve(cwd, path))?.kind;
  if (kind === 'file') return [path];
  if (kind === 'folder') return allFiles().filter((file) => contains(path, file));
  if (pattern === undefined) return [];
  try {
    const includes = compileGlob(pattern, resolve(cwd, dir));
    const globs = within(dir, cwd, { includes, excludes: [], captures: [] }).includes;
    return allFiles().filter((file) => globs.some((glob) => glob.match(file)));
  } catch (error) {
    // A file's name has made the pattern too large.
    if (error instanceof Problem) return [];
    throw error;
  }
}
