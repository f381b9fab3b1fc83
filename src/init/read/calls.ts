import type { Manifest } from '../manifest.js';
import { textOf, type Word } from '../shell.js';
import { workspacesOf } from '../workspace/workspaces.js';

/** One run of a package's script. */
export interface Call {
  manifest: Manifest;
  script: string;
  args: string;
}

const QUIET = /^(-s|--silent|-q|--quiet|--if-present|--stream)$/;
const FOLDER = /^(--prefix|--cwd|--dir|-C)$/;
const WORKSPACE = /^(--workspace|-w|--filter|-F|workspace)$/;

/** The script that a package manager's command runs; undefined if that is in any doubt. */
export function readCall(program: string, args: Word[], here: Manifest): Call[] | undefined {
  if (!/^(npm|pnpm|yarn|bun)$/.test(program) && !(program === 'node' && args[0]?.value === '--run')) return undefined;
  const queue = [...args];
  let hasRun = false;
  const places: (Manifest | undefined)[] = [];
  let script: string | undefined;
  // npm takes its own options up to `--`, and the others only up to the script's name.
  while (queue[0] && queue[0].value !== '--' && (script === undefined || program === 'npm')) {
    const [word = '', attached] = (queue.shift() as Word).value.split(/(?<=^--[\w-]+)=(.*)/s);
    const value = () => attached ?? queue.shift()?.value ?? '';
    if (FOLDER.test(word)) places.push(here.at(value()));
    else if (WORKSPACE.test(word)) places.push(workspaceNamed(value(), here));
    else if (/^(--)?run(-script)?$/.test(word) && !hasRun) hasRun = true;
    else if (word === '--watch' && script !== undefined && here.scripts.get(script) === 'wireit') continue;
    else if (script === undefined && !word.startsWith('-')) script = word;
    else if (!QUIET.test(word)) return undefined;
  }
  if (script === undefined || (program === 'npm' && !hasRun && !/^(start|test)$/.test(script))) return;
  if (places.length > 1) return undefined;
  const [manifest] = places.length === 0 ? [here] : places;
  const passed = textOf(queue.slice(Number(queue[0]?.value === '--' && program !== 'pnpm')));
  return manifest?.scripts.has(script) ? [{ manifest, script, args: passed }] : undefined;
}

function workspaceNamed(name: string, here: Manifest): Manifest | undefined {
  return workspacesOf(here).find(
    (one) => [one.json.name, `${one.json.name}`.replace(/^@.*\//, '')].includes(name) || one === here.at(name),
  );
}
