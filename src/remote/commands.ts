import { SpotterError } from '../base/errors.js';
import { suggest } from '../base/text.js';
import type { Control, TestState } from '../engine/control/control.js';
import { readPath, readSignal, readTests, shown } from './arguments.js';
import type { Answer, CommandName } from './messages.js';
import { logs, restart, status, wait } from './steering.js';
import { reload, runRules, runTests, type Verdict } from './verdicts.js';

export interface Host {
  control: Control;
  /** Resolves when the spotter has found all the project's files. */
  scanned: Promise<unknown>;
  own?: OwnCommands | undefined;
}

/** Commands that only spotter's own command line sends. */
export type OwnCommands = Record<string, (args: unknown[]) => Taken>;

/** A command has been taken. What it runs ends later, so that the client's next command need not wait. */
export interface Taken extends Omit<Answer, 'verdicts'> {
  verdicts?: Promise<Verdict[]>;
  later?: Promise<Answer>;
}

interface Command {
  mostArguments?: number;
  take(host: Host, args: unknown[]): Taken | Promise<Taken>;
}

const COMMANDS: Record<CommandName, Command> = {
  test: { mostArguments: Infinity, take: ({ control }, args) => ({ verdicts: runTests(control, readTests(args)) }) },
  'test?': listing('running'),
  'pass?': listing('passed'),
  'fail?': listing('failed'),
  'test!': running('all'),
  'pass!': running('passed'),
  'fail!': running('failed'),
  stop: {
    mostArguments: 1,
    ...acting((control, [signal]) => control.stopTests(readSignal(signal ?? 'SIGTERM'))),
  },
  'boot!': { take: boot },
  quit: acting((control) => void control.stop()),
  run: {
    mostArguments: Infinity,
    take: ({ control }, args) => ({ verdicts: runRules(control, args.length > 0 ? args.map(readPath) : undefined) }),
  },
  reload: acting(async (control) => {
    const error = await reload(control, false);
    if (error) throw error;
  }),
  pause: acting((control) => control.pause()),
  resume: acting((control) => control.resume()),
  status: { take: ({ control }) => status(control) },
  wait: { mostArguments: Infinity, take: ({ control }, args) => ({ later: wait(control, args) }) },
  restart: { mostArguments: Infinity, take: ({ control }, args) => ({ later: restart(control, args) }) },
  logs: { mostArguments: 1, take: ({ control }, args) => logs(control, args) },
};

/** Rejects with a SpotterError for a bad command, of which nothing runs. */
export async function take(host: Host, [name, ...args]: unknown[]): Promise<Taken> {
  const own = typeof name === 'string' && host.own && Object.hasOwn(host.own, name) && host.own[name];
  if (own) return own(args);
  if (typeof name !== 'string' || !Object.hasOwn(COMMANDS, name)) {
    const remedy = suggest(typeof name === 'string' ? name : '', Object.keys(COMMANDS));
    throw new SpotterError(
      `${name === undefined ? 'the command is missing' : `${shown(name)} is not a command`}; ${remedy}`,
    );
  }
  const { mostArguments = 0, take } = COMMANDS[name as CommandName];
  if (args.length > mostArguments) {
    throw new SpotterError(`too many arguments for "${name}"; leave out ${shown(args[mostArguments])}`);
  }
  return take(host, args);
}

function listing(state: TestState): Command {
  return { take: async ({ control }) => ({ paths: await control.tests(state) }) };
}

function running(state: TestState): Command {
  return {
    async take({ control, scanned }) {
      if (state === 'all') await scanned;
      return { verdicts: runWhole(control, await control.tests(state)) };
    },
  };
}

function acting(act: (control: Control, args: unknown[]) => unknown): Command {
  return {
    async take({ control }, args) {
      await act(control, args);
      return {};
    },
  };
}

async function boot({ control }: Host): Promise<Taken> {
  const stopped = control.stopTests();
  const error = await reload(control, true);
  const rerun = async () => {
    // A stopped test must have ended before it runs again.
    await control.idle();
    const due = new Set([...stopped, ...(await control.tests('failed'))]);
    const stillTests = (await control.tests('all')).filter((path) => due.has(path));
    const verdicts = await runWhole(control, stillTests);
    if (error) throw error;
    return verdicts;
  };
  return { verdicts: rerun() };
}

function runWhole(control: Control, paths: string[]): Promise<Verdict[]> {
  const requests = paths.map((path) => ({ path, lines: [] }));
  return runTests(control, requests);
}
