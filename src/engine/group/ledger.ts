import { isServer, type Rule } from '../../directives/rules.js';
import type { Project } from '../../project/project.js';
import type { Servers } from '../../serving/servers.js';
import { Backlog } from './backlog.js';
import { Failures } from './failures.js';

/** What a group remembers from batch to batch: its servers, what fails, and what has yet to run. */
export class Ledger {
  readonly backlog = new Backlog();
  readonly failures = new Failures();

  constructor(
    readonly servers: Servers,
    readonly hasFailingTest: (rule: Rule) => boolean,
  ) {}

  get isBroken(): boolean {
    return this.failures.all.some(({ rule }) => rule.build) || this.servers.all.some(({ failure }) => failure);
  }

  /** The build steps that keep a server from starting: those that fail, or have yet to run. */
  unbuilt(server: Rule): Rule[] {
    return isServer(server) ? server.builds.filter((step) => this.failures.has(step) || this.backlog.has(step)) : [];
  }

  /** The failing rules for which a start of the server waits: its build steps, or else any that stand above it. */
  holdersOf(project: Project, server: Rule): Rule[] {
    if (!this.backlog.held.includes(server)) return [];
    const steps = this.unbuilt(server).filter((step) => this.failures.has(step));
    return steps.length > 0 ? steps : this.#failingAbove(project, server);
  }

  /** What a failure has held back for this rule, once nothing holds it any more. */
  release(project: Project, rule: Rule): ReturnType<Backlog['takeHeld']> {
    return this.backlog.has(rule) && !this.#holds(project, rule) ? this.backlog.takeHeld(rule) : undefined;
  }

  /** When the backlog next calls for a batch. */
  dueAt(project: Project): number | undefined {
    return this.backlog.held.some((rule) => !this.#holds(project, rule)) ? 0 : this.backlog.dueAt;
  }

  #holds(project: Project, rule: Rule): boolean {
    if (this.unbuilt(rule).length > 0 || this.#failingAbove(project, rule).length > 0) return true;
    return gatesOf(project, rule).some((other) => this.backlog.has(other));
  }

  #failingAbove(project: Project, rule: Rule): Rule[] {
    return gatesOf(project, rule).filter((other) =>
      other.directive === 'test'
        ? rule.directive !== 'test' && this.hasFailingTest(other)
        : this.failures.has(other) || this.servers.of(other)?.failure,
    );
  }
}

/** The rules whose failure keeps files from this one. */
function gatesOf(project: Project, rule: Rule): Rule[] {
  const rules = project.settings.continue ? [] : (project.blockOf(rule)?.rules ?? []);
  return rules.slice(0, rules.indexOf(rule));
}
