import type { CommandLine } from '../../process/command-lines.js';

/**
 * What the git processes of a work tree are doing: `working` on its files, `editing` in the middle of that (an editor
 * is open), or `waiting` for somebody, with nothing half done.
 */
export type Doing = 'working' | 'editing' | 'waiting';

const WRITERS = new Set(
  `rebase merge cherry-pick am revert stash pull checkout switch reset restore
  apply clean mv rm read-tree submodule sparse-checkout bisect filter-branch`.split(/\s+/),
);
const OPTIONS_WITH_VALUE = ['-C', '-c', '--git-dir', '--work-tree', '--namespace', '--config-env'];
const EDITED_FILE = /(_EDITMSG|MERGE_MSG|git-rebase-todo|final-commit|hunk-edit\.diff)$/;
const SPOTTER = /(^|\/)spotter(\.js)?$/;

/** Undefined if no git is seen there that could hold anything up. `top` has its links resolved. */
export function whatGitDoes(all: CommandLine[], top: string): Doing | undefined {
  // Git moves to the top of the work tree as it starts. macOS may spell an accent either way.
  const isHere = (git: CommandLine) => (git.cwd() ?? top).normalize() === top.normalize();
  const gits = all.filter((one) => one.name === 'git');
  const doings = gits
    .map((git) => [doingOf(git, all), git] as const)
    .flatMap(([doing, git]) => (doing && isHere(git) ? doing : []));
  return (['working', 'editing', 'waiting'] as const).find((doing) => doings.includes(doing));
}

function doingOf(git: CommandLine, all: CommandLine[]): Doing | undefined {
  const [command = '', ...args] = wordsOf(git);
  if (!WRITERS.has(command) && command !== 'commit') return undefined;
  const family = descendantsOf(git, all);
  const editing = family.some(isEditor);
  if (command === 'commit') return editing ? 'waiting' : undefined;
  // A hook or an `exec` line that runs spotter may well be waiting for this very batch.
  const callsUs = family.some(
    (one) =>
      one.pid === process.pid ||
      one
        .args()
        .slice(0, 2)
        .some((arg) => SPOTTER.test(arg)),
  );
  const fetching = command === 'pull' && family.some((one) => one.parent === git.pid && wordsOf(one)[0] === 'fetch');
  if (git.suspended || callsUs || fetching || asksOrShows(command, args)) return 'waiting';
  return editing ? 'editing' : 'working';
}

/** The subcommand and its arguments. */
function wordsOf(git: CommandLine): string[] {
  const args = git.args();
  let at = 1;
  while (args[at]?.startsWith('-')) at += OPTIONS_WITH_VALUE.includes(args[at] ?? '') ? 2 : 1;
  return args.slice(at);
}

function asksOrShows(command: string, args: string[]): boolean {
  const asking =
    command === 'rebase' ? /^--show-current-patch/ : /^(-p|--patch|-i|--interactive|--show-current-patch.*)$/;
  return args.some((arg) => asking.test(arg)) || /^(list|show|foreach|view|visualize)$/.test(args[0] ?? '');
}

function isEditor(one: CommandLine): boolean {
  // The `git commit` that a rebase starts is given such a file too.
  return one.name !== 'git' && EDITED_FILE.test(one.args().at(-1) ?? '');
}

/** Without the hooks that are given the commit message, and what they start. */
function descendantsOf({ pid }: CommandLine, all: CommandLine[]): CommandLine[] {
  return all
    .filter((one) => one.parent === pid && one.pid !== pid && !one.args().some((arg) => arg.endsWith('commit-msg')))
    .flatMap((child) => [child, ...descendantsOf(child, all)]);
}
