import type { Task } from '../directives/rules.js';
import { inGroup } from '../events.js';
import type { Project } from '../project/project.js';
import { type Card, otherCards, writeCard } from '../remote/cards.js';
import { claimOf, describeStack, hasServersOrStops, includesStack } from '../remote/stack.js';
import { lockStart } from '../remote/start-lock.js';
import type { Session } from '../session.js';
import { groupOfCaller } from './find.js';

/** The variable that tells a spotter that `--detach` has started it. */
export const DETACHED = 'SPOTTER_DETACHED';

/**
 * Joins a spotter that runs this stack already, and then resolves with the exit code. Otherwise this process is to
 * run it, and calls `unlock` once its card is up.
 */
export async function joinOrLock(project: Project, detached: boolean): Promise<number | { unlock(): void }> {
  const stack = describeStack(project, detached);
  const tried = new Set<number>();
  const mustNotDouble = detached || hasServersOrStops(project);
  // A spotter that attached to the one that has started it would print its own output without end.
  const mayJoin = ({ pid }: Card) => !tried.has(pid) && (detached || groupOfCaller(pid) === undefined);
  const isSame = (card: Card) => (mustNotDouble || card.detached) && includesStack(card, stack) && mayJoin(card);
  for (;;) {
    const unlock = mustNotDouble ? await lockStart(project.cwd) : () => {};
    const card = (await otherCards(project.cwd)).find(isSame);
    if (!card) return { unlock };
    unlock();
    const { attach } = await import('./commands/attach.js');
    const outcome = await attach(project, card, detached);
    if (outcome !== undefined) return outcome;
    tried.add(card.pid);
  }
}

/** Keeps a session's card true, and keeps the session from running the `stop` commands of another's groups. */
export class Sharing {
  #socket: string | undefined;
  readonly #released = new Set<string>();

  constructor(
    readonly session: Session,
    readonly detached = false,
  ) {
    session.runner.options.mayStop = (task) => this.#mayStop(task);
    session.on('reload', () => this.#update());
    session.on('group', ({ group, state }) => state !== 'stopped' && this.#released.delete(group) && this.#update());
  }

  readonly putUpCard = (socket: string): void => {
    this.#socket = socket;
    this.#update();
  };

  #update(): void {
    if (!this.#socket) return;
    const stack = describeStack(this.session.project, this.detached);
    writeCard(this.#socket, { ...stack, claims: stack.claims.filter((claim) => !this.#released.has(claim)) });
  }

  async #mayStop(task: Task): Promise<boolean> {
    const { session } = this;
    const claim = claimOf(task);
    // Before it looks, so that two spotters that stop together do not each leave the command to the other.
    const isStopped = session.status().some(({ name, state }) => name === task.group && state === 'stopped');
    if ((session.runner.halted || isStopped) && this.#released.add(claim)) this.#update();
    const other = (await otherCards(session.cwd)).find(({ claims }) => claims.includes(claim));
    const message = `${task.origin}: this "stop" command is left to the other spotter here (pid ${other?.pid})`;
    if (other) session.emit({ type: 'warning', ...inGroup(task.group), message });
    return !other;
  }
}
