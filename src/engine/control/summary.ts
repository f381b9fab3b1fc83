import { listSome, plural, printable, truncate } from '../../base/text.js';
import { hasPattern, type Rule } from '../../directives/rules.js';
import type { Server } from '../../serving/server.js';
import { isService } from '../../serving/services.js';
import { failuresOf } from '../group/failures.js';
import type { Group } from '../group/group.js';
import type { Summary } from './control.js';

// No watching tool that spotter knows reads these.
const OTHER_LANGUAGE = /\.(?:go|py|rb|rs|java|kt|cs|c|cc|cpp|h|php|ex|exs|swift|sql|sh|proto)$/;
const LONGEST_COMMAND = 40;

/**
 * What a `wait` has checked in groups that are at rest, and what it could not. Failures are listed elsewhere.
 * `unwatched` has the time of each save that no rule sees, and is undefined if those could not be looked for.
 */
export function summarize(groups: Group[], unwatched: ReadonlyMap<string, number> | undefined): Summary {
  const suites = groups.flatMap(({ suite, isSwitchedOff }) => (!isSwitchedOff && suite) || []);
  const passed = new Set(suites.flatMap((suite) => suite.list('passed'))).size;
  const neverRun = suites.reduce((sum, suite) => sum + suite.countNeverRun(), 0);
  const heldBack = [...new Set(groups.flatMap(({ loops }) => loops.heldBack))];
  const tools = groups.flatMap((group) => group.tools.all);
  const isRead = ([path, savedAt]: [string, number]) =>
    tools.some(
      ({ rule, rounds: { state, restarts } }) =>
        'beganAt' in state &&
        Date.now() - (performance.now() - state.beganAt) >= savedAt &&
        (restarts || rule.passed || !OTHER_LANGUAGE.test(path)),
    );
  const uncovered = [...(unwatched ?? [])]
    .filter((save) => !isRead(save))
    .map(([path]) => path)
    .sort();
  return {
    checked: [...groups.flatMap(describeChecked), passed > 0 && `${plural(passed, 'test file')} passed`].filter(isText),
    notChecked: [
      ...groups.flatMap(describeUnchecked),
      neverRun > 0 && `${plural(neverRun, 'test file')} never ran`,
      heldBack.length > 0 && `a stopped loop holds back ${listSome(heldBack)}`,
      uncovered.length > 0 && `no rule covers ${listSome(uncovered)}`,
      !unwatched && 'files outside the rules (there are too many to look through)',
    ].filter(isText),
  };
}

function describeChecked(group: Group): string[] {
  const { name, rules, state } = group;
  if (group.isSwitchedOff) return [];
  if (state.kind === 'held' || failuresOf(group, false).some(({ directive }) => directive !== 'test')) return [];
  const passed = rules.records.filter(
    ({ rule, hasRun, marks }) => hasRun && marks.size === 0 && !doubtAbout(group, rule),
  );
  const servers = rules.servers.all.filter(({ rule }) => !doubtAbout(group, rule));
  const urls = servers.flatMap(({ urls }) => urls.slice(0, 1));
  const isCompiler = ({ rounds, urls }: Server) => rounds?.state.kind === 'passed' && !rounds.restarts && !urls[0];
  const words = [
    (passed.some(({ rule }) => rule.build) || servers.some(isCompiler)) && 'built',
    passed.some(({ rule }) => !rule.build && isCheck(rule)) && 'passed',
    urls.length > 0 && `serving on ${urls.join(', ')}`,
    urls.length === 0 && servers.some((server) => server.isUp && !isCompiler(server)) && 'running',
    urls.length === 0 && servers.some((server) => server.state === 'ended') && 'ended',
  ].filter(isText);
  return words.length > 0 ? [`${printable(name)} ${words.join(' and ')}`.trim()] : [];
}

function describeUnchecked(group: Group): string[] {
  const { name, rules, state } = group;
  if (group.isSwitchedOff) return [`${printable(name)} (stopped)`];
  const idle = rules.records.filter(({ rule, hasRun }) => !hasRun && !rule.build && isCheck(rule));
  const doubts =
    state.kind === 'held'
      ? [`held by ${listSome(state.on)}`]
      : [
          ...rules.records.flatMap(({ rule }) => doubtAbout(group, rule) ?? []),
          ...(idle.length > 0
            ? [`no save has run ${listSome(idle.map(({ rule }) => rule.name ?? rule.origin))} yet`]
            : []),
        ];
  if (doubts.length === 0) return [];
  return name === '' ? doubts : [`${printable(name)} (${doubts.join('; ')})`];
}

/** Why a rule that does not fail has not passed either. */
function doubtAbout({ rules, tools }: Group, rule: Rule): string | undefined {
  const tool = tools.all.find((one) => one.rule === rule)?.rounds.state;
  if (tool) return tool.kind === 'unchecked' ? printable(tool.reason) : undefined;
  const server = rules.servers.of(rule);
  if (!server?.isUp) return undefined;
  const { text } = server.job.command;
  const command = printable(truncate(text, LONGEST_COMMAND));
  if (server.health?.isLoading) return `${command} is still loading`;
  // Spotter neither restarts this server nor understands it.
  const isOpaque = !hasPattern(rule) && server.rule.builds.length === 0 && rule.ready?.kind !== 'url';
  return isOpaque && !isService(text) ? `${command} reports no results` : undefined;
}

function isCheck(rule: Rule): boolean {
  const isCommand = (rule.directive === 'watch' || rule.directive === 'watch-final') && rule.command.length > 0;
  return isCommand || rule.directive === 'plugin';
}

function isText(value: string | false): value is string {
  return value !== false;
}
