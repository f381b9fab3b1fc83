import { type Change, pathsOf } from '../../base/change.js';
import { isOnlyStyles } from '../../base/styles.js';
import { listSome } from '../../base/text.js';
import { type Block, type CommandRule, hasPattern, isServer, type MapRule, type Rule } from '../../directives/rules.js';
import { renderCommand } from '../../directives/templates/render.js';
import { invocations, type Subject } from '../../exec/placeholders.js';
import { Importers } from '../../imports/importers.js';
import { type Match, matchRules, type RuleMatches, type Verdict } from '../../project/match.js';
import type { Project } from '../../project/project.js';
import { feedPlugins } from '../../testing/mapped.js';
import { targetsOf } from '../../testing/targets.js';
import { listFiles } from '../../watch/list.js';
import { type Forecast, forecast } from '../plan/forecast.js';

export interface Finding {
  rule: Rule;
  acts: boolean;
  notes: string[];
}

/** What a change comes to in one group. */
export interface GroupFindings {
  /** `''` for the unnamed group. */
  name: string;
  /** Of the group as a whole. */
  notes: string[];
  findings: Finding[];
}

// A helper may lead to every test.
const MOST_NOTES = 10;

/** What each rule of each group would do about some changes, by the plan that real batches follow. */
export function explainChanges(project: Project, changes: Change[]): GroupFindings[] {
  let listed: string[] | undefined;
  const files = () => (listed ??= listFiles(project.scope, () => {}));
  const importers = project.rules.some((rule) => rule.imports) ? Importers.built(project, files()) : undefined;
  const chains = changes.flatMap((change) => [...(importers?.explain(change) ?? [])]);
  const forecasts = forecast(project, () => ({ changes: importers?.mark(changes) ?? changes }), files);
  return project.files
    .flatMap(({ blocks }) => blocks)
    .map((block) => {
      const name = block.head?.name.text ?? '';
      const own = forecasts.find(({ group }) => group.name === name);
      if (!own)
        return {
          name,
          notes: [block.head?.optional ? 'optional, and not selected' : 'left out by --only'],
          findings: [],
        };
      return { name, notes: aboutGroup(own), findings: explainBlock(project, block, own, files, new Map(chains)) };
    });
}

function aboutGroup({ group: { needs, env }, trigger, rebuiltNeeds, works }: Forecast): string[] {
  const envFiles = env.map(({ path }) => path).filter((path) => pathsOf(trigger.changes ?? []).includes(path));
  return [
    ...(rebuiltNeeds.length > 0 ? [`runs from its top, since it needs ${listSome(rebuiltNeeds)}`] : []),
    ...(envFiles.length > 0 ? [`reads ${listSome(envFiles)} again, and runs from its top`] : []),
    ...(needs.length > 0 && works.length > 0
      ? [`waits while ${listSome(needs)} is busy, and is held while it fails`]
      : []),
  ];
}

function explainBlock(
  project: Project,
  { rules }: Block,
  { trigger, works }: Forecast,
  files: () => string[],
  chains: ReadonlyMap<string, string>,
): Finding[] {
  const verdicts = new Map<Rule, Verdict>();
  const onVerdict = (rule: Rule, _change: Change, verdict: Verdict) => verdicts.set(rule, verdict);
  const steps = feedPlugins(project, matchRules(project, rules, trigger.changes ?? [], { onVerdict }), files);
  const workOf = (rule: Rule) => works.find((work) => work.rule === rule);
  const findingOf = ({ rule, matches }: RuleMatches): Finding => {
    const work = workOf(rule);
    const acting = (notes: string[]) => ({ rule, acts: true, notes });
    if (isServer(rule) && project.rules.includes(rule) && (work || rule.builds.some(workOf))) {
      const origins = rule.builds.map(({ origin }) => origin);
      const hold = `held while the build step at ${origins.join(' or ')} fails`;
      return acting([...commands(project, rule, []), ...(origins.length > 0 ? [hold] : [])]);
    }
    if (rule.directive === 'test' && work) return acting(commands(project, rule, work.matches));
    if (matches.length === 0 && !work) return { rule, acts: false, notes: [whyNot(rule, verdicts.get(rule))] };
    switch (rule.directive) {
      case 'test':
        return { rule, acts: false, notes: ['an earlier test rule has it'] };
      case 'map':
        return explainMap(
          project,
          rule,
          matches,
          works.flatMap((one) =>
            one.rule.directive === 'plugin'
              ? one.matches.filter(({ causes }) => causes)
              : one.rule.directive === 'test'
                ? one.matches
                : [],
          ),
          files,
        );
      case 'refresh':
        return acting([
          `${isOnlyStyles(pathsOf(matches.map(({ change }) => change))) ? 'swaps the stylesheets of' : 'reloads'} the open pages`,
        ]);
      case 'plugin':
        return acting([`calls the plugin ${rule.module}`]);
      default:
        return acting(commands(project, rule, matches));
    }
  };
  return steps.map((step) => {
    const { rule, acts, notes } = findingOf(step);
    const led = step.matches.flatMap(({ change, causes }) => (causes && rule.imports && chains.get(change.path)) || []);
    return { rule, acts, notes: [...some(led), ...notes] };
  });
}

function some(notes: string[]): string[] {
  return notes.length > MOST_NOTES ? [...notes.slice(0, MOST_NOTES), `and ${notes.length - MOST_NOTES} more`] : notes;
}

function commands({ cwd }: Project, rule: CommandRule, subjects: Subject[]): string[] {
  if (rule.command.length === 0) return ['runs nothing, and no later rule sees it'];
  const all = (subjects.length > 0 ? invocations(rule, subjects, cwd) : [renderCommand(rule.command, () => '')]).map(
    ({ text }) => `${rule.directive === 'serve' ? 'restarts' : 'runs'}: ${text}`,
  );
  return some(all);
}

function explainMap(
  project: Project,
  rule: MapRule,
  matches: Match[],
  reached: Match[],
  allFiles: () => string[],
): Finding {
  const due = new Set(reached.map(({ change }) => change.path));
  const targets = rule.targets.flatMap((template) => [...targetsOf(project, rule, template, matches, allFiles).keys()]);
  const notes = targets.map(({ text, files }) => {
    const found = files.filter((path) => due.has(path));
    if (found.length > 0) return `leads to ${listSome(found)}`;
    return `skips ${text}: ${files.length > 0 ? 'no test rule covers it' : 'it is missing'}`;
  });
  return { rule, acts: targets.some(({ files }) => files.some((path) => due.has(path))), notes };
}

function whyNot(rule: Rule, verdict: Verdict | undefined): string {
  switch (verdict?.kind) {
    case 'excluded':
      return `excluded by ${verdict.by}`;
    case 'ignored':
      return `ignored by ${verdict.by}`;
    case 'behind':
      return `behind the watch-final at ${verdict.rule.origin}`;
    case 'other-event':
      return `matches, but only when ${[...rule.kinds].join(' or ')}`;
    case 'folder':
      return 'matches, but a folder needs the option "dirs"';
    case 'unselected':
      return 'left out by --only';
    default:
      if (rule.imports) return 'no match, and no file that matches imports it';
      return hasPattern(rule) ? 'no match' : 'has no pattern, and no build step of its own would run';
  }
}
