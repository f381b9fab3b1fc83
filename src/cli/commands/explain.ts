import { UsageError } from '../../base/errors.js';
import { resolve, typedPath } from '../../base/paths.js';
import { printable } from '../../base/text.js';
import type { GroupStatus } from '../../engine/control/control.js';
import { explainChanges } from '../../engine/control/explain.js';
import { Project } from '../../project/project.js';
import { Client, reach } from '../../remote/client.js';
import { paletteFor } from '../../report/colour.js';
import { describeFailing, describeHold } from '../../report/words.js';
import { write } from '../../report/write.js';
import { underEveryName } from '../../watch/links/names.js';
import { walk } from '../../watch/list.js';
import { statPath } from '../../watch/stamp.js';
import type { Arguments } from '../options.js';

// A suspended spotter must not keep the explanation waiting.
const ANSWER_MS = 2000;

export async function explain({ options, words }: Arguments): Promise<number> {
  if (words.length === 0) throw new UsageError('explain needs a path, as in "spotter explain src/main.js"');
  const project = Project.load(options);
  const { bold, dim, green, yellow } = await paletteFor(1);
  const live = project.groups.size > 1 || project.rules.some(({ build }) => build) ? await liveStatus(project.cwd) : [];
  const tree = walk(project.scope, () => {});
  for (const word of words) {
    const path = typedPath(project.cwd, word);
    const kind = statPath(resolve(project.cwd, path))?.kind;
    const dir = kind === 'folder' || word.endsWith('/');
    const change = { kind: kind && !dir ? 'modified' : 'added', path, ...(dir && { dir: true as const }) } as const;
    const groups = explainChanges(project, underEveryName(tree, [change]));
    const what = `${dir ? 'the folder ' : ''}${bold(printable(path || '.'))}`;
    const lines = [`If ${what}${kind ? '' : ', which does not exist yet,'} is ${change.kind}:`];
    for (const { name, notes, findings } of groups) {
      const acts = findings.some((finding) => finding.acts);
      const now = acts ? live.filter((group) => group.name === name).flatMap(obstaclesIn) : [];
      if (name !== '') lines.push(bold(`group ${printable(name)}`));
      lines.push(...notes.map((note) => `  ${(acts ? green : dim)(printable(note))}`));
      lines.push(...now.map((note) => `  ${yellow(`now: ${note}`)}`));
      for (const { rule, acts, notes } of findings) {
        lines.push(`${acts ? green('✓') : dim('·')} ${dim(printable(rule.origin))}  ${printable(rule.source)}`);
        lines.push(...notes.map((note) => `    ${(acts ? green : dim)(printable(note))}`));
      }
    }
    const acting = groups.flatMap(({ findings }) => findings).filter(({ acts }) => acts).length;
    if (acting === 0) lines.push(`Nothing would run.${dir ? ' To ask about a save, name a file inside it.' : ''}`);
    if (acting > 1 && !project.settings.continue)
      lines.push(
        dim(`A failure stops the later rules of its ${project.groups.size > 1 ? 'group' : 'file'}; -c goes on.`),
      );
    write(1, `${lines.join('\n')}\n`);
  }
  return 0;
}

/** Empty unless a spotter runs in the folder, and answers. */
async function liveStatus(folder: string): Promise<GroupStatus[]> {
  const socket = await reach(folder).catch(() => undefined);
  if (!socket) return [];
  const client = new Client(socket);
  try {
    await client.open(ANSWER_MS);
    return (await client.ask(['status'])).groups ?? [];
  } catch {
    return [];
  } finally {
    client.close();
  }
}

function obstaclesIn({ state, waitsFor, failures }: GroupStatus): string[] {
  return [
    ...(state === 'held' ? [describeHold(waitsFor)] : state === 'paused' ? ['paused'] : []),
    ...failures.map((failure) => `${describeFailing({ ...failure, group: undefined })} is failing`),
  ];
}
