import { digest } from '../base/content.js';
import { basename, join } from '../base/paths.js';
import { stateFolderOf } from '../base/state.js';
import { printable } from '../base/text.js';
import { exclusionOf } from '../directives/patterns/patterns.js';
import type { Rule } from '../directives/rules.js';
import { type Emit, inGroup } from '../events.js';
import type { Project } from '../project/project.js';
import { isNeverSource } from '../watch/ignoring/built-in.js';
import { packageFiles, stepsBefore, variablesOf } from './context.js';
import { Snapshot } from './snapshot.js';
import { FingerprintStore } from './store.js';

/** Some files, with their digest. */
interface Reading {
  snapshot: Snapshot;
  digest: string;
}

/** What is known of one step while spotter runs. */
interface Known {
  inputs?: Reading;
  /** As its last passed or skipped run left them, which is what everything after the step has. */
  outputs?: Reading;
}

/** One turn of a step with `outputs`, from just before its commands. */
export interface Attempt {
  /** The step has neither passed nor been skipped since spotter started. */
  isFirst: boolean;
  /** Whether all is as it was when the step last passed. With `afterRestart`, a server that it needs counts as news. */
  isCurrent(afterRestart: boolean): boolean;
  /** Call in place of running the step. */
  skip(): Effect;
  /** Call before the step runs, so that a failure, a cancellation or a kill leaves no fingerprint. */
  begin(): void;
  /** Call when the step has passed, for these files or as a whole. `isSettled` is false if it owes another run. */
  pass(paths: string[] | undefined, isSettled: () => boolean): Promise<Effect>;
}

/** What a turn has done to the outputs. `rewritten` ones have the same bytes again. */
export type Effect = 'changed' | 'rewritten' | 'untouched';

/** Compares what steps read and write, from run to run and from start to start. */
export class Outputs {
  readonly #store: FingerprintStore;
  readonly #known = new Map<string, Known>();
  readonly #keys = new WeakMap<Rule, string>();
  /** Most steps share their lockfiles. */
  #packages: Snapshot | undefined;

  constructor(
    cwd: string,
    readonly emit: Emit,
  ) {
    const warn = (message: string) => emit({ type: 'warning', message });
    this.#store = new FingerprintStore(join(stateFolderOf(cwd), 'fingerprints.json'), warn);
  }

  async attempt(project: Project, rule: Rule): Promise<Attempt> {
    const key = this.#keyOf(project, rule);
    const known = this.#known.get(key) ?? {};
    this.#known.set(key, known);
    const earlier = stepsBefore(project, rule, false)?.map((step) => ({
      step,
      outputs: this.#known.get(this.#keyOf(project, step))?.outputs,
    }));
    const packages = await read(packageFiles(project, rule), this.#packages);
    this.#packages = packages.snapshot;
    const inputs = await read(inputsOf(project, rule), known.inputs?.snapshot);
    known.inputs = inputs;
    const before = await read(outputsOf(project, rule), known.outputs?.snapshot);
    const theirs = earlier?.map(({ outputs }) => outputs?.digest);
    const context = digest(JSON.stringify([project.shell, variablesOf(project, rule), packages.digest, theirs]));
    const last = this.#store.get(key);
    const isIntact = last?.context === context && last.outputs === before.digest;

    const settle = (after: Reading): Effect => {
      const isSame = known.outputs?.digest === after.digest && before.digest === after.digest;
      known.outputs = after;
      return !isSame ? 'changed' : after.snapshot.stamp === before.snapshot.stamp ? 'untouched' : 'rewritten';
    };
    return {
      isFirst: known.outputs === undefined,
      isCurrent: (afterRestart) =>
        isIntact && last.inputs === inputs.digest && (!afterRestart || stepsBefore(project, rule, true) !== undefined),
      skip: () => settle(before),
      begin: () => this.#store.set(key),
      pass: async (paths, isSettled) => {
        const after = await read(outputsOf(project, rule), before.snapshot);
        const effect = settle(after);
        if (this.#warnOfMissing(rule, after.snapshot)) return 'changed';
        const ran = new Set(paths);
        const isComplete = !paths || isIntact || [...inputs.snapshot.files.keys()].every((path) => ran.has(path));
        // Equal bytes are not enough here, since the step may have read another version in between.
        const isUntouched = () =>
          inputsOf(project, rule).stamp === inputs.snapshot.stamp &&
          packageFiles(project, rule).stamp === packages.snapshot.stamp &&
          earlier?.every(({ step, outputs }) => outputsOf(project, step).stamp === outputs?.snapshot.stamp);
        // The files that a step imports are not among its patterns.
        if (isComplete && !rule.imports && isSettled() && isUntouched()) {
          this.#store.set(key, { context, inputs: inputs.digest, outputs: after.digest });
        }
        return effect;
      },
    };
  }

  #keyOf(project: Project, rule: Rule): string {
    const key = this.#keys.get(rule) ?? digest(project.keyOf(rule));
    this.#keys.set(rule, key);
    return key;
  }

  #warnOfMissing({ outputs = [], origin, group, dir }: Rule, { files }: Snapshot): boolean {
    const paths = [...files.keys()];
    const missing = outputs.filter(
      ({ patterns }) => !paths.some((path) => patterns.includes.some((one) => one.match(path))),
    );
    for (const { text } of missing) {
      const remedy = `Name what it writes, by its path from ${dir || 'the current folder'}, or remove that from "outputs".`;
      const message = printable(`${origin}: the step passed, but did not write ${text}. ${remedy}`);
      this.emit({ type: 'warning', ...inGroup(group), message });
    }
    return missing.length > 0;
  }
}

async function read(snapshot: Snapshot, earlier: Snapshot | undefined): Promise<Reading> {
  return { snapshot, digest: await snapshot.digest(earlier) };
}

/** From the disk, since the watcher may not have caught up. */
function inputsOf(project: Project, rule: Rule): Snapshot {
  const snapshot = new Snapshot(project.cwd);
  const interests = [project.interestOf(rule) ?? []].flat();
  const wants = (path: string, isFolder: boolean) =>
    isFolder ? project.scope.reaches(path, interests) : project.sees(rule, path);
  for (const pattern of rule.patterns.includes) snapshot.addMatches(pattern, wants);
  return snapshot;
}

function outputsOf({ cwd }: Project, { outputs = [] }: Rule): Snapshot {
  const snapshot = new Snapshot(cwd);
  for (const { patterns } of outputs) {
    for (const pattern of patterns.includes) {
      // `dist/` holds all that is below it, but `*.css` is not meant for installed packages.
      const isWhole = /^\*\*?$/.test(pattern.segments.join('/'));
      snapshot.addMatches(pattern, (path, isFolder) =>
        isFolder ? isWhole || !isNeverSource(basename(path)) : !exclusionOf(patterns, path),
      );
    }
  }
  return snapshot;
}
