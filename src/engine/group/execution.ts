import { pathsOf } from '../../base/change.js';
import { Contents } from '../../base/content.js';
import { listSome } from '../../base/text.js';
import { isServer, type Rule } from '../../directives/rules.js';
import { causesOfMatch, matchRules } from '../../project/match.js';
import { type Batch, causesOf, hasWork, isWhole, type Work, workFor } from '../plan/work.js';
import { Ahead, isAmong } from './ahead.js';
import { InPlay } from './in-play.js';
import { Restarts } from './restarts.js';
import type { Stage } from './stage.js';
import { Steps } from './steps.js';

// Reading more would delay the step by more than a second run of a formatter takes.
const MOST_REMEMBERED = 500;

/** Runs one batch: a group's rules in order, each over the files still in play. */
export class Execution {
  readonly ahead: Ahead;
  readonly #steps: Steps;
  readonly #restarts: Restarts;
  /** The `watch` rules that have had their turn. */
  readonly #ran: Rule[] = [];
  #current: Rule | undefined;
  #cancelled = false;

  constructor(
    readonly batch: Batch,
    readonly stage: Stage,
  ) {
    this.ahead = new Ahead(batch, stage);
    this.#steps = new Steps(stage, batch);
    this.#restarts = new Restarts(stage, (message) => this.#trace(message));
  }

  /** `silent` if it only brings servers up, which is no batch to speak of. */
  get extent(): 'empty' | 'silent' | 'full' {
    const works = this.ahead.all;
    if (works.length === 0) return 'empty';
    return works.every(({ force, matches }) => force === 'ensure' && matches.length === 0) ? 'silent' : 'full';
  }

