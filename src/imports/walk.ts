export interface Node {
  path: string;
  /** An array, since a walk over thousands of sets takes milliseconds. */
  importers: Node[];
  /** The names under which it is a root. */
  names: string[] | undefined;
  /** The number of the last walk that came by, which is quicker than a set for each walk. */
  visit: number;
}

/** A changed path, and the modules that are that file or whose imports it has redirected. */
export interface Start {
  path: string;
  modules: Node[];
}

let walks = 0;

/** The names of the roots that lead to some modules. */
export function rootsFrom(modules: Node[]): string[] {
  const roots: string[] = [];
  walk(modules, ({ names }) => names && roots.push(...names));
  return roots;
}

/** For each root that a change reaches, a shortest chain of imports: the root first, and the changed path last. */
export function chainsFrom({ path, modules }: Start): Map<string, string[]> {
  const next = new Map<Node, Node | undefined>();
  const chains = new Map<string, string[]>();
  walk(modules, (node, from) => {
    next.set(node, from);
    for (const name of node.names ?? []) {
      const chain = [name];
      for (let step = from; step; step = next.get(step)) chain.push(step.path);
      chains.set(name, chain.at(-1) === path ? chain : [...chain, path]);
    }
  });
  return chains;
}

/** For each root that leads to one of some modules, the nearest of them. */
export function nearestFrom<Item extends Node>(modules: Item[]): Map<string, Item> {
  const nearest = new Map<Node, Item>();
  walk(modules, (node, from) => nearest.set(node, (from && nearest.get(from)) ?? (node as Item)));
  return new Map([...nearest].flatMap(([{ names = [] }, module]) => names.map((name) => [name, module] as const)));
}

/** Against the imports, nearest first. Each module is met once, so circles do no harm. */
function walk(first: Node[], meet: (node: Node, from?: Node) => void): void {
  const visit = ++walks;
  const queue: Node[] = [];
  const reach = (node: Node, from?: Node) => {
    if (node.visit === visit) return;
    node.visit = visit;
    queue.push(node);
    meet(node, from);
  };
  for (const node of first) reach(node);
  for (const node of queue) for (const importer of node.importers) reach(importer, node);
}
