import { resolve } from '../../base/paths.js';
import { plural, printable } from '../../base/text.js';
import { formatDiagnostic } from '../../directives/diagnostic.js';
import { seenFrom } from '../../directives/patterns/within.js';
import { hasPattern, type Rule } from '../../directives/rules.js';
import { findPlugin } from '../../plugins/plugin.js';
import { Project } from '../../project/project.js';
import { paletteFor } from '../../report/colour.js';
import { write } from '../../report/write.js';
import { listFiles } from '../../watch/list.js';
import { keepLine, type Skipped, skippedBy } from '../../watch/skipped.js';
import { statPath } from '../../watch/stamp.js';
import type { Arguments } from '../options.js';

// A monorepo has an ignored output folder in each package.
const MOST_NOTES = 10;

export async function check({ options }: Arguments): Promise<number> {
  const project = withEveryGroup(Project.load(options));
  const found = (wanted: string) =>
    project.warnings.filter(({ severity }) => severity === wanted).map(formatDiagnostic);
  const warnings = found('warning');
  const files = listFiles(project.scope, (message) => warnings.push(message));
  const errors = [...found('error'), ...project.obstacles];
  const skippedFor = skippedBy(project.scope);
  const notes = new Map<string, string>();
  for (const rule of project.rules) {
    const interest = project.interestOf(rule);
    const skipped = interest ? skippedFor(interest) : [];
    const excerpt = `\n  ${printable(rule.source)}`;
    const idle = whyIdle(project, rule, files, skipped);
    if (idle) warnings.push(`${printable(`${rule.origin}: ${idle}`)}${excerpt}`);
    for (const { place, by, mendable } of idle ? [] : skipped) {
      // Nobody misses a cache, or what an `ignore:` line of their own names.
      if (!mendable || by.includes('built-in') || notes.has(place)) continue;
      notes.set(place, `${rule.origin}: skips ${place}, which is ignored by ${by}${wayBack(project, rule, place)}`);
    }
    const cold =
      (rule.preload && (await import('../../preload/gating.js')).whyCold(project, rule)) ||
      (rule.warm && (await import('../../testing/warm/command.js')).warningOf(project, rule));
    if (cold) warnings.push(`${printable(`${rule.origin}: ${cold}`)}${excerpt}`);
    if (rule.directive === 'plugin' && !findPlugin(project, rule)) {
      errors.push(
        `${printable(rule.origin)}: the plugin was not found; check the path, or install the package${excerpt}`,
      );
    }
  }
  const open = project.rules.some((rule) => rule.imports) ? await openEntries(project, files, warnings) : [];

  const { red, yellow, green, bold } = await paletteFor(2);
  const shown = [...notes.values()].slice(0, MOST_NOTES);
  if (notes.size > MOST_NOTES) shown.push(`and ${notes.size - MOST_NOTES} more that git ignores`);
  for (const note of project.settings.quiet ? [] : [...shown, ...open])
    write(2, `${bold('note:')} ${printable(note)}\n`);
  for (const warning of warnings) write(2, `${yellow(bold('warning:'))} ${warning}\n`);
  for (const error of errors) write(2, `${red(bold('error:'))} ${error}\n`);
  const names = printable(project.files.map(({ name }) => name).join(', '));
  const counts = `${plural(project.rules.length, 'rule')}, ${plural(warnings.length, 'warning')}`;
  if (errors.length === 0 && !project.settings.quiet) write(2, `${green('✓')} ${names}: ${counts}\n`);
  return errors.length > 0 ? 1 : 0;
}

async function openEntries(project: Project, files: string[], warnings: string[]): Promise<string[]> {
  const { describeOpen, Importers } = await import('../../imports/importers.js');
  const importers = Importers.built(project, files, (message) => warnings.push(message));
  return describeOpen(importers.openEntries(), MOST_NOTES);
}

/** An optional group is checked too, unless something is selected. */
function withEveryGroup(project: Project): Project {
  const { cwd, texts, overrides, groups, groupNames, settings } = project;
  const leavesOut = !settings.only && groupNames.some((name) => !groups.has(name));
  return leavesOut ? new Project(cwd, texts, overrides, true) : project;
}

function whyIdle(project: Project, rule: Rule, files: string[], [hidden]: Skipped[]): string | undefined {
  if (
    rule.directive === 'map' &&
    !project.blockOf(rule)?.rules.some(({ directive }) => directive === 'test' || directive === 'plugin')
  ) {
    return `this map leads nowhere; add a "test" rule to the same ${rule.group ? 'group' : 'file'}`;
  }
  if (!hasPattern(rule) || rule.dirs || files.some((path) => project.sees(rule, path))) return undefined;
  const folder = rule.patterns.includes.find(
    ({ fixed, segments, match, reaches }) =>
      segments.length === 0 &&
      statPath(resolve(project.cwd, fixed))?.kind === 'folder' &&
      (fixed === '' ? !reaches('any') : match(fixed)),
  );
  const written = folder && seenFrom(rule.dir, project.cwd, folder.fixed);
  if (folder) return `this rule names a folder; write "${written ? `${written}/` : '*'}" for the files in it`;
  if (!hidden) return `this rule matches no file yet; patterns start at ${rule.dir || 'the current folder'}`;
  const remedy = hidden.mendable ? wayBack(project, rule, hidden.place) : '';
  return `this rule matches no file that is watched: ${hidden.file} is ignored by ${hidden.by}${remedy}`;
}

/** A group's `ignore:` lines are relative to its folder. */
function wayBack({ cwd }: Project, { dir, group }: Rule, place: string): string {
  const local = seenFrom(dir, cwd, place.replace(/\/$/, '')) + (place.endsWith('/') ? '/' : '');
  return `; to watch it, add "ignore: ${keepLine(local)}"${group ? ` to the group ${group}` : ''}`;
}
