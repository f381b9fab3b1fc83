import { Minimatch } from 'minimatch';
import { basename, isOutside, join, upwards } from '../../base/paths.js';
import { listSome } from '../../base/text.js';
import { builtInReason } from '../../watch/ignoring/built-in.js';
import { GitIgnores } from '../../watch/ignoring/git-ignores.js';
import { isGlob } from '../globs.js';
import type { Manifest } from '../manifest.js';
import type { Work } from '../task.js';
import type { Group } from './groups.js';
import { comment } from './lines.js';

// More than this would bury the rules.
const MOST_UNIGNORED = 10;
const WIDTH = 70;
const BUILT_IN = /^(\*\*\/)?(node_modules|\.git)(\/|$)/;
const PLAIN = /^[\p{L}\p{N}_.@+*/-]+( [\p{L}\p{N}_.@+*/-]+)*$/u;

/** Moves into one `ignore:` line the exclusions that hide nothing from another rule, and drops the idle ones. */
export function shareIgnores(groups: Group[], root: Manifest): string[] {
  const rules = groups.flatMap((group) => {
    // One task may stand in several groups.
    group.lines = group.lines.map((rule) => ({ ...rule }));
    return group.lines.filter(({ inputs }) => inputs.length > 0).map((rule) => survey(rule, group.task.folder, root));
  });
  const envFiles = groups.flatMap(({ lines }) => lines.flatMap((line) => line.envFiles ?? []));
  const needed = [...rules.flatMap(({ seen }) => seen), ...envFiles];
  const reachesOut = rules.some(({ rule, folder }) => rule.inputs.some((glob) => isOutside(join(folder, glob))));
  const shared = new Set<string>();
  for (const { rule, folder } of rules) {
    rule.excludes = rule.excludes.filter((glob) => {
      // An `ignore:` line would take the `..` of an outside path for a dotfile.
      const line = !(reachesOut && glob.startsWith('**/.')) && asIgnoreLine(glob, folder);
      const isCommon = rules.every((other) => other.excludes.includes(glob) && other.folder === folder);
      const hides = matcher([glob.startsWith('**/') ? glob : join(folder, glob)]);
      // Another rule may be waiting for the files that a build is yet to make.
      const isSafe = isCommon || (rule.skips?.includes(glob) && !needed.some(hides));
      if (line && isSafe) shared.add(line);
      return !line || !isSafe;
    });
  }

  // What spotter skips and the other tools saw is brought back, except to a rule that asked for git's list.
  const git = new GitIgnores(root.cwd, root.cwd);
  const hiddenBy = (path: string, followsGit?: boolean) => {
    const folders = upwards(path).slice(1, -1);
    const folder = folders.findLast((one) => git.reason(one, true) || builtInReason(basename(one), true));
    if (followsGit && git.reason(folder ?? path, folder !== undefined)) return [];
    return folder ? `${folder}/` : git.reason(path, false) ? path : [];
  };
  const unaware = rules.filter(({ rule }) => rule.role !== 'build' && !rule.options?.includes('imports'));
  const hidden = [
    ...new Set(unaware.flatMap(({ rule, unnamed }) => unnamed.flatMap((path) => hiddenBy(path, rule.followsGit)))),
  ];
  const shown = hidden.filter((path) => PLAIN.test(path)).slice(0, MOST_UNIGNORED);
  const rest = hidden.filter((path) => !shown.includes(path));
  const ofGit = shown.filter((path) => git.reason(path.replace(/\/$/, ''), path.endsWith('/')));
  for (const { rule, folder } of rules) {
    if (rule.followsGit && folder === '.') rule.excludes.push(...ofGit.map((path) => path.replace(/\/$/, '/**')));
  }

  const isImplied = (line: string) =>
    ['', '**/'].some((head) => line.endsWith('/') && shared.has(head + line.slice(0, -1)));
  const list = [...shown.map((path) => `!/${path}`), ...[...shared].filter((line) => !isImplied(line))].join(', ');
  return [
    ...(shown.length > 0 ? [comment('"!" brings back what the scripts watched and spotter would skip.')] : []),
    ...(list.match(new RegExp(`\\S(?:.{0,${WIDTH - 9}}|.*?)(?=, |$)`, 'g')) ?? []).map(
      (part) => `ignore: ${part.replace(/^, /, '')}`,
    ),
    ...(rest.length > 0 ? [comment(`Still skipped: ${listSome(rest)}. Add "ignore: !PATTERN" for them.`)] : []),
  ];
}

/** Keeps a rule's default exclusions only if the project has such files, and finds the files that it then sees. */
function survey(rule: Work, folder: string, root: Manifest) {
  const here = root.at(folder) ?? root;
  // A server's program may not be built yet.
  const candidates = [rule.program ?? [], here.files()].flat().filter((path) => !isOutside(path));
  const own = rule.excludes.filter((glob) => !BUILT_IN.test(glob));
  const [included, excluded] = [matcher(rule.inputs), matcher(own)];
  const matching = candidates.filter((path) => included(path) && !excluded(path));
  const excludes = [...own, ...(rule.skips ?? []).filter((glob) => matching.some(matcher([glob])))];
  rule.excludes = excludes;
  const skipped = matcher(excludes);
  const seen = matching.filter((path) => !skipped(path));
  // A pattern that spells out an ignored thing sees it anyway.
  const named = rule.inputs.filter((glob) => !isGlob(glob));
  const unnamed = seen.filter((path) => !named.includes(path));
  const fromRoot = (paths: string[]) => paths.map((path) => join(folder, path));
  return { rule, folder, excludes, seen: fromRoot([...seen, ...named]), unnamed: fromRoot(unnamed) };
}

function matcher(globs: string[]): (path: string) => boolean {
  const tests = globs.map((glob) => new Minimatch(glob, { dot: true }));
  return (path) => tests.some((test) => test.match(path));
}

/** The same in gitignore's syntax, if that can say it. */
function asIgnoreLine(glob: string, folder: string): string | undefined {
  const line = glob.replace('{,/**}', '').replace(/\/\*\*(\/\*)?$/, '/');
  if (!PLAIN.test(line) || isOutside(join(folder, line))) return undefined;
  if (folder !== '.' || !line.startsWith('**/')) return `/${join(folder, line)}`;
  // In a list, each pattern needs a `/` or a `*`.
  return /^\*\*\/([^/]+\/|[^/]*\*[^/]*)$/.test(line) ? line.slice(3) : line;
}
