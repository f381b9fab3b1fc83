import { mkdirSync, readFileSync, rmSync, watch, writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { codeOf, messageOf } from '../../base/errors.js';
import { dirname, join, resolve, toRelative, toSystem, withSlash } from '../../base/paths.js';
import type { Rule, Task } from '../../directives/rules.js';
import { TEST_NAMES, uses } from '../../directives/templates/template.js';
import type { Project } from '../../project/project.js';
import { expandScripts, wordsOf } from '../../project/scripts.js';
import { findRepository } from '../../watch/git/repository.js';
import { statPath } from '../../watch/stamp.js';
import { namesIn } from '../disk.js';
import { languageOf } from '../language.js';
import { type Histories, listingOf } from './history.js';
import { clearTrace, isAlive, readTrace } from './trace.js';

// A server's log is read this long after it has grown, so that a start takes only a few readings.
const READ_AFTER_MS = 200;
// A server that has been up for long has opened a file at most this long before its log is read.
const LONGEST_LAG_MS = 2000;
// Node refuses to start under these unless it may read the tracer.
const SANDBOXED = /--(?:experimental-)?(?:permission|policy)/;
// What `{location}` and `{lines}` add for a part of a file.
const FOCUSED = /\S:[\d:]|(?:^|[\s='"])\d+\b/g;

export interface TracedJob {
  project: Project;
  owner: Rule | Task;
  command: { text: string };
  paths: string[];
  test?: { worker: number };
}

export interface TracerHost {
  /** The history of these entries has news. What they have read may have changed unseen from `since` on. */
  learned(entries: string[], since: number): void;
  warn(message: string): void;
}

/** Where the processes of one rule and worker keep their logs, and the variable that leads them there. */
interface Setup {
  folder: string;
  variable: 'NODE_OPTIONS' | 'PYTHONPATH';
}

/** Has the commands of the rules with `imports` note what they use, and adds that to each rule's history. */
export class Tracer {
  readonly #setups = new Map<string, Setup | undefined>();
  /** For each running job, what reads its logs. */
  readonly #running = new Set<() => void>();
  readonly #folder: string;
  #hasWarned = false;
  #isClosed = false;

  constructor(
    readonly histories: Histories,
    readonly host: TracerHost,
  ) {
    this.#folder = join(histories.folder, 'running', String(process.pid));
  }

  /** The same for each job of a rule and worker, so that a spare process can be given it too. */
  environment(job: TracedJob, env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
    const { folder, variable } = this.#setupOf(job) ?? {};
    if (!folder || !variable) return env;
    const isNode = variable === 'NODE_OPTIONS';
    const own = isNode ? `--require ${JSON.stringify(toSystem(join(folder, 'trace.cjs')))}` : toSystem(folder);
    return { ...env, [variable]: env[variable] ? [own, env[variable]].join(isNode ? ' ' : delimiter) : own };
  }

  /** Returns what to call when the job has exited. `wasEnded` if spotter has ended it. */
  started(job: TracedJob): ((code: number | null, wasEnded: boolean) => void) | undefined {
    const folder = this.#setupOf(job)?.folder;
    if (!folder) return undefined;
    const isServer = job.owner.directive === 'serve';
    // A file that was saved within this millisecond is older than the process.
    const startedAt = Date.now() + 1;
    let last = '';
    let timer: NodeJS.Timeout | undefined;
    const read = (isWhole = isServer) => {
      clearTimeout(timer);
      timer = undefined;
      const state = `${isWhole} ${namesIn(folder).map((name) => statPath(join(folder, name))?.stats.size)}`;
      if (state !== last) this.#learn(job, folder, startedAt, isWhole);
      last = state;
    };
    this.#running.add(read);
    // A server goes on loading, and the files that it finds have to be watched.
    const follow = () => watch(folder, { persistent: false }, () => (timer ??= setTimeout(read, READ_AFTER_MS)));
    const watcher = isServer ? this.#orWarn(follow)?.on('error', () => {}) : undefined;
    return (code, wasEnded) => {
      watcher?.close();
      read(isServer ? wasEnded || code === 0 : !wasEnded && code === 0 && !isFocused(job));
      this.#running.delete(read);
      this.#orWarn(() => clearTrace(folder));
      if (this.#isClosed) this.close();
    };
  }

  /** Takes in what the running jobs have used so far. */
  catchUp(): void {
    for (const read of this.#running) read();
  }

  close(): void {
    this.#isClosed = true;
    if (this.#running.size === 0 && this.#setups.size > 0) this.#orWarn(() => remove(this.#folder));
  }

  #learn({ project, owner, paths }: TracedJob, folder: string, startedAt: number, isWhole: boolean): void {
    const rule = owner as Rule;
    const isServer = rule.directive === 'serve';
    const sees = (one: Rule, path: string) => project.sees(one, toRelative(project.cwd, path));
    const own = new Set(paths.map((path) => resolve(project.cwd, path)));
    const refreshers = project.rules.filter(({ directive }) => directive === 'refresh');
    const history = this.histories.of(project, rule);
    const trace = readTrace(folder, {
      isEntry: (path) => (rule.directive === 'test' ? own.has(path) : sees(rule, path)),
      // A server reads anew for each request what it sends, and what a `refresh` rule is for.
      isData: (path, isSent) => !isServer || !(isSent || refreshers.some((one) => sees(one, path))),
      written: history.written,
    });
    // A command that never loads its entry, as a compiler does not, tells nothing about it.
    const owners = [...new Set(trace.processes.flatMap(({ entries }) => entries))];
    if (owners.length === 0) return;
    const listed = trace.processes.flatMap(({ folders }) =>
      folders.map(([path]) => [path, listingOf(path, startedAt)]),
    );
    history.add({ ...trace, startedAt, isWhole, owners, listings: Object.fromEntries(listed) });
    this.#orWarn(() => history.save());
    this.host.learned(owners, isServer ? Math.max(startedAt, Date.now() - LONGEST_LAG_MS) : startedAt);
  }

  #setupOf({ project, owner, test }: TracedJob): Setup | undefined {
    if (!('imports' in owner && owner.imports && 'command' in owner)) return undefined;
    const key = `${project.keyOf(owner)} ${test?.worker ?? 0}`;
    const known = this.#setups.get(key);
    if (this.#isClosed || (this.#setups.has(key) && (!known || statPath(known.folder)))) return known;
    const command = expandScripts(wordsOf(owner), resolve(project.cwd, owner.dir));
    const named = owner.patterns.includes.map(({ fixed, segments }) => languageOf(segments.at(-1) ?? fixed));
    const language = named.find(Boolean) ?? (/python|py\.?test|\.py\b/.test(command) ? 'python' : 'javascript');
    // A warm vitest is one process for many runs.
    const isWarm = owner.warm && command.includes('vitest');
    const isTraced =
      language !== 'sass' && !isWarm && !SANDBOXED.test(command + project.environmentOf(owner.group).NODE_OPTIONS);
    this.#setups.set(key, undefined);
    if (isTraced) this.#orWarn(() => this.#setups.set(key, this.#install(project.cwd, language === 'python', key)));
    return this.#setups.get(key);
  }

  #install(cwd: string, isPython: boolean, key: string): Setup {
    const all = dirname(this.#folder);
    // A spotter that was killed has left its folder behind.
    for (const name of namesIn(all)) if (!isAlive(name)) remove(join(all, name));
    const folder = join(this.#folder, String([...this.#setups.keys()].indexOf(key)));
    const top = JSON.stringify(toSystem(withSlash(findRepository(cwd)?.top ?? cwd)));
    const program = readFileSync(new URL(isPython ? 'trace.py' : 'trace.cjs', import.meta.url), 'utf8');
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const copy = join(folder, isPython ? 'sitecustomize.py' : 'trace.cjs');
    writeFileSync(
      copy,
      program.replace('"SPOTTER_TOP"', () => top),
    );
    return { folder, variable: isPython ? 'PYTHONPATH' : 'NODE_OPTIONS' };
  }

  /** Trouble here never stops a run. */
  #orWarn<Value>(work: () => Value): Value | undefined {
    try {
      return work();
    } catch (error) {
      const what = `cannot note what commands load in ${this.histories.folder} (${codeOf(error) ?? messageOf(error)})`;
      if (!this.#hasWarned) this.host.warn(`${what}, so more may run. Set XDG_STATE_HOME to a writable folder.`);
      this.#hasWarned = true;
      return undefined;
    }
  }
}

function isFocused({ owner, command }: TracedJob): boolean {
  const count = (text: string) => text.match(FOCUSED)?.length ?? 0;
  return 'command' in owner && uses(owner.command, TEST_NAMES) && count(command.text) > count(wordsOf(owner));
}

function remove(folder: string): void {
  rmSync(folder, { recursive: true, force: true });
}
