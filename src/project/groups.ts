import { normalise, resolve } from '../base/paths.js';
import type { Diagnostic } from '../directives/diagnostic.js';
import { namedBy } from '../directives/link.js';
import { type Block, isServer, type Mention, type NamedBlock, type Rule } from '../directives/rules.js';
import { statPath } from '../watch/stamp.js';
import { type EnvFile, envFilesOf } from './env-files.js';

/** A group that is selected. */
export interface GroupSpec {
  /** `''` for the unnamed group, which joins the first lines of all files. */
  name: string;
  /** Relative to the watched folder. */
  dir: string;
  env: EnvFile[];
  after: string[];
  needs: string[];
  blocks: Block[];
  /** Those that are selected. */
  rules: Rule[];
}

interface Selection {
  only: string[];
  /** Without `only`, optional groups are taken too. */
  withOptional: boolean;
}

/** The unnamed group, and those that `only` selects, each after those that it names. */
export function selectGroups(unnamed: Block[], named: NamedBlock[], selection: Selection, cwd: string): GroupSpec[] {
  const { only, withOptional } = selection;
  const isChosen = ({ head }: NamedBlock) =>
    only.length === 0 ? withOptional || !head.optional : only.includes(head.name.text);
  const brought = new Set<string>();
  const specs: GroupSpec[] = [];
  for (const block of named.toReversed()) {
    const { head, dir } = block;
    const whole = isChosen(block) || brought.has(head.name.text);
    const rules = whole ? block.rules : rulesNamed(block.rules, only);
    if (!whole && rules.every(({ name }) => name === undefined)) continue;
    for (const { text } of namedBy(head)) brought.add(text);
    const [after, needs] = [namesOf(head.after), namesOf(head.needs)];
    specs.push({ name: head.name.text, dir, env: envFilesOf(head, dir, cwd), after, needs, blocks: [block], rules });
  }
  const rules = unnamed.flatMap((block) => (only.length === 0 ? block.rules : rulesNamed(block.rules, only)));
  return [{ name: '', dir: '', env: [], after: [], needs: [], blocks: unnamed, rules }, ...specs.reverse()];
}

export function missingFolders(groups: GroupSpec[], cwd: string): Diagnostic[] {
  return groups.flatMap(({ blocks: [block], dir }): Diagnostic[] => {
    const mention = block?.head?.in;
    const kind = mention && statPath(resolve(cwd, dir))?.kind;
    if (!mention || kind === 'folder') return [];
    const message = kind ? `"${mention.text}" is a file, not a folder` : `the folder "${mention.text}" does not exist`;
    const remedy = `name a folder by its path from ${normalise(process.cwd(), cwd) || 'the current folder'}, or make it`;
    return [{ severity: 'error', ...mention.place, message, remedy }];
  });
}

/** A map without a name serves whichever tests are left, and a server brings its build steps. */
function rulesNamed(rules: Rule[], only: string[]): Rule[] {
  const named = rules.filter(({ name, directive }) =>
    name === undefined ? ['map', 'refresh'].includes(directive) : only.includes(name),
  );
  const builds = named.flatMap((rule) => (isServer(rule) ? rule.builds : []));
  return rules.filter((rule) => named.includes(rule) || builds.includes(rule));
}

function namesOf(mentions: Mention[]): string[] {
  return [...new Set(mentions.map(({ text }) => text))];
}
