import { messageOf } from '../../base/errors.js';
import { expand, type Piped, type Plain, type Word } from '../../directives/templates/words.js';
import { withAppending } from './appending.js';
import { assign, BUILT_INS, type Shell, variableIn } from './built-ins.js';
import { type Invocation, invocationOf, Refusal } from './program.js';
import { freshRoom, openPipe, type Room, type Status, type Stdio, Streams } from './streams.js';
import type { Variables } from './variables.js';

/** The exit code of a program that Ctrl-C has ended. */
export const INTERRUPTED = 0xc000013a;

export interface ChainHost {
  cwd: string;
  env: Variables;
  stdio: Stdio;
  /** The placeholders' values that cmd.exe would act on. */
  unsafeValues: string[];
  /** No further step begins once this has fired. */
  stopped: AbortSignal;
  /** Resolves with the exit code. */
  start(invocation: Invocation, cwd: string, stdio: Stdio): Promise<number>;
}

/** Does what a POSIX shell would with plain commands, `&&`, `||`, `;`, `|` and redirects. Resolves with the status. */
export async function runChain(chain: Piped, host: ChainHost): Promise<number> {
  const { cwd, env, stopped } = host;
  const shell: Shell = { cwd, env, stopped, locals: new Map(), status: 0, over: false };
  const room = freshRoom();
  let before: Piped[number]['operator'] = ';';
  let pipeline: Piped = [];
  for (const step of chain) {
    pipeline.push(step);
    if (step.operator === '|') continue;
    if (before === ';' || (before === '&&') === (shell.status === 0)) {
      const status = runPipeline(pipeline, shell, host, room);
      // Waiting only when it must, so that the pid of `cd web && vite` is known as soon as it has been started.
      shell.status = typeof status === 'number' ? status : await status;
    }
    if (shell.over || stopped.aborted || shell.status === INTERRUPTED) break;
    [before, pipeline] = [step.operator, []];
  }
  return shell.status;
}

function runPipeline(steps: Piped, shell: Shell, host: ChainHost, room: Room): Status {
  const pipes = steps.slice(1).map(() => openPipe());
  const statuses = steps.map((step, index) => {
    const [input, output] = [pipes[index - 1]?.[0], pipes[index]?.[1]];
    const stdio: Stdio = [input ?? host.stdio[0], output ?? host.stdio[1], host.stdio[2]];
    const streams = new Streams(
      stdio,
      [input, output].filter((fd) => fd !== undefined),
      room,
    );
    // Each step of a pipeline is a shell of its own.
    const own = steps.length > 1 ? { ...shell, locals: new Map(shell.locals) } : shell;
    const status = runStep(step, own, streams, host);
    if (typeof status !== 'number') return status.finally(() => streams.close());
    streams.close();
    return status;
  });
  return statuses.length > 1 ? Promise.all(statuses).then((all) => all.at(-1) ?? 0) : (statuses[0] ?? 0);
}

function runStep({ plain, redirects = [] }: Piped[number], shell: Shell, streams: Streams, host: ChainHost): Status {
  const textOf = (value: Word) => expandIn(shell, { assignments: [{ name: '_', value }], words: [] }).assignments._;
  const { argv, assignments } = expandIn(shell, plain);
  try {
    for (const redirect of redirects) streams.redirect(redirect, shell.cwd, (word) => textOf(word) ?? '');
    if (argv[0] === 'exec') shell.over = argv.shift() !== undefined;
    const [name, ...args] = argv;
    if (name === undefined) return remember(shell, assignments);
    const builtIn = BUILT_INS.get(name);
    if (builtIn) return builtIn(args, shell, (text) => streams.print(1, text, 0));
    const given = [...argv, ...Object.values(assignments)];
    const unsafe = host.unsafeValues.find((value) => given.some((text) => text.includes(value)));
    const invocation = invocationOf(argv, shell.cwd, assign(shell.env, assignments), unsafe);
    const start = (stdio: Stdio) => host.start(invocation, shell.cwd, stdio);
    return streams.handTo((stdio) => withAppending(streams.appended, stdio, start));
  } catch (error) {
    const refusal = error instanceof Refusal ? error : new Refusal(`${argv[0]}: ${messageOf(error)}`);
    return streams.print(2, `spotter: ${refusal.message}\n`, refusal.status);
  }
}

/** A variable's value is never a file pattern here, since Windows' paths hold backslashes. */
function expandIn(shell: Shell, plain: Plain) {
  return expand(plain, (name) => variableIn(shell, name), false) ?? { argv: [], assignments: {} };
}

function remember(shell: Shell, assignments: Record<string, string>): number {
  for (const [name, value] of Object.entries(assignments)) {
    if (shell.env.get(name) === undefined) shell.locals.set(name, value);
    else shell.env = assign(shell.env, { [name]: value });
  }
  return 0;
}
