import type { Manifest } from '../manifest.js';
import { isForCmd, watches } from '../scripts.js';
import { grouped, readCommand, textOf, tokenize, type Word, withEnvironment } from '../shell.js';
import { attempt, REFUSAL, type Task, taskOf, Unconvertible, type Work, workOf } from '../task.js';
import { compilerIn } from '../tools/compilers.js';
import { readServer } from '../tools/servers.js';
import { lineOf } from '../write/lines.js';
import type { Call } from './calls.js';
import { npmVariables } from './npm-variables.js';

/** Where a command stands, and what the commands around it do to it. */
export interface Context {
  name: string;
  manifest: Manifest;
  /** The scripts that led here, the nearest last. */
  callers: Call[];
  env: string[];
  envFiles?: string[];
  /** Commands that change the shell, such as `source .env`. */
  setup: string[];
  /** It runs beside other commands. */
  isMember?: boolean;
}

/** A compiler or a web server, which keeps its command. `inner` has the command's own assignments too. */
export function knownTool(words: Word[], outer: Context, inner: Context): Task | undefined {
  const compiler = compilerIn(textOf(words), outer.manifest);
  const task = whole(textOf(words), outer);
  if (!compiler?.watches) return task.ready ? task : undefined;
  const { step, once, server } = compiler;
  const asWork = (command: string) => ({ ...step, command: rule({ ...step, command }, inner).command });
  if (!server) return { ...task, asBuild: asWork(step.command), asLibrary: asWork(once) };
  const served = rule(workOf('serve', server), inner);
  // What runs after each build may as well be a command that ends.
  if (!/^(\w+=\S* )*(node|npm (run )?start|yarn start|pnpm start)\b/.test(server)) return undefined;
  return { ...served, needs: [rule({ ...step, outputs: undefined }, inner)] };
}

export function whole(command: string, context: Context, why?: string): Task {
  const notes = why ? [`${REFUSAL}${why.replace(/\.$/, '')}.`] : [];
  return { ...rule(workOf('serve', command, { notes }), context), whole: true };
}

/** The task for what a converter has made of one watcher. */
export function rules(works: Work[], context: Context, tail = ''): Task {
  const [only, other] = works;
  if (!only || other) {
    return taskOf(context.name, context.manifest.folder, { members: works.map((one) => rule(one, context, tail)) });
  }
  const task = rule(only, context, tail);
  const [, build, server] = /^(tsc\b[^&|;]*|(?:npm|pnpm|yarn)(?: run)? build) && ([^&|;]+)$/.exec(only.command) ?? [];
  if (only.role !== 'serve' || !build || !server) return task;
  const step = rule({ ...only, role: 'build', command: build, options: [], program: undefined }, context);
  step.excludes = [
    ...step.excludes,
    ...(step.inputs.some((glob) => glob.startsWith('**')) ? ['{dist,build,out}/**'] : []),
  ];
  return { ...rule({ ...only, command: server, inputs: [], excludes: [], notes: [] }, context, tail), needs: [step] };
}

export function rule(work: Work, context: Context, tail = ''): Task {
  const { name, manifest, envFiles } = context;
  if (work.role !== 'build' && work.inputs.length > 0 && watches(work.command, manifest.scripts)) {
    throw new Unconvertible('its command starts another watcher; give it one that does not');
  }
  if (work.inputs.length > 0 && isForCmd(work.command)) throw new Unconvertible('its command is written for cmd.exe');
  if (/^\d*>(?![>&])/.test(tail)) throw new Unconvertible('each run would write its file anew; append with >>');
  const text = tail ? `${grouped(work.command)} ${tail}` : work.command;
  const command = inContext(text, { ...context, env: [...(work.env ?? []), ...context.env] }, work.role === 'serve');
  const copied = /npm_package_\w+=/.test(command) ? ['The npm_package values are copies from package.json.'] : [];
  const server =
    work.role === 'serve'
      ? attempt<Partial<Work>>(
          () => ({}),
          () => readServer(work, manifest),
        )
      : {};
  const ready = work.ready ?? server.ready;
  const task = taskOf(name, manifest.folder, {
    ...work,
    ...server,
    ready,
    command,
    envFiles,
    notes: [...work.notes, ...copied],
  });
  // Written here only to be refused early, while there is still another way.
  lineOf(task);
  return task;
}

export function start(text: string, context: Context): Task {
  const { program, args, tail } = readCommand(tokenize(text), context.manifest.scripts);
  // Its options that take a value concern only how long and how often it asks.
  const isOption = (at: number) =>
    args[at]?.value.startsWith('-') || /^(-[tidw]|--(timeout|interval|delay|window))$/.test(args[at - 1]?.value ?? '');
  const isPlain = !tail && !args.some(({ value, expands }) => expands || /^(-[rc]|--(reverse|config))/.test(value));
  const awaits = /^wait-(on|port)$/.test(program) && isPlain ? args.filter((_, at) => !isOption(at)) : undefined;
  return { ...rule(workOf('once', text), context), awaits: awaits?.map(({ value }) => value) };
}

function inContext(text: string, { env, setup, callers, manifest }: Context, lasts: boolean): string {
  const command = withEnvironment(env, text);
  const all = setup.length > 0 ? [...setup, grouped(command)].join(' && ') : command;
  return withEnvironment(npmVariables(all, callers.at(-1), manifest, lasts), all).trim();
}
