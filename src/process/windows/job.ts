import { api, type Handle, lastError, POINTER_BYTES } from './api.js';
import { commandLineOf, nameOf, programOf, terminate } from './processes.js';

const BASIC_ACCOUNTING_INFORMATION = 1;
const ACCOUNTING_BYTES = 48;
const BASIC_PROCESS_ID_LIST = 3;
const EXTENDED_LIMIT_INFORMATION = 9;
const LIMITS_BYTES = POINTER_BYTES === 8 ? 144 : 112;
const LIMIT_FLAGS_OFFSET = 16;
const KILL_ON_JOB_CLOSE = 0x2000;
// A longer list is cut short, which only delays noticing its last members.
const MOST_MEMBERS = 4096;

/** The exit code of a process that spotter has ended: "SPOT". */
export const TERMINATED = 0x53504f54;

// Each console has a host, which starts inside the job and ends with its last client.
const CONSOLE_HOSTS = ['conhost', 'openconsole'];
const BROWSERS = ['chrome', 'msedge', 'firefox', 'brave', 'opera', 'vivaldi', 'arc', 'zen'];
// The first client starts one of these, and every other client fails if it ends.
const SHARED_DAEMONS = ['watchman', 'gpg-agent', 'adb', 'sccache'];
const DRIVEN_BROWSER = /\s"?--?(headless|remote-debugging|marionette|juggler|enable-automation)/;

/**
 * A job object: it holds a command's processes and all that they start, and none can leave it. Windows ends them
 * when spotter's handle to it closes, so also when spotter is killed.
 */
export class Job {
  #handle: Handle;

  constructor() {
    this.#handle = api().createJob(null, null);
    if (!this.#handle) throw lastError('cannot make a job object');
    this.#setLimits(KILL_ON_JOB_CLOSE);
  }

  add(process: Handle): boolean {
    return Boolean(api().assignToJob(this.#handle, process));
  }

  /** The living processes that are the command's to end. */
  members(): number[] {
    return this.#survey().members;
  }

  /** The processor time of all that have ever been in it. 0 where the system keeps no account, as under Wine. */
  cpuMs(): number {
    // It begins with the times in user and in kernel mode, in units of 100 ns.
    const account = Buffer.alloc(ACCOUNTING_BYTES);
    if (this.#handle) api().queryJob(this.#handle, BASIC_ACCOUNTING_INFORMATION, account, account.length, null);
    return Number(account.readBigUInt64LE(0) + account.readBigUInt64LE(8)) / 10_000;
  }

  terminate(): void {
    const { members, sparesAny } = this.#survey();
    if (sparesAny) for (const pid of members) terminate(pid, TERMINATED);
    else if (this.#handle) api().terminateJob(this.#handle, TERMINATED);
  }

  /** What is still running is left alone. */
  release(): void {
    if (!this.#handle) return;
    this.#setLimits(0);
    api().close(this.#handle);
    this.#handle = 0;
  }

  /** A browser that a server has opened is the user's, unless a program drives it. So is a shared daemon. */
  #survey(): { members: number[]; sparesAny: boolean } {
    const all = this.#pids().map((pid) => ({ pid, name: nameOf(programOf(pid)) }));
    const isDriven = all.some(({ pid, name }) => BROWSERS.includes(name) && DRIVEN_BROWSER.test(commandLineOf(pid)));
    const spared = all.filter(({ name }) => (!isDriven && BROWSERS.includes(name)) || SHARED_DAEMONS.includes(name));
    const members = all.filter((one) => !spared.includes(one) && !CONSOLE_HOSTS.includes(one.name));
    return { members: members.map(({ pid }) => pid), sparesAny: spared.length > 0 };
  }

  #pids(): number[] {
    if (!this.#handle) return [];
    // How many there are, how many are listed, and the list.
    const list = Buffer.alloc(8 + MOST_MEMBERS * POINTER_BYTES);
    api().queryJob(this.#handle, BASIC_PROCESS_ID_LIST, list, list.length, null);
    return Array.from({ length: list.readUInt32LE(4) }, (_, index) => list.readUInt32LE(8 + index * POINTER_BYTES));
  }

  #setLimits(flags: number): void {
    const limits = Buffer.alloc(LIMITS_BYTES);
    limits.writeUInt32LE(flags, LIMIT_FLAGS_OFFSET);
    api().setJob(this.#handle, EXTENDED_LIMIT_INFORMATION, limits, limits.length);
  }
}
