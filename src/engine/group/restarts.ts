import { isServer, isSimpleServer, type Rule } from '../../directives/rules.js';
import { causesOfMatch, matchRules, type RuleMatches } from '../../project/match.js';
import type { Server } from '../../serving/server.js';
import { causesOf, type Work } from '../plan/work.js';
import type { InPlay } from './in-play.js';
import type { Stage } from './stage.js';

/** The servers' turns in one batch. None starts on a build that fails, or that newer changes have outdated. */
export class Restarts {
  /** A command has run since the news were last gathered. */
  isBehind = false;
  #abandon: (() => void) | undefined;

  constructor(
    readonly stage: Stage,
    readonly trace: (message: string) => void,
  ) {}

  /** False if the rest of the block must wait for the next batch. */
  async run(work: Work, inPlay: InPlay): Promise<boolean> {
    const { project, ledger, rebuilt } = this.stage;
    const { rule, matches, force } = work;
    const server = ledger.servers.of(rule);
    const holdLaterRules = () => {
      if (!project.settings.continue) inPlay.takeOut(rule, 'broken', force ? undefined : causesOf(work));
      return true;
    };
    // Such as a build's output, which was complete before the server started.
    const isNews = server && matches.length > 0 && (work.at ?? Infinity) >= server.startedAt;
    if (!server || (!isNews && !force)) {
      this.trace(`${rule.origin} is not restarted: it started after these changes`);
      return true;
    }

    const isRestart = isNews || force === 'run';
    if (isRestart || !server.isUp) {
      const [step] = ledger.unbuilt(rule);
      if (step) {
        this.trace(`${rule.origin} is not started: the build step at ${step.origin} has not passed`);
        ledger.backlog.hold(work);
        return holdLaterRules();
      }
      if (!(await this.#restart(server, work))) return isSimpleServer(rule);
      // It now has the saves that a failing test was keeping from it.
      const holders = ledger.holdersOf(project, rule);
      if (holders.length > 0 && holders.every(({ directive }) => directive === 'test')) ledger.backlog.takeHeld(rule);
      if (isRestart) rebuilt();
    }
    if (server.isStarting && !(await this.#awaitReady(server))) {
      // With a time, so that the news restart it only if they are newer than it is.
      ledger.backlog.defer({ rule, matches: [], tests: [], force: 'ensure', at: 0 });
      return false;
    }
    return !server.failure || holdLaterRules();
  }

  /** Stops waiting for a server to be ready if the news would restart it anyway, or must not be kept waiting. */
  offer(server: Rule): void {
    const { news } = this.stage;
    if (!this.#abandon || news.isLast) return;
    const isConcerned = () =>
      this.#matchRules(server).some(({ rule, matches }) => matches.length > 0 && (rule.build || isServer(rule)));
    if (news.presses() || news.outdates() || isConcerned()) this.abandon();
  }

  abandon(): void {
    this.#abandon?.();
  }

  /** False if it is put off, since it would be out of date as soon as it had started. */
  async #restart(server: Server, work: Work): Promise<boolean> {
    const { ledger, group } = this.stage;
    const stop = async () => (await Promise.all([server.stop(), ledger.servers.makeWay()])).includes(true);
    let isCurrent = await this.#isCurrent(work.rule);
    if (isCurrent && (await stop()) && server.rule.builds.length + group.needs.length + group.env.length > 0) {
      // Stopping may take seconds.
      this.isBehind = true;
      isCurrent = await this.#isCurrent(work.rule);
    }
    if (isCurrent) await server.start(causesOf(work));
    else ledger.backlog.defer(work);
    return isCurrent;
  }

  /** False if newer work will not wait for it. */
  async #awaitReady(server: Server): Promise<boolean> {
    const abandoned = new Promise<void>((resolve) => (this.#abandon = resolve));
    this.offer(server.rule);
    await Promise.race([server.settled(), abandoned]);
    this.#abandon = undefined;
    this.isBehind = true;
    return !server.isStarting;
  }

  /** False if the news call for one of its build steps, or for a rule above it and then for the server itself. */
  async #isCurrent(server: Rule): Promise<boolean> {
    const { news } = this.stage;
    if (news.isLast) return true;
    if (this.isBehind) await news.gather();
    this.isBehind = false;
    const steps = this.#matchRules(server);
    const own = new Set(steps.pop()?.matches.flatMap(causesOfMatch));
    const builds = isServer(server) ? server.builds : [];
    const outdates = ({ rule, matches }: RuleMatches) =>
      matches.some(
        (match) => builds.includes(rule) || (!isServer(rule) && causesOfMatch(match).some((path) => own.has(path))),
      );
    return !news.outdates() && !steps.some(outdates);
  }

  /** The news for the rules down to a server. */
  #matchRules(server: Rule): RuleMatches[] {
    const { project, news } = this.stage;
    const rules = project.blockOf(server)?.rules ?? [];
    return matchRules(project, rules.slice(0, rules.indexOf(server) + 1), news.changes());
  }
}
