import { listSome, printable, withFinalNewline } from '../base/text.js';
import type { Failure, GroupStatus, ServerStatus, Summary } from '../engine/control/control.js';
import type { Palette } from './colour.js';
import { describeCommand, describeFailing, describeHold, describeTime } from './words.js';

const HEAD = ['GROUP', 'STATE', 'SINCE', 'PID', 'PORT', 'DETAILS'];
const WIDEST_COMMAND = 40;
const UNNAMED = '(unnamed)';

/** A row for each group, and below it one for each of its servers. */
export function statusTable(groups: GroupStatus[], palette: Palette, now = Date.now()): string[] {
  const ago = (since: string) => {
    const ms = Math.max(0, now - Date.parse(since));
    return ms < 60_000
      ? `${Math.floor(ms / 1000)} s`
      : ms < 3_600_000
        ? describeTime(ms)
        : `${(ms / 3_600_000).toFixed(1)} h`;
  };
  const rows = groups.flatMap((group) => [
    [printable(group.name) || UNNAMED, group.state, ago(group.since), '', '', detailsOf(group)],
    ...group.servers.map((server) => {
      const { name, command, state, since, pid = '', port = '' } = server;
      const shown = printable(name ?? command);
      const short = shown.length > WIDEST_COMMAND ? `${shown.slice(0, WIDEST_COMMAND - 1)}…` : shown;
      return [`  ${short}`, state, ago(since), String(pid), String(port), detailsOfServer(server)];
    }),
  ]);
  const widths = HEAD.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)));
  const colours: Record<string, (text: string) => string> = { ready: palette.green, failing: palette.red };
  const format = (row: string[], paint: (cell: string, column: number) => (text: string) => string) =>
    row
      .map((cell, column) => paint(cell, column)(cell) + ' '.repeat((widths[column] ?? 0) - cell.length))
      .join('  ')
      .trimEnd();
  return [
    format(HEAD, () => palette.dim),
    ...rows.map((row) => format(row, (cell, column) => (column === 1 ? (colours[cell] ?? palette.yellow) : String))),
  ];
}

/** What `wait` has checked, and below that what it could not. */
export function describeSummary({ checked, notChecked }: Summary, palette: Palette): string {
  const verdict = checked.length > 0 ? `${palette.green('✓')} ${checked.join('; ')}` : 'nothing fails';
  const rest = notChecked.length > 0 && `  ${palette.yellow('not checked:')} ${notChecked.join('; ')}`;
  return [verdict, rest].flatMap((line) => (line ? `${line}\n` : [])).join('');
}

/** Each failure's output, and then a line that names it. */
export function failureReport(failure: Failure): { output: string; verdict: string } {
  const { output, reason, directive } = failure;
  const where = output === undefined && directive !== 'plugin' ? "; its output is in spotter's terminal" : '';
  return {
    output: withFinalNewline(output ?? ''),
    verdict: `${describeFailing(failure)}: ${printable(reason)}${where}`,
  };
}

/** Why a group is not at rest, or not well. */
export function detailsOf({
  state,
  waitsFor,
  running: commands,
  servers,
  failures,
  heldBack = [],
}: GroupStatus): string {
  const names = waitsFor.map((name) => name || "the file's first start commands");
  const running = [...commands, ...servers.flatMap((server) => (server.state === 'busy' ? server.command : []))];
  const failed = failures.filter(({ directive }) => directive !== 'serve');
  return [
    state === 'waiting' && `for ${listSome(names)}`,
    state === 'held' && describeHold(names),
    running.length > 0 && `runs ${listSome(running.map(describeCommand), 2)}`,
    failed.length > 0 &&
      `failed: ${listSome(
        failed.map((one) => describeFailing({ ...one, group: undefined })),
        2,
      )}`,
    heldBack.length > 0 && `a stopped loop holds back ${listSome(heldBack)}`,
  ]
    .filter(Boolean)
    .join('; ');
}

function detailsOfServer({ reason, heldBy, proxy, proxyFault, urls = [] }: ServerStatus): string {
  const held = heldBy.length > 0 && `held by the rule at ${listSome(heldBy)}`;
  return [
    reason && printable(reason),
    held,
    urls.join(', '),
    proxyFault ?? (proxy && `proxy at http://localhost:${proxy}`),
  ]
    .filter(Boolean)
    .join('; ');
}