  /** The rules that have their turn, or have yet to. */
  get rules(): Rule[] {
    return [...(this.#current ? [this.#current] : []), ...this.ahead.all.map(({ rule }) => rule)];
  }

  /** Whether a build step or a server has its turn, or has yet to. */
  get isBuilding(): boolean {
    return this.rules.some((rule) => rule.build || isServer(rule));
  }

  async run(): Promise<void> {
    const { group, ledger, runner } = this.stage;
    for (const block of group.blocks) {
      const inPlay = new InPlay(ledger.backlog);
      let isCut = false;
      for (const rule of block.rules) {
        if (runner.halted || this.#cancelled) return;
        const work = this.ahead.take(rule);
        if (!work) continue;
        this.#current = rule;
        // The next batch takes the rest, together with the news.
        if (isCut) ledger.backlog.defer(inPlay.admit(work));
        else isCut = !(await this.#runRule(work, inPlay));
      }
    }
    this.#current = undefined;
  }

  /** Call when there may be news. Cancels the running rule if it asks for that, and one of them is for it. */
  offer(): void {
    const { project, group, sources, news } = this.stage;
    const rule = this.#current;
    if (rule && isServer(rule)) this.#restarts.offer(rule);
    if (!rule?.interrupt || news.isLast) return;
    const newer = workFor(project, group, { cause: 'request', changes: news.changes() }, sources);
    if (newer.some((work) => work.rule === rule) || (rule.build && news.outdates())) this.#steps.interrupt(rule);
  }

  skipRestOfRule(): void {
    this.#steps.skipRest();
  }

  /** Nothing more is started. */
  cancel(): void {
    this.#cancelled = true;
    this.#steps.skipRest();
    this.#restarts.abandon();
  }

  /** Drops the tests of the later rules, and returns their paths. */
  dropTests(): string[] {
    return this.#steps.dropTests(this.ahead.all.flatMap(({ tests }) => tests));
  }

  /** False if the rest of the block must wait for the next batch. */
  async #runRule(planned: Work, inPlay: InPlay): Promise<boolean> {
    const { ledger, group, rebuilt } = this.stage;
    const { rule } = planned;
    if (this.#judgesOnce(rule)) await this.#putOffRewritten(planned, inPlay);
    const admitted = inPlay.admit(planned);
    if (admitted !== planned) this.#traceSkipped(planned, admitted);
    if (!hasWork(admitted)) return true;
    if (isServer(rule)) return this.#restarts.run(admitted, inPlay);

    const work = ledger.failures.withFellows(admitted);
    const forgetRewrites = this.#rememberInputs(work);
    const passed = await this.#steps.run(work, inPlay);
    if (rule.directive === 'watch') this.#ran.push(rule);
    await forgetRewrites?.();
    this.ahead.touch(work);
    if (rule.build && passed) {
      rebuilt();
      const restart = {
        matches: passed,
        tests: [],
        at: performance.now(),
        ...(work.force && { force: 'run' as const }),
      };
      const servers = group.rules.filter((other) => isServer(other) && other.builds.includes(rule));
      this.ahead.add(servers.map((server) => ({ ...restart, rule: server })));
    }
    const letsJoin = group.rules.at(-1) !== rule && (rule.build || group.name !== '');
    this.#restarts.isBehind = !letsJoin;
    return !letsJoin || this.#catchUp(rule);
  }

  /** Build steps and servers see to that themselves. Above the first group, a `watch` rule runs for every save. */
  #judgesOnce(rule: Rule): boolean {
    if (this.#ran.length === 0 || this.stage.news.isLast || rule.build || isServer(rule)) return false;
    return rule.directive === 'test' || rule.group !== '';
  }

  /** A file that a formatter above has rewritten comes again for all rules, so the later ones wait for that batch. */
  async #putOffRewritten(work: Work, inPlay: InPlay): Promise<void> {
    const { project, news } = this.stage;
    await news.gather();
    const isOwn = isAmong(causesOf(work));
    const above = this.#ran.filter((rule) => project.blockOf(rule) === project.blockOf(work.rule));
    for (const { rule, matches } of matchRules(project, above, news.changes()))
      inPlay.putOff(rule, matches.flatMap(causesOfMatch).filter(isOwn));
  }

  /** A formatter may write a file back as it was, which outdates no build. Returns the function that drops such changes. */
  #rememberInputs({ rule, matches }: Work): (() => Promise<void>) | undefined {
    const { project, news } = this.stage;
    if (!rule.build || isWhole(rule) || matches.length > MOST_REMEMBERED) return undefined;
    const waited = isAmong(pathsOf(news.changes()));
    const contents = new Contents(project.cwd);
    contents.remember(matches.map(({ change }) => change).filter(({ path }) => !waited(path)));
    return async () => {
      await news.gather();
      news.take(news.changes().filter((change) => contents.isUnchanged(change)));
    };
  }

  /** Lets what a step has written join the batch for the later rules. False if a build step must run again first. */
  async #catchUp(last: Rule): Promise<boolean> {
    const { project, group, sources, news } = this.stage;
    await news.gather();
    if (!news.isLast && news.outdates()) return false;
    const newer = news.changes();
    if (newer.length === 0) return true;
    const past = group.rules.slice(0, group.rules.indexOf(last) + 1);
    const missed = group.blocks
      .flatMap(({ rules }) => matchRules(project, rules, newer))
      .filter(({ rule, matches }) => matches.length > 0 && past.includes(rule));
    const isStale = missed.some(({ rule }) => rule.build && project.blockOf(rule) === project.blockOf(last));
    if (isStale && !news.isLast) return false;
    // What a past rule has missed comes again in the next batch, for all rules.
    const stays = isAmong(news.isLast ? [] : missed.flatMap(({ matches }) => matches.flatMap(causesOfMatch)));
    const joining = newer.filter(({ path, from = path }) => !stays(path) && !stays(from));
    news.take(joining);
    const works = workFor(project, group, { cause: this.batch.cause, changes: joining }, sources);
    this.ahead.add(works.filter(({ rule }) => !past.includes(rule)));
    return true;
  }

  #traceSkipped(planned: Work, admitted: Work): void {
    const runs = isAmong(causesOf(admitted));
    const skipped = causesOf(planned).filter((path) => !runs(path));
    if (skipped.length > 0)
      this.#trace(`${planned.rule.origin} skips ${listSome(skipped)}: an earlier rule did not pass`);
  }

  #trace(message: string): void {
    if (this.stage.project.settings.debug) this.stage.runner.emit({ type: 'debug', message });
  }
}
