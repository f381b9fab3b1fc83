import { relative } from '../../base/paths.js';
import type { Manifest } from '../manifest.js';
import { REFUSAL } from '../task.js';
import type { Group } from './groups.js';
import { shareIgnores } from './ignores.js';
import { comment, lineOf, listOption } from './lines.js';

export function fileText(groups: Group[], starter: string[], root: Manifest): string {
  const paragraphs = [
    groups.length > 0 ? [comment('"spotter" runs the groups that are not optional; "spotter NAME" runs one.')] : [],
    root.faults.map((fault) => comment(`${REFUSAL}${fault}.`)),
    shareIgnores(groups, root),
    settings(groups, root),
    ...groups.map(groupLines),
    starter,
  ];
  return paragraphs.flatMap((lines) => (lines.length > 0 ? `${lines.join('\n')}\n` : [])).join('\n');
}

function groupLines({ name, task, lines, after, needs, optional }: Group): string[] {
  const { source, folder, each, notes, needsMembers = [] } = task;
  const names = (groups: Group[]) => [...new Set(groups)].map((group) => group.name);
  const envFiles = lines.findLast((line) => line.envFiles)?.envFiles ?? [];
  const options = [
    ...listOption('each', each?.globs ?? []),
    ...listOption('in', folder !== '.' && lines.length > 0 ? [folder] : []),
    ...listOption(
      'env',
      envFiles.map((file) => relative(folder, file)),
    ),
    ...listOption('needs', [...names(needs), ...needsMembers]),
    ...listOption('after', names(after)),
    ...(optional ? ['optional'] : []),
  ];
  return [
    ...(source === undefined || task.command === source ? [] : [comment(`${name}: ${source}`)]),
    ...notes.map(comment),
    `group${options.length > 0 ? `[${options.join(', ')}]` : ''}: ${name}`,
    ...lines.flatMap((line) => [...line.notes.map(comment), lineOf(line)]).map((line) => `  ${line}`),
  ];
}

function settings(groups: Group[], root: Manifest): string[] {
  const shell = groups.length > 0 && /^([\w/.-]*\/)?(ba|z|k)sh$/.exec(root.npmSetting('script-shell') ?? '')?.[0];
  const polls = groups.flatMap(({ lines }) => lines.flatMap(({ poll }) => poll ?? []));
  const intervals = polls.flatMap(({ intervalMs }) => intervalMs || []);
  return [
    ...(groups.some(({ lines }) => lines.filter(({ role }) => role === 'watch').length > 1)
      ? [comment('Without this, a failure stops the rules below it in its group.'), 'set: continue -> true']
      : []),
    ...(shell ? [comment('.npmrc names this shell for scripts.'), `set: shell -> ${shell}`] : []),
    ...(polls.length > 0 ? [comment('A script asked for polling; it holds for all groups.'), 'set: poll -> true'] : []),
    ...(intervals.length > 0 ? [`set: interval -> ${Math.ceil(Math.min(...intervals))}ms`] : []),
  ];
}
