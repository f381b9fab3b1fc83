import { listSome } from '../base/text.js';
import type { Manifest } from './manifest.js';
import { scriptsNamedBy } from './scripts.js';
import type { Task } from './task.js';
import { workspacesOf } from './workspace/workspaces.js';

const ELSEWHERE =
  /\b(turbo|nx|lerna) |\b(npm|pnpm|yarn|bun) (.* )?(workspaces?|--(workspaces?|filter|prefix|cwd|dir|recursive|parallel)|-(ws?|[rFC]))\b/;
const CD = /\bcd (?!\.\.)[^)]*/;

/** The scripts that some tasks seem to run, also through other scripts: those of the root, then `dev (apps/api)`. */
export function neededScripts(tasks: Task[], root: Manifest): string[] {
  const found = new Map<string, Set<Manifest>>();
  const queue = tasks.flatMap(({ command, folder, each }) =>
    (each?.folders ?? [folder]).map((one) => ({ command, here: root.at(one) ?? root })),
  );
  const add = (name: string, here: Manifest) => {
    const command = here.scripts.get(name);
    if (command === undefined || found.get(name)?.has(here)) return;
    found.set(name, (found.get(name) ?? new Set()).add(here));
    queue.push({ command, here });
    for (const hook of ['pre', 'post']) add(hook + name, here);
  };
  for (const { command, here } of queue) {
    for (const name of scriptsNamedBy(command.replace(CD, ''), here.scripts)) add(name, here);
    for (const [name] of command.matchAll(/(?<=\/\/#)[^\s"']+/g)) add(name, root);
    if (!ELSEWHERE.test(command) && !CD.test(command)) continue;
    const words = command.split(/[\s"'=,#&;()]+/).filter(Boolean);
    const byFolder = words.flatMap((word) => (here.stat(`${word}/package.json`) && here.at(word)) || []);
    const named = [...byFolder, ...workspacesOf(root).filter(({ json }) => words.includes(`${json.name}`))];
    // A runner also runs scripts in the packages that the named ones depend on.
    const packages = named.length > 0 && !/\b(turbo|nx) /.test(command) ? named : workspacesOf(root);
    for (const other of packages) for (const word of words) add(word, other);
  }
  const own = [...found].flatMap(([name, packages]) => (packages.delete(root) ? name : []));
  const others = [...found].filter(([, packages]) => packages.size > 0);
  return [
    ...own,
    ...others.map(([name, packages]) => `${name} (${listSome([...packages].map(({ folder }) => folder))})`),
  ];
}
