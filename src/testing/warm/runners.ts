import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { CommandRule } from '../../directives/rules.js';
import { uses } from '../../directives/templates/template.js';
import { type Exit, inGroup } from '../../events.js';
import { placeholder } from '../../exec/placeholders.js';
import type { Runner } from '../../exec/runner.js';
import { Child, type ChildOptions } from '../../process/child.js';
import type { Started } from '../../process/contract.js';
import type { Project } from '../../project/project.js';
import type { Attempt } from '../attempt.js';
import { describeCold, filterOf, warningOf } from './command.js';
import { WarmProcess } from './process.js';

/** The place of one process: that of one worker of one rule. */
interface Slot {
  process?: WarmProcess;
  /** All that cannot be changed once the process has started. */
  setting?: string;
}

/** The vitest processes of all rules with `warm`. Each starts with its rule's first run. */
export class WarmRunners {
  /** By the rule's key. */
  readonly #rules = new Map<string, { slots: Slot[]; warned?: string }>();
  readonly #processes = new Set<WarmProcess>();
  readonly #server = createServer({ noDelay: true }, (socket) => this.#accept(socket)).unref();
  readonly listening = once(this.#server.listen(0, '127.0.0.1'), 'listening');

  constructor(readonly runner: Runner) {}

  /** How to start an attempt's command. Undefined, with a warning, if that has to run cold. */
  starterOf(project: Project, attempt: Attempt, worker: number): ((options: ChildOptions) => Child) | undefined {
    const { rule } = attempt;
    const state = this.#rules.get(project.keyOf(rule)) ?? { slots: [] };
    this.#rules.set(project.keyOf(rule), state);
    const warn = (text: string) => {
      if (state.warned !== text) this.#say('warning', rule, text);
      state.warned = text;
    };
    const warning = warningOf(project, rule);
    if (warning) return void warn(warning);
    state.slots[worker] ??= {};
    const slot = state.slots[worker];
    const supervisor = { start: (options: ChildOptions) => this.#start(project, slot, attempt, options, warn) };
    return (options) => new Child(options, { supervisor });
  }

  /** Call it after each reload. It ends the processes of the rules that have gone. */
  applyProject(project: Project): void {
    const keys = new Set(project.rules.map((rule) => project.keyOf(rule)));
    for (const [key, { slots }] of this.#rules) {
      if (keys.has(key)) continue;
      this.#rules.delete(key);
      for (const slot of slots.filter(Boolean)) slot.process?.retire();
    }
  }

  async close(): Promise<void> {
    this.#server.close();
    await Promise.all([...this.#processes].map((process) => process.close()));
  }

  /** A run that looks like a command of its own. Stopping it ends the process, so the next run starts a new one. */
  #start(project: Project, slot: Slot, attempt: Attempt, options: ChildOptions, warn: (text: string) => void): Started {
    const { rule, command, cwd: top } = attempt;
    const name = filterOf(rule);
    const filters = name ? command.subjects.map((test) => placeholder(name, test, { top, dir: rule.dir })) : [];
    const order = {
      filters: [...new Set(filters)],
      takesLines: uses(rule.command, ['location']),
      report: attempt.reportPath,
    };
    const setting = JSON.stringify([options.env, options.cwd, options.shell, options.terminal !== undefined]);
    const onOutput = options.onOutput ?? (() => {});
    let isStopped = false;

    const run = async (): Promise<Exit> => {
      const old = slot.process;
      if (old && options.terminal && !old.hasExited) old.child.resize(options.terminal);
      let ending = old && slot.setting === setting ? await old.run(order, onOutput) : undefined;
      // A crash may come from an earlier run, so only that of a new process is a verdict.
      if (ending?.kind !== 'ran') {
        const why =
          ending?.kind === 'outdated' ? ending.reason : ending ? 'it has ended' : 'its environment has changed';
        if (old) await old.close();
        if (isStopped) return ending?.kind === 'exited' ? ending.exit : { code: null, signal: 'SIGTERM' };
        if (project.settings.debug) this.#say('debug', rule, `a new vitest starts${old ? `, since ${why}` : ''}`);
        const process = this.#launch(options);
        Object.assign(slot, { process, setting });
        ending = await process.run(order, onOutput);
        const reason =
          process.declined ?? (process.hasConnected ? undefined : 'the command has not started vitest with Node');
        if (reason && !isStopped) warn(describeCold(reason));
      }
      if (ending.kind !== 'ran') return ending.kind === 'exited' ? ending.exit : { code: 1, signal: null };
      if (ending.coldBecause) warn(`"warm" saves no time, since ${ending.coldBecause}`);
      attempt.cases = ending.cases;
      return { code: ending.code, signal: null };
    };
    const child = () => (slot.process?.hasExited ? undefined : slot.process?.child);
    const stop = () => {
      isStopped = true;
      return child();
    };
    return {
      exited: run(),
      pid: child()?.pid,
      hasTerminal: options.terminal !== undefined && child()?.hasTerminal,
      end: async (signal, delayMs) => stop()?.end(signal, delayMs),
      kill: () => stop()?.kill(),
      hasSurvivors: () => false,
      activity: () => child()?.activity(),
      listeningPorts: () => child()?.listeningPorts(),
      suspend: () => child()?.suspend(),
      resume: () => child()?.resume(),
      write: (bytes) => child()?.write(bytes),
      resize: (size) => child()?.resize(size),
      release() {},
    };
  }

  #launch(options: ChildOptions): WarmProcess {
    const { port } = this.#server.address() as AddressInfo;
    const process = new WarmProcess(options, port, (launched) => this.runner.launch(launched));
    for (const other of this.#processes) if (other.hasExited) this.#processes.delete(other);
    this.#processes.add(process);
    return process;
  }

  #accept(socket: Socket): void {
    socket.on('error', () => {}).unref();
    socket.once('data', (token) => {
      const process = [...this.#processes].find((one) => `${one.token}\n` === String(token) && !one.hasConnected);
      if (process) process.attach(socket);
      else socket.destroy();
    });
  }

  #say(type: 'warning' | 'debug', { origin, group }: CommandRule, text: string): void {
    this.runner.emit({ type, ...inGroup(group), message: `${origin}: ${text}` });
  }
}
