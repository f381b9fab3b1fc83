import { constants } from 'node:os';
import { basename } from '../../base/paths.js';
import type { ProcessInfo, Streams } from './process-table.js';
import { type ProcessTree, send } from './tree.js';

// The reader of a pipe ends by itself when its writer has, and must get to pass on the last words.
const READER_MS = 250;
// By then a program has passed the signal on, if it is going to.
const PASSING_MS = 100;
// A shell that runs for longer is busy with a loop.
const STARTING_MS = 300;
// These count on the terminal to send Ctrl-C to their children too.
const WAITS_OUT_SIGINT = /^(go|g?make|uv)$/;
const SIGNALS_ITS_TREE = /^(conc(urrently)?|nodemon)(\.js)?$/;

/**
 * Sends each member of a tree the signal once at most, when its turn has come:
 *
 * - a program at once, and with it the shells around it, since they pass nothing on;
 * - its helpers once it has ended, or plainly does nothing but wait for them;
 * - the reader of a pipe a little after the writers have ended, once it has nothing to do;
 * - what had left the command before, such as a daemon, last.
 */
export class GracefulStop {
  #members: ProcessInfo[] = [];
  #detached: Set<number> | undefined;
  readonly #due = new Set<number>();
  readonly #asked = new Map<number, { at: number; wakings: number }>();
  /** For each program below one that has been asked: that launcher, and how often it had woken by then. */
  readonly #launched = new Map<number, { launcher: number; wakings: number | undefined }>();
  /** The arguments of the shells that had to be frozen while they ran. */
  readonly #interrupted = new Map<number, string>();
  readonly #streams = new Map<number, Streams>();
  readonly #lastFed = new Map<number, number>();
  readonly #begun = performance.now();
  readonly #host: number | undefined;

  constructor(
    readonly tree: ProcessTree,
    readonly signal: NodeJS.Signals,
  ) {
    this.#host = tree.key.hosted ? tree.key.pid : undefined;
  }

