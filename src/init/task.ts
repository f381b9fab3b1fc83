import type { ChangeKind } from '../base/change.js';
import { SpotterError } from '../base/errors.js';

/** A command and its files, as the reader of one tool knows them. */
export interface Work {
  /**
   * `once` runs at the start, `watch` at each change, `build` at both, and `serve` stays up. `all` has no command, and
   * runs its members side by side.
   */
  role: 'once' | 'watch' | 'build' | 'serve' | 'test' | 'all';
  /** Shell text, with `slot()` wherever a placeholder goes. */
  command: string;
  /** Globs in which `*` stops at `/`, as it does in all the converted tools. None for a command that is kept whole. */
  inputs: string[];
  excludes: string[];
  outputs?: string[];
  /** What the tool skipped by default, which is worth writing only if the project has it. */
  skips?: string[];
  /** Assignments that give way to those of the script. */
  env?: string[];
  /** Left out for additions, modifications and removals. */
  kinds?: ChangeKind[];
  options?: string[];
  /** A server's `ready` option, as it is written. */
  ready?: string;
  /** A development server that sees changes in the packages that it imports, and so needs no restart for them. */
  followsImports?: boolean;
  /** The file that a server runs. */
  program?: string;
  /** The ports that a server's source mentions. */
  ports?: string[];
  /** The original skipped what git ignores, too. */
  followsGit?: boolean;
  delayMs?: number;
  poll?: { intervalMs?: number };
  /** Where it differs from the original. */
  notes: string[];
}

/** The one model: every source is read into tasks, and the file is written from them. */
export interface Task extends Work {
  name: string;
  /** Relative to the project, which is `.`. */
  folder: string;
  /** The same task in each of several folders, and the globs that name those. */
  each?: { folders: string[]; globs: string[] };
  /** Relative to the project. A later one wins. */
  envFiles?: string[];
  /** The script of package.json that it stands for. */
  script?: string;
  /** The original, for the reader. Only a script that runs as it would by itself has one. */
  source?: string;
  /** `once` tasks that run in order, before it and its members. */
  first: Task[];
  members: Task[];
  after: Task[];
  needs: Task[];
  /** Members of a set that it needs, by their names. */
  needsMembers?: string[];
  /** Its command is as it was typed. */
  whole?: boolean;
  /** For a compiler that watches: what it is as a build step, if something turns out to use its output. */
  asBuild?: Work;
  /** The same for the library that it compiles: one build at each change. */
  asLibrary?: Work;
  /** For `wait-on`: the ports, URLs and files. */
  awaits?: string[];
}

/** Says why a watcher has no equivalent. Its command is kept whole, below a comment. */
export class Unconvertible extends SpotterError {}

export function attempt<Result = Task>(otherwise: (why: string) => Result, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof SpotterError)) throw error;
    return otherwise(error.message);
  }
}

export const REFUSAL = 'Not converted: ';
export const FILE_KINDS: ChangeKind[] = ['added', 'modified', 'removed'];

// Private-use characters keep a placeholder apart from the command's own braces.
export const SLOT = /\ue000(\w+)\ue001/;

export function slot(name: string): string {
  return `\ue000${name}\ue001`;
}

export function workOf(role: Work['role'], command: string, parts: Partial<Work> = {}): Work {
  return { role, command, inputs: [], excludes: [], notes: [], ...parts };
}

export function taskOf(name: string, folder: string, parts: Partial<Task>): Task {
  return { ...workOf('all', ''), name, folder, first: [], members: [], after: [], needs: [], ...parts };
}

/** Some tasks and all that they run, each once. With `dependencies`, also all that those wait for. */
export function reach(tasks: Task | Task[], dependencies = false): Task[] {
  const found = new Set([tasks].flat());
  for (const { members, after, needs } of found) {
    for (const other of dependencies ? [...members, ...after, ...needs] : members) found.add(other);
  }
  return [...found];
}

export function has(task: Task, role: Work['role']): boolean {
  return reach(task).some((one) => one.role === role);
}

/**
 * In a group that another names, `watch` rules would be build steps and run at the start. So they move up into the
 * group that runs this task, which they can only from its folder, and not from between start commands and servers.
 */
export function canBeMember(task: Task, folder: string): boolean {
  return reach(task).every(
    (one) =>
      !has(one, 'watch') ||
      ((one.role === 'all' || one.folder === folder) && (one.first.length === 0 || !has(one, 'serve'))),
  );
}
