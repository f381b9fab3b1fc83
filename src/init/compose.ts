import { compile } from '../directives/parse.js';
import { PackagesOnDisk } from '../project/packages.js';
import { choose } from './choose.js';
import { Manifest } from './manifest.js';
import { neededScripts } from './needed.js';
import { isLive } from './scripts.js';
import { REFUSAL } from './task.js';
import { fileText } from './write/file.js';
import { type Group, groupsOf } from './write/groups.js';
import { starterFor } from './write/starter.js';

export interface Composition {
  text: string;
  groups: Group[];
  /** How many things were not converted, for a reason that a comment gives. */
  refusals: number;
  /** The scripts that the text runs. */
  needed: string[];
  /** The kind of project, if the text is a starter. */
  starter?: string;
}

/** A directive file for the project in a folder. Writes nothing. `obstacle` says why its workspace cannot be a set. */
export function compose(cwd: string, obstacle?: string): Composition {
  const root = new Manifest(cwd);
  if (obstacle) root.faults.push(obstacle);
  const choice = choose(root, obstacle === undefined);
  // A plain `start` script follows no change.
  const isBare = choice.main.every(
    (task) => task.name === 'start' && !isLive('start', root) && task.needs.length === 0 && task.members.length < 2,
  );
  const starter = starterFor(root, isBare ? choice.tasks.some((task) => task !== choice.tests) && 'checks' : 'tests');
  const groups = groupsOf(
    starter && isBare ? { ...choice, tasks: choice.tasks.filter((task) => task !== choice.tests) } : choice,
    root,
  );
  if (!starter && groups[0] && groups.every(({ optional }) => optional)) groups[0].optional = false;
  const text = fileText(groups, starter?.lines ?? [], root);

  const [error] = compile([{ text, name: '' }], cwd, new PackagesOnDisk(cwd)).errors;
  if (error && !obstacle && groups.some(({ task }) => task.each))
    return compose(cwd, `the workspace, since ${error.message}; ${error.remedy}`);
  const refusals = text.split(`# ${REFUSAL}`).length - 1;
  const needed = neededScripts(
    groups.flatMap(({ lines }) => lines),
    root,
  );
  return { text, groups, needed, refusals, starter: isBare ? starter?.kind : undefined };
}