  advance(): 'ended' | 'asked' | 'waiting' {
    const members = this.#detached ? this.#rescan() : this.#freezeShells();
    if (members) this.#survey(members);
    else if (!this.#detached) return 'waiting';
    if (this.#members.length === 0) return 'ended';
    this.#forgetReplaced();
    const before = this.#asked.size;
    for (const member of this.#members) {
      if (this.#waitsInVain(member)) this.#makeDue(this.#childrenOf(member));
      if (this.#due.has(member.pid) && !this.#asked.has(member.pid) && !this.#isFed(member)) this.#ask(member);
    }
    if (members) this.tree.thaw(members);
    return this.#asked.size > before ? 'asked' : 'waiting';
  }

  askAll(): void {
    const members = this.tree.freeze();
    send(
      members.filter(({ pid }) => !this.#asked.has(pid) && pid !== this.#host),
      this.signal,
    );
    this.tree.thaw(members);
  }

  /** Undefined while one is on its way to a program, since it would forget a signal that came now. */
  #freezeShells(): ProcessInfo[] | undefined {
    const patient = performance.now() - this.#begun < STARTING_MS;
    let starting = false;
    const members = this.tree.freeze((member) => {
      if (!this.tree.isShell(member)) return false;
      starting ||= patient && member.running;
      if (!patient && member.running) this.#interrupted.set(member.pid, this.#argsOf(member));
      return !(patient && member.running);
    });
    return starting ? undefined : members;
  }

  /** Undefined until a member has ended. */
  #rescan(): ProcessInfo[] | undefined {
    return this.tree.stillLiving().length < this.#members.length ? this.tree.scan() : undefined;
  }

  #survey(members: ProcessInfo[]): void {
    const { tree } = this;
    const first = !this.#detached;
    this.#members = members;
    const pids = new Set(this.#members.map(({ pid }) => pid));
    if (this.#members.some(({ pid }) => !this.#streams.has(pid))) {
      const streams = tree.table.streams(this.#members);
      for (const pid of pids) this.#streams.set(pid, streams.get(pid) ?? []);
    }
    const roots = this.#members.filter(({ pid, parent }) => !pids.has(parent) && pid !== this.#host);
    this.#detached ??= new Set(roots.map(({ pid }) => pid).filter((pid) => pid !== tree.key.pid));
    const host = first && this.#members.find(({ pid }) => pid === this.#host);
    if (host) {
      const commands = this.#childrenOf(host);
      // It would start the command only now.
      if (commands.length === 0) send([host], 'SIGKILL');
      this.#makeDue(commands);
    }
    this.#makeDue(roots.filter((root) => !this.#detached?.has(root.pid) && !this.#seemsTold(root)));
    if (!this.#members.some(({ pid }) => this.#due.has(pid) && !this.#lastFed.has(pid))) this.#makeDue(roots);
  }

  #ask(member: ProcessInfo): void {
    this.#asked.set(member.pid, { at: performance.now(), wakings: this.#wakingsBelow(member) });
    this.#makeDue(this.#leftUntoldBy(member));
    // Any other would not outlive the signal.
    const catchers = this.#programsBelow(member).filter(({ catches }) => has(catches, this.signal));
    for (const below of catchers.filter((one) => this.#mayReach(member, one)))
      this.#launched.set(below.pid, { launcher: member.pid, wakings: this.tree.table.wakings?.(below) });
    send([member], this.signal);
  }

  /** Most launchers signal only their own child. One that puts it in a group of its own means to signal that group. */
  #mayReach(launcher: ProcessInfo, program: ProcessInfo): boolean {
    if (this.tree.isShell(launcher)) return false;
    const words = () => this.tree.table.argv(launcher).slice(0, 2);
    return program.group !== launcher.group || words().some((word) => SIGNALS_ITS_TREE.test(basename(word)));
  }

  /**
   * For a program that has lost the shell above it. A launcher that has signalled it too has woken it, and stays
   * until it has ended.
   */
  #seemsTold(orphan: ProcessInfo): boolean {
    const { launcher, wakings } = this.#launched.get(orphan.pid) ?? {};
    if (wakings === undefined) return false;
    const hasWoken = orphan.running || this.tree.table.wakings?.(orphan) !== wakings;
    return hasWoken && this.#members.some(({ pid }) => pid === launcher);
  }

  /** A shell that was caught on its way to a program has forgotten the signal, so that program is yet to be asked. */
  #forgetReplaced(): void {
    for (const member of this.#members) {
      const args = this.#interrupted.get(member.pid);
      if (args === undefined || [args, ''].includes(this.#argsOf(member))) continue;
      this.#interrupted.delete(member.pid);
      this.#asked.delete(member.pid);
    }
  }

  #argsOf(member: ProcessInfo): string {
    return this.tree.table.argv(member).join('');
  }

  #leftUntoldBy(member: ProcessInfo): ProcessInfo[] {
    const children = this.#childrenOf(member);
    if (children.length === 0 || has(member.ignores, this.signal)) return children;
    if (this.tree.isShell(member)) return this.#traps(member) ? this.#foregroundOf(member) : children;
    if (this.signal === 'SIGINT' && WAITS_OUT_SIGINT.test(basename(this.tree.table.program(member)))) return children;
    // npm passes the signal to its shell, where a trap would wait for the command in the foreground.
    const shells = children.filter((child) => this.#traps(child) && this.tree.isShell(child));
    return shells.flatMap((shell) => this.#foregroundOf(shell));
  }

  #traps({ catches }: ProcessInfo): boolean {
    return this.signal === 'SIGINT' || has(catches, this.signal);
  }

  /** The others are left to the trap. A script starts them with SIGQUIT ignored, and /dev/null as their input. */
  #foregroundOf(shell: ProcessInfo): ProcessInfo[] {
    const hasInput = ({ pid }: ProcessInfo) => this.#streams.get(pid)?.[0] !== '/dev/null';
    return this.#childrenOf(shell).filter(
      (child) => !has(child.ignores, 'SIGQUIT') && (hasInput(child) || !hasInput(shell)),
    );
  }

  #isFed(reader: ProcessInfo): boolean {
    const input = this.#streams.get(reader.pid)?.[0];
    if (!input?.startsWith('pipe:')) return false;
    const own = [reader, ...this.#descendantsOf(reader)];
    const writes = (member: ProcessInfo) => this.#streams.get(member.pid)?.includes(input, 1) && !own.includes(member);
    if (this.#members.some(writes)) this.#lastFed.set(reader.pid, performance.now());
    const fedAt = this.#lastFed.get(reader.pid);
    if (fedAt === undefined) return false;
    // On a busy machine, it may not have had its turn yet.
    return performance.now() - fedAt < READER_MS || this.tree.table.some([reader.pid]).some(({ running }) => running);
  }

  #waitsInVain(member: ProcessInfo): boolean {
    const asked = this.#asked.get(member.pid);
    if (!asked || performance.now() - asked.at < PASSING_MS) return false;
    return this.tree.table.waitsForChild?.(member) === true && this.#wakingsBelow(member) === asked.wakings;
  }

  /** Shells are left out, because freezing has woken them. */
  #wakingsBelow(member: ProcessInfo): number {
    return this.#programsBelow(member).reduce((sum, info) => sum + (this.tree.table.wakings?.(info) ?? 0), 0);
  }

  #programsBelow(member: ProcessInfo): ProcessInfo[] {
    return this.#descendantsOf(member).filter((info) => !this.tree.isShell(info));
  }

  #makeDue(members: ProcessInfo[]): void {
    for (const { pid } of members) this.#due.add(pid);
  }

  #childrenOf({ pid }: ProcessInfo): ProcessInfo[] {
    return this.#members.filter(({ parent }) => parent === pid);
  }

  #descendantsOf(member: ProcessInfo): ProcessInfo[] {
    return this.#childrenOf(member).flatMap((child) => [child, ...this.#descendantsOf(child)]);
  }
}

function has(mask: number, signal: NodeJS.Signals): boolean {
  return (mask & (1 << (constants.signals[signal] - 1))) !== 0;
}
