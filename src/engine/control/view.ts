import type { Rule } from '../../directives/rules.js';
import type { Runner } from '../../exec/runner.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Server } from '../../serving/server.js';
import { type Failure, failuresOf } from '../group/failures.js';
import type { Group } from '../group/group.js';
import type { Groups } from '../group/groups.js';
import { mayConcern } from '../group/routing.js';
import { holdersOf, owedMarks } from '../plan/next-run.js';
import { isAtRest } from '../plan/state.js';

/** Where a rule stands with the saves so far. `held` if the rule owes a run that a failure keeps it from. */
export type Progress = 'current' | 'coming' | 'held' | 'failed';

/** What the proxy and the spares may know of a group. */
export interface GroupView {
  readonly spec: GroupSpec;
  readonly servers: readonly Server[];
  /** The group's `start` commands have passed. */
  readonly hasStarted: boolean;
  progressOf(rule: Rule): Progress;
  /** With their output. */
  failures(): Failure[];
}

/** The engine for those who only read. The view keeps no account of its own, so it cannot fall out of step. */
export class EngineView {
  readonly #groups: Groups;

  constructor(groups: Groups) {
    this.#groups = groups;
  }

  get project(): Project {
    return this.#groups.project;
  }

  get runner(): Runner {
    return this.#groups.runner;
  }

  /** The servers of all groups. */
  get servers(): Server[] {
    return this.#groups.servers;
  }

  /** The files that the rules see, sorted. */
  files(): string[] {
    return this.#groups.feed.files();
  }

  /** A group, and then all that it names through `edges`, directly or not. */
  upstream(name: string, edges: (spec: GroupSpec) => string[] = () => []): GroupView[] {
    return this.#groups.upstream([name], edges).map(viewOf);
  }

  /** Resolves when every save so far that may reach these rules counts for `progressOf`. */
  flush(parts: { spec: GroupSpec; rules: Rule[] }[]): Promise<void> {
    const { project } = this;
    const followsImports = parts.some(({ rules }) => rules.some((rule) => rule.imports));
    // Nothing is known of the rules of a reload.
    const concerns = (path: string) =>
      this.project !== project || parts.some(({ spec, rules }) => mayConcern(project, spec, rules, path));
    return this.#groups.feed.flush(concerns, true, followsImports, false);
  }
}

function viewOf(group: Group): GroupView {
  const { spec, servers } = group.rules;
  return {
    spec,
    servers: servers.all,
    hasStarted: group.hasBegun && group.setup.state.kind === 'passed',
    progressOf: (rule) => progressOf(group, rule),
    failures: () => (group.isSwitchedOff ? [switchedOff(group)] : failuresOf(group, true)),
  };
}

/** A request for a stopped server is refused, and not held. */
function switchedOff({ name }: Group): Failure {
  const reason = `"spotter restart ${name}" starts it again`;
  return {
    group: name,
    directive: 'start',
    rule: 'stopped',
    command: `spotter stop ${name}`,
    paths: [],
    reason,
    output: '',
  };
}

function progressOf(group: Group, rule: Rule): Progress {
  const record = group.rules.recordOf(rule);
  if (!record || group.isSwitchedOff) return 'current';
  if (record.run) return 'coming';
  const conditions = group.conditions();
  const isOwed = !group.hasBegun || owedMarks(record, conditions).length > 0;
  if (!isOwed) return record.failures.length > 0 ? 'failed' : 'current';
  const marks = [...record.marks.values()];
  const isHeld =
    marks.every(({ state }) => state !== 'new') && holdersOf(group.rules.records, record, conditions).length > 0;
  return isAtRest(group.state) || isHeld ? 'held' : 'coming';
}
