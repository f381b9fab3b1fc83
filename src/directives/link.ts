import { suggest } from '../base/text.js';
import type { Diagnostic } from './diagnostic.js';
import { MOST_ERRORS } from './limits.js';
import { type Block, type CommandRule, type GroupHead, hasPattern, isServer, type Mention } from './rules.js';
import { isFixed } from './templates/template.js';

export type NamedBlock = Block & { head: GroupHead };

export interface Linked {
  /** Each after those that it names, and otherwise as written. */
  order: NamedBlock[];
  errors: Diagnostic[];
}

/** Joins the groups of all files by their names, and marks their build steps. */
export function linkGroups(blocks: Block[]): Linked {
  const errors: Diagnostic[] = [];
  const fail = ({ place }: Mention, message: string, remedy: string) =>
    errors.push({ severity: 'error', ...place, message, remedy });

  const byName = new Map<string, NamedBlock>();
  for (const block of blocks.filter((one): one is NamedBlock => one.head !== undefined)) {
    const { name } = block.head;
    const first = byName.get(name.text)?.head.name.place;
    if (!first) byName.set(name.text, block);
    else fail(name, `there is a group "${name.text}" already`, `rename it, or join it to ${first.file}:${first.line}`);
  }

  const order = new Set<NamedBlock>();
  const named = new Set<Block>();
  const visit = (block: NamedBlock, chain: string[]) => {
    if (order.has(block)) return;
    for (const mention of namedBy(block.head)) {
      if (errors.length >= MOST_ERRORS) break;
      const other = byName.get(mention.text);
      if (!other) {
        const others = [...byName.keys()].filter((name) => name !== block.head.name.text);
        const remedy = others.length > 0 ? suggest(mention.text, others) : `add a line "group: ${mention.text}"`;
        fail(mention, `unknown group "${mention.text}"`, remedy);
      } else if (chain.includes(mention.text)) {
        const cycle = [...chain.slice(chain.indexOf(mention.text)), mention.text].join(' -> ');
        fail(mention, `the groups form a cycle: ${cycle}`, 'remove one of these names, so that one group can begin');
      } else {
        named.add(other);
        visit(other, [...chain, mention.text]);
      }
    }
    order.add(block);
  };
  for (const [name, block] of byName) visit(block, [name]);
  for (const block of blocks) markBuildSteps(block, named.has(block));
  return { order: [...order], errors };
}

export function namedBy({ after, needs }: GroupHead): Mention[] {
  return [...after, ...needs];
}

function markBuildSteps({ head, rules }: Block, isNamed: boolean): void {
  const above: CommandRule[] = [];
  const steps = new Set<CommandRule>();
  for (const rule of rules) {
    if (rule.directive === 'watch') above.push(rule);
    if (!isServer(rule) || (!head && hasPattern(rule))) continue;
    rule.builds = [...above];
    for (const step of above) steps.add(step);
  }
  for (const step of isNamed && !rules.some(isServer) ? above : steps) makeBuildStep(step);
}

export function makeBuildStep(step: CommandRule): void {
  step.build = true;
  // A build of the whole project must forget a file that is gone.
  if (isFixed(step.command) && !step.ownKinds) step.kinds = new Set([...step.kinds, 'removed']);
}
