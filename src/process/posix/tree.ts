import { basename } from '../../base/paths.js';
import { isForUser, isSharedDaemon } from './opened.js';
import type { ProcessInfo } from './process-table.js';
import { processes } from './table.js';
import { newTag } from './tag.js';

// Bounds the freezing of a tree with members that cannot be signalled.
const MOST_FREEZE_ROUNDS = 20;
const SHELL = /^(sh|[abd]+sh|zsh|[lm]?ksh\d*|busybox|fish)(-[\d.]+)?$/;

/** Enough to find a command's processes, also from another process. */
export interface TreeKey {
  /** Left out once the command has exited, because its id may then be given to another process. */
  pid?: number;
  /** That process is the host of a terminal, and the command is its child. */
  hosted?: boolean;
  /** Stands in the environment of every descendant, even one that has left its parent and its session. */
  marker: string;
  /** Finds those that have lost their environment as well. */
  tag: number;
  /** No member is older. */
  born: number;
}

let self: { id: string; born: number } | undefined;
let count = 0;

export function newTreeKey(table = processes): TreeKey {
  self ??= { id: `${process.pid}.${Date.now().toString(36)}`, born: table.some([process.pid])[0]?.born ?? 0 };
  return { marker: `:${self.id}.${++count}:`, tag: newTag(), born: self.born };
}

/** A command and all that it has started, apart from what it has opened for the user and shared daemons. */
export class ProcessTree {
  /** Every process that a scan has found in it. */
  readonly seen = new Set<number>();
  #members: ProcessInfo[] = [];
  /** A host that has outlived its command is no longer a member. */
  #lingering: number | undefined;
  /** By id and birth. A process is examined once. */
  readonly #verdicts = new Map<string, 'member' | 'stranger' | 'opened'>();

  constructor(
    readonly key: TreeKey,
    readonly table = processes,
  ) {}

  /** Call when the command has exited. With `remember`, what is left of its session still counts as the tree. */
  forgetLeader(remember: boolean, lingers = false): void {
    if (lingers) this.#lingering = this.key.pid;
    if (remember) this.scan();
    this.key.pid = undefined;
  }

  kill(): void {
    send(this.freeze(), 'SIGKILL');
  }

  /** Stops members, so that none can fork a child that a signal would miss. Returns all members. */
  freeze(which: (member: ProcessInfo) => boolean = () => true): ProcessInfo[] {
    const frozen = new Set<number>();
    for (let round = 0; round < MOST_FREEZE_ROUNDS; round++) {
      const moving = this.scan().filter((member) => !frozen.has(member.pid) && which(member));
      if (moving.length === 0) break;
      for (const { pid } of moving) frozen.add(pid);
      send(moving, 'SIGSTOP');
    }
    return this.#members;
  }

  /** Children first, or a parent would learn that they had been stopped. */
  thaw(members = this.scan()): void {
    send([...members].reverse(), 'SIGCONT');
  }

  isAlive(): boolean {
    return this.stillLiving().length > 0 || this.scan().length > 0;
  }

  /** Those of the last scan that are still there. Much cheaper than a scan. */
  stillLiving(): ProcessInfo[] {
    const living = this.table.some(this.#members.map(({ pid }) => pid).filter((pid) => pid !== this.#lingering));
    return living.filter((info) => this.#verdicts.get(identify(info)) === 'member');
  }

  isShell(info: ProcessInfo): boolean {
    return SHELL.test(basename(this.table.program(info)));
  }

  /** The members, each after its parent. */
  scan(): ProcessInfo[] {
    const young = this.table
      .bornSince(this.key.born)
      .filter(({ pid }) => pid !== process.pid && pid !== this.#lingering);
    const pids = new Set(young.map(({ pid }) => pid));
    const members: ProcessInfo[] = [];
    const visit = (info: ProcessInfo, memberAbove?: ProcessInfo) => {
      const verdict = this.#judge(info, memberAbove);
      this.#verdicts.set(identify(info), verdict);
      if (verdict === 'member') members.push(info);
      for (const child of young.filter(({ parent }) => parent === info.pid)) {
        // It stays the user's even if its parent ends.
        if (verdict === 'opened') this.#verdicts.set(identify(child), 'opened');
        visit(child, verdict === 'member' ? info : undefined);
      }
    };
    for (const info of young) if (!pids.has(info.parent)) visit(info);
    for (const { pid } of members) this.seen.add(pid);
    this.#members = members;
    return members;
  }

  #judge(info: ProcessInfo, parent: ProcessInfo | undefined): 'member' | 'stranger' | 'opened' {
    const { pid: leader, hosted, marker, tag } = this.key;
    const known = this.#verdicts.get(identify(info));
    if (known === 'member' || known === 'opened') return known;
    if (info.pid === leader || (hosted && info.parent === leader)) return 'member';
    const isMarked = () =>
      (this.table.tag?.(info) ?? Number.NaN) === tag || this.table.environment(info).join().includes(marker);
    if (!parent && info.session !== leader && (known === 'stranger' || !isMarked())) return 'stranger';
    if (info.session !== (parent?.session ?? leader) && isSharedDaemon(this.table, info)) return 'opened';
    const inScript = parent !== undefined && parent.session === info.session && this.isShell(parent);
    return isForUser(this.table, info, inScript) ? 'opened' : 'member';
  }
}

function identify({ pid, born }: ProcessInfo): string {
  return `${pid}.${born}`;
}

export function send(members: ProcessInfo[], signal: NodeJS.Signals): void {
  for (const { pid } of members) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended, or belongs to another user.
    }
  }
}
