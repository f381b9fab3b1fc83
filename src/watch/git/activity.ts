import { existsSync, lstatSync, type Stats } from 'node:fs';
import { dirname, join, realPath, resolve } from '../../base/paths.js';
import { commandLines } from '../../process/command-lines.js';
import { type Doing, whatGitDoes } from './doing.js';
import { type Repository, repositoryAt } from './repository.js';

// Every step of git's makes and renames a lock file, so the time of its folder says when it last did something.
const RECENT_MS = 5000;
const BETWEEN_STEPS_MS = 100;
// A prompt that runs `git status` without end looks the same, so after this long the processes are asked.
const LONGEST_UNCHECKED_MS = 1000;
const PROCESSES_EVERY_MS = 100;
// A hook or an `exec` line may run a whole test suite. One that hangs must not silence spotter for good.
const LONGEST_STEP_MS = 300_000;
const SILENT_WAIT_MS = 10_000;

// The rest is for a git that cannot be seen, as from inside a container.
// It leaves its lock behind when it is killed, and holds it while a commit message is being edited.
const FRESH_LOCK_MS = 5000;
// A large checkout outlasts that, but it keeps writing.
const CHECKOUT_QUIET_MS = 1000;
const LONGEST_UNSEEN_MS = 60_000;
const UNSEEN_STEP_MS = 2000;
const UNSEEN_STOP_MS = 300;
const UNFINISHED = ['rebase-merge', 'rebase-apply', 'sequencer', 'MERGE_HEAD'];

export interface ActivityHost {
  /** Whether a writer still has the file open. */
  isOpen(path: string): boolean;
  trace(message: string): void;
  warn(message: string): void;
}

/** Says whether git is at work on the files of a batch, which must wait then: a command could spoil a rebase. */
export class GitActivity {
  readonly #paths = new Set<string>();
  readonly #unplaced = new Set<string>();
  /** The repository of the working folder and of each folder in the batch, by absolute path. */
  readonly #repositories = new Map<string, Repository | undefined>();
  readonly #seen = new Map<string, { doing: Doing | undefined; at: number; touchedAt: number }>();
  #changedAt = -Infinity;
  #waitingSince: number | undefined;
  #hasWarned = false;

  constructor(
    readonly cwd: string,
    readonly host: ActivityHost,
  ) {}

  /** Call for each path that joins the batch. */
  note(path: string): void {
    this.#paths.add(path);
    this.#unplaced.add(dirname(path));
    this.#changedAt = performance.now();
  }

  /** Call when the batch has been taken. */
  forget(): void {
    this.#paths.clear();
    this.#unplaced.clear();
    this.#repositories.clear();
  }

  isBusy(): boolean {
    for (const folder of ['.', ...this.#unplaced]) this.#repositoryOf(resolve(this.cwd, folder));
    this.#unplaced.clear();
    const distinct = new Map([...this.#repositories.values()].map((one) => [one?.gitDir, one]));
    const busy = [...distinct.values()].find((repository) => repository && this.#isBusyIn(repository));
    if (busy && this.#waitingSince === undefined) {
      this.host.trace(`waiting for git to ${statOf(busy.gitDir, 'index.lock') ? 'release index.lock' : 'finish'}`);
    }
    this.#waitingSince = busy && (this.#waitingSince ?? performance.now());
    const overdue = performance.now() - (this.#waitingSince ?? Infinity) > SILENT_WAIT_MS;
    if (overdue && !this.#hasWarned) this.host.warn('git is at work on the files; rules run when it has finished');
    this.#hasWarned = overdue;
    return busy !== undefined;
  }

  /** The folders of a batch share most of their parents. */
  #repositoryOf(folder: string): Repository | undefined {
    if (!this.#repositories.has(folder)) {
      const above = () => (dirname(folder) === folder ? undefined : this.#repositoryOf(dirname(folder)));
      this.#repositories.set(folder, repositoryAt(folder) ?? above());
    }
    return this.#repositories.get(folder);
  }

  #isBusyIn(repository: Repository): boolean {
    const { gitDir } = repository;
    const touchedAt = statOf(gitDir, '.')?.mtimeMs ?? 0;
    const quietMs = ageOf(touchedAt);
    const waitedMs = this.#waitingSince === undefined ? undefined : performance.now() - this.#waitingSince;
    const lock = statOf(gitDir, 'index.lock');
    const unfinished = UNFINISHED.find((name) => existsSync(join(gitDir, name)));
    if (quietMs > RECENT_MS && waitedMs === undefined && !lock && !unfinished) return false;
    if (quietMs < BETWEEN_STEPS_MS && (waitedMs ?? 0) < LONGEST_UNCHECKED_MS) return true;

    switch (this.#doing(repository, touchedAt)) {
      case 'working':
        return quietMs < LONGEST_STEP_MS;
      case 'editing':
        return this.#paths.size > 0 && !this.#hasSaveAfter(statOf(gitDir, 'index')?.ctimeMs ?? 0);
      case 'waiting':
        return false;
      case undefined: {
        const writing = waitedMs !== undefined && performance.now() - this.#changedAt < CHECKOUT_QUIET_MS;
        if (lock && ageOf(lock.mtimeMs) < (writing ? LONGEST_UNSEEN_MS : FRESH_LOCK_MS)) return true;
        if (!unfinished || (waitedMs ?? 0) > LONGEST_UNSEEN_MS) return false;
        const midway = unfinished === 'rebase-merge' && !statOf(gitDir, 'rebase-merge/stopped-sha');
        return quietMs < (midway ? UNSEEN_STEP_MS : UNSEEN_STOP_MS);
      }
    }
  }

  #doing({ top, gitDir }: Repository, touchedAt: number): Doing | undefined {
    const seen = this.#seen.get(gitDir);
    // Where there was no git, one that has started since has left a trace.
    const holds = seen?.doing ? performance.now() - seen.at < PROCESSES_EVERY_MS : seen?.touchedAt === touchedAt;
    if (holds && (seen?.doing === 'working' || seen?.touchedAt === touchedAt)) return seen?.doing;
    const doing = existsSync(top) ? whatGitDoes(commandLines(), realPath(top)) : undefined;
    this.#seen.set(gitDir, { doing, at: performance.now(), touchedAt });
    return doing;
  }

  /** Git writes its index after the files, so a later change is the user's. Its own can wait until it has done. */
  #hasSaveAfter(time: number): boolean {
    const changedAt = (path: string) => (statOf(this.cwd, path) ?? statOf(this.cwd, dirname(path)))?.ctimeMs ?? 0;
    return [...this.#paths].some((path) => changedAt(path) > time && !this.host.isOpen(path));
  }
}

function statOf(folder: string, name: string): Stats | undefined {
  try {
    return lstatSync(resolve(folder, name), { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Another machine's clock may be ahead. */
function ageOf(time: number): number {
  return Math.abs(Date.now() - time);
}
