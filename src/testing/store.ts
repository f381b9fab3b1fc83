import { closeSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { codeOf, messageOf } from '../base/errors.js';
import { dirname, join } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import { nameFor, stateFolderOf } from '../base/state.js';
import type { Output } from '../exec/output.js';
import { whileLocked } from './lock.js';

const VERSION = 1;
const RUNS_VERSION = 1;

/** `results.json` */
interface Stored {
  version: number;
  project: string;
  passed: string[];
  failed: string[];
}

/** What a result is a result of. `runs/` has one file of these for each group. */
export interface RunRecord {
  passed: boolean;
  /** When the run began, by `Date.now()`. */
  began: number;
  /** Of the test's files as they were during the run. */
  fingerprint?: string;
  /** Of the test's files at a check before the run. */
  before?: string | undefined;
}

/** One project's test results, logs, and the text of each test as it last ran. Trouble here never stops a run. */
export class Store {
  readonly #folder: string;
  readonly #file: string;
  #results = new Map<string, boolean>();
  /** Off once the file cannot be, or must not be, written: results then last as long as the process. */
  #shared = true;
  /** By group: the records that could not be written. */
  readonly #unsavedRuns = new Map<string, Map<string, RunRecord>>();
  readonly #warned = new Set<string>();

  constructor(
    readonly cwd: string,
    readonly warn: (message: string) => void,
  ) {
    this.#folder = stateFolderOf(cwd);
    this.#file = join(this.#folder, 'results.json');
  }

  /** Whether each test passed last time. Read anew, since another spotter may run in the same project. */
  results(): ReadonlyMap<string, boolean> {
    if (this.#shared) this.#read();
    return this.#results;
  }

  record(paths: string[], passed: boolean): void {
    const results = this.results();
    if (paths.some((path) => results.get(path) !== passed)) whileLocked(this.#file, () => this.#update(paths, passed));
  }

  #update(paths: string[], passed: boolean): void {
    const results = this.results();
    for (const path of paths) this.#results.set(path, passed);
    const those = (state: boolean) => [...results.keys()].filter((path) => results.get(path) === state).sort();
    const stored: Stored = { version: VERSION, project: this.cwd, passed: those(true), failed: those(false) };
    this.#shared &&= this.#write(this.#file, (fd) => writeFileSync(fd, `${JSON.stringify(stored, null, 2)}\n`));
  }

  /** By path. A file that is damaged or of another version counts as empty, so its tests run again. */
  runs(group: string): Map<string, RunRecord> {
    try {
      const { version, tests } = JSON.parse(readFileSync(this.#runsOf(group), 'utf8'));
      return this.#unsavedRuns.get(group) ?? new Map(version === RUNS_VERSION ? tests : []);
    } catch {
      return this.#unsavedRuns.get(group) ?? new Map();
    }
  }

  /** Without a lock: a record that is lost to another spotter costs only a run. */
  saveRuns(group: string, records: Map<string, RunRecord>): void {
    if (records.size === 0) return;
    const all = new Map([...this.runs(group), ...records]);
    const text = JSON.stringify({ version: RUNS_VERSION, tests: [...all] });
    if (this.#shared && this.#write(this.#runsOf(group), (fd) => writeFileSync(fd, text)))
      this.#unsavedRuns.delete(group);
    else this.#unsavedRuns.set(group, all);
  }

  #runsOf(group: string): string {
    return join(this.#folder, 'runs', `${nameFor(`group-${group}`)}.json`);
  }

  logOf(path: string): string {
    return join(this.#folder, 'logs', `${nameFor(path)}.log`);
  }

  saveLog(path: string, output: Output): void {
    this.#write(this.logOf(path), (fd) => output.eachPlain((piece) => writeFileSync(fd, piece)));
  }

  /** Empty for a test that has not run. */
  lastText(path: string): string {
    return readIfThere(this.#textOf(path));
  }

  saveText(path: string, text: string): void {
    this.#write(this.#textOf(path), (fd) => writeFileSync(fd, text));
  }

  #textOf(path: string): string {
    return join(this.#folder, 'texts', nameFor(path));
  }

  #read(): void {
    let stored: Partial<Stored> | null = null;
    try {
      stored = JSON.parse(readFileSync(this.#file, 'utf8'));
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return;
    }
    if (typeof stored?.version === 'number' && stored.version > VERSION) {
      this.#shared = false;
      this.warn(`${this.#file} is from a newer spotter and is left alone. Upgrade to keep test results.`);
    } else if (stored?.version === VERSION && isPaths(stored.passed) && isPaths(stored.failed)) {
      const { passed, failed } = stored;
      this.#results = new Map([
        ...passed.map((path) => [path, true] as const),
        ...failed.map((path) => [path, false] as const),
      ]);
    } else {
      this.#setAside();
    }
  }

  #setAside(): void {
    const aside = `${this.#file}.damaged-${Date.now()}`;
    try {
      renameSync(this.#file, aside);
      this.warn(`the stored test results were damaged, and are set aside as ${aside}. Run the tests to renew them.`);
    } catch (error) {
      this.#shared = false;
      this.#cannotKeep(error);
    }
  }

  /** By renaming, so that a reader or a kill finds the old file or the new one, never half of it. */
  #write(file: string, fill: (fd: number) => void): boolean {
    const draft = `${file}.${process.pid}.tmp`;
    let fd: number | undefined;
    try {
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      fd = openSync(draft, 'w', 0o600);
      fill(fd);
      renameSync(draft, file);
      return true;
    } catch (error) {
      if (fd !== undefined) rmSync(draft, { force: true });
      this.#cannotKeep(error);
      return false;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  #cannotKeep(error: unknown): void {
    const reason = codeOf(error) ?? messageOf(error);
    if (this.#warned.has(reason)) return;
    this.#warned.add(reason);
    this.warn(`cannot keep test results in ${this.#folder} (${reason}). Set XDG_STATE_HOME to a writable folder.`);
  }
}

function isPaths(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}
