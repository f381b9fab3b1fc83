import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { digest } from '../../base/content.js';
import { dirname, join } from '../../base/paths.js';
import { readIfThere } from '../../base/read.js';
import { stateFolderOf } from '../../base/state.js';
import type { Rule } from '../../directives/rules.js';
import type { Project } from '../../project/project.js';
import { statPath } from '../../watch/stamp.js';
import { namesIn, realFile } from '../disk.js';
import type { Trace, Use } from './trace.js';

const VERSION = 1;

/** What one run of a command has used. */
export interface TracedRun extends Trace {
  /** By `Date.now()`. */
  startedAt: number;
  /** It has passed, or is a server that has not crashed. Any other run may have ended before it had loaded all. */
  isWhole: boolean;
  /** The entries for which it is the latest run, or the latest whole one. */
  owners: string[];
  /** The names in each folder that it has listed. */
  listings: Record<string, string[]>;
}

/** The histories of all rules. A rule whose words change starts a new one. */
export class Histories {
  readonly folder: string;
  readonly #byRule = new WeakMap<Rule, History>();
  readonly #byFile = new Map<string, History>();

  constructor(cwd: string) {
    this.folder = join(stateFolderOf(cwd), 'loaded');
  }

  of(project: Project, rule: Rule): History {
    let history = this.#byRule.get(rule);
    if (!history) {
      const file = join(this.folder, `${digest(project.keyOf(rule)).slice(0, 24)}.json`);
      history = this.#byFile.get(file) ?? new History(file);
      this.#byFile.set(file, history);
      this.#byRule.set(rule, history);
    }
    return history;
  }
}

/** The runs of one rule that still tell something, oldest first, and the file that keeps them across starts. */
class History {
  #runs: TracedRun[];
  #byOwner: Map<string, TracedRun[]> | undefined;

  /** A file that is missing, damaged or of another version tells nothing, so the entries stay open. */
  constructor(readonly file: string) {
    try {
      const { version, uses, runs: stored } = JSON.parse(readIfThere(file));
      const runs = withCode(stored, (index: number) => uses[index]) as TracedRun[];
      this.#runs = version === VERSION && runs.every(isRun) ? runs : [];
    } catch {
      this.#runs = [];
    }
    for (const run of this.#runs) run.owners = run.owners.filter(realFile);
  }

  get written(): string[] {
    return this.#runs.flatMap(({ written }) => written);
  }

  of(entry: string): TracedRun[] {
    if (!this.#byOwner) {
      const byOwner = new Map<string, TracedRun[]>();
      for (const run of this.#runs) for (const one of run.owners) byOwner.set(one, [...(byOwner.get(one) ?? []), run]);
      this.#byOwner = byOwner;
    }
    return this.#byOwner.get(entry) ?? [];
  }

  /** Also takes the place of an earlier state of the same run. */
  add(run: TracedRun): void {
    const taken = new Set(run.owners);
    for (const old of this.#runs) {
      if (!run.isWhole && old.isWhole && old.startedAt !== run.startedAt) continue;
      old.owners = old.owners.filter((owner) => !taken.has(owner));
      const left = new Set(old.owners);
      old.processes = old.processes.filter(
        ({ entries }) => entries.length === 0 || entries.some((one) => left.has(one)),
      );
    }
    this.#runs = [...this.#runs, run].filter(({ owners }) => owners.length > 0);
    this.#byOwner = undefined;
  }

  /** By renaming, so that a reader or a kill finds the old file or the new one. Throws if it cannot be written. */
  save(): void {
    const draft = `${this.file}.${process.pid}.tmp`;
    mkdirSync(dirname(this.file), { recursive: true, mode: 0o700 });
    const indexes = new Map<Use, number>();
    const runs = withCode(this.#runs, (use: Use) => indexes.get(use) ?? indexes.set(use, indexes.size).size - 1);
    writeFileSync(draft, JSON.stringify({ version: VERSION, uses: [...indexes.keys()], runs }), { mode: 0o600 });
    renameSync(draft, this.file);
  }
}

/** Without the folders made since some time. Hidden files and Python's cache come and go without meaning anything. */
export function listingOf(folder: string, since = Infinity): string[] {
  const isNew = (found?: ReturnType<typeof statPath>) => found?.kind === 'folder' && found.stats.birthtimeMs >= since;
  return namesIn(folder).filter(
    (name) => name[0] !== '.' && name !== '__pycache__' && !isNew(statPath(join(folder, name))),
  );
}

/** Most of a history is the same modules in one process after another, so the file has them as indexes of a list. */
function withCode<From, To>(runs: { processes: { code: From[] }[] }[], convert: (use: From) => To) {
  return runs.map((run) => ({
    ...run,
    processes: run.processes.map((process) => ({ ...process, code: process.code.map(convert) })),
  }));
}

/** May throw for what is not one. */
function isRun({ startedAt, isWhole, owners, written, listings, processes }: TracedRun): boolean {
  const isPaths = (paths: string[]) => paths.every((path) => typeof path === 'string' && !path.includes('\0'));
  const isUses = (uses: Use[]) => uses.every((use) => use.length === 2 && isPaths(use));
  return (
    startedAt <= Date.now() &&
    typeof isWhole === 'boolean' &&
    [owners, written, ...Object.values(listings)].every(isPaths) &&
    processes.every(({ entries, code, data, folders }) => isPaths(entries) && [code, data, folders].every(isUses))
  );
}
