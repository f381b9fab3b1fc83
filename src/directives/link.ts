import { suggest } from '../base/text.js';
import type { Diagnostic } from './diagnostic.js';
import { MOST_ERRORS } from './limits.js';
import {
  type Block,
  type CommandRule,
  type GroupHead,
  hasPattern,
  isNamed,
  isServer,
  type Mention,
  type NamedBlock,
} from './rules.js';
import { isFixed } from './templates/template.js';

// Whatever follows the names from group to group may then do so by recursion.
const LONGEST_CHAIN = 500;

export interface Linked {
  /** Each after those that it names, and otherwise as written. */
  order: NamedBlock[];
  errors: Diagnostic[];
}

/** Joins the groups of all files by their names, and marks their build steps. */
export function linkGroups(blocks: Block[], knowsMembers: boolean): Linked {
  const errors: Diagnostic[] = [];
  const fail = ({ place }: Mention, message: string, remedy: string) =>
    errors.push({ severity: 'error', ...place, message, remedy });

  const byName = new Map<string, NamedBlock>();
  for (const block of blocks.filter(isNamed)) {
    const first = byName.get(block.head.name.text);
    if (first) fail(block.head.name, ...sameName(first, block));
    else byName.set(block.head.name.text, block);
  }
  const mayBeMember = !knowsMembers && blocks.some(({ head }) => head?.each);

  /** In their order, each with the length of the longest chain that it begins. */
  const lengths = new Map<NamedBlock, number>();
  const chain = new Set<NamedBlock>();
  const named = new Set<Block>();
  const inCircle = new Set<Block>();
  let tooLong: Mention | undefined;
  const visit = (block: NamedBlock): number => {
    let length = lengths.get(block) ?? 0;
    if (length > 0) return length;
    chain.add(block);
    for (const mention of namedBy(block.head)) {
      if (errors.length >= MOST_ERRORS) break;
      const other = byName.get(mention.text);
      if (!other) {
        const others = [...byName.keys()].filter((name) => name !== block.head.name.text);
        const remedy = others.length > 0 ? suggest(mention.text, others) : `add a line "group: ${mention.text}"`;
        if (!mayBeMember) fail(mention, `unknown group "${mention.text}"`, remedy);
      } else if (chain.has(other)) {
        const circle = [...chain].slice([...chain].indexOf(other));
        // Each package of a circle depends on all the others, so one message is enough.
        if (!mention.isDependency || !inCircle.has(block)) fail(mention, ...cycle([...circle, other], mention));
        for (const one of circle) inCircle.add(one);
      } else {
        named.add(other);
        length = Math.max(length, chain.size < LONGEST_CHAIN ? visit(other) : LONGEST_CHAIN);
        if (length >= LONGEST_CHAIN) tooLong ??= mention;
      }
    }
    chain.delete(block);
    lengths.set(block, length + 1);
    return length + 1;
  };
  for (const block of byName.values()) visit(block);
  const shorten = 'join some of them, since the rules of one group run in order too';
  if (tooLong) fail(tooLong, `more than ${LONGEST_CHAIN} groups wait for each other in a row`, shorten);
  for (const block of blocks) markBuildSteps(block, named.has(block) || block.head?.set !== undefined);
  return { order: [...lengths.keys()], errors };
}

export function namedBy({ after, needs }: GroupHead): Mention[] {
  return [...after, ...needs];
}

function sameName(first: NamedBlock, second: NamedBlock): [message: string, remedy: string] {
  const { text, place } = first.head.name;
  const member = [second, first].find(({ head }) => head.set);
  if (!member) return [`there is a group "${text}" already`, `rename it, or join it to ${place.file}:${place.line}`];
  const [one, other] = [first, second].map(({ head, dir }) =>
    head.set ? dir : `the group at ${head.name.place.file}:${head.name.place.line}`,
  );
  if (one === other) return [`${one} is a member of two sets`, `leave it out of one with !${one}`];
  return [
    `${one} and ${other} are both named "${text}"`,
    `write one out under another name, as in "group[in=${member.dir}]: other-${text}"`,
  ];
}

function cycle(circle: NamedBlock[], { isDependency }: Mention): [message: string, remedy: string] {
  const names = circle.map(({ head }) => head.name.text).join(' -> ');
  return isDependency
    ? [
        `the packages form a cycle: ${names}`,
        'remove a dependency from one package.json, so that one can be built first',
      ]
    : [`the groups form a cycle: ${names}`, 'remove one of these names, so that one group can begin'];
}

function markBuildSteps({ head, rules }: Block, isAwaited: boolean): void {
  const above: CommandRule[] = [];
  const steps = new Set<CommandRule>();
  for (const rule of rules) {
    if (rule.directive === 'watch') above.push(rule);
    if (rule.directive === 'watch' && rule.outputs) steps.add(rule);
    if (!isServer(rule) || (!head && hasPattern(rule))) continue;
    rule.builds = [...above];
    for (const step of above) steps.add(step);
  }
  for (const step of isAwaited && !rules.some(isServer) ? above : steps) makeBuildStep(step);
}

export function makeBuildStep(step: CommandRule): void {
  step.build = true;
  // A build of the whole project must forget a file that is gone.
  if (isFixed(step.command) && !step.ownKinds) step.kinds = new Set([...step.kinds, 'removed']);
}
