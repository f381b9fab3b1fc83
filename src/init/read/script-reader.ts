import { basename } from '../../base/paths.js';
import type { Manifest } from '../manifest.js';
import { isForCmd } from '../scripts.js';
import { literal, readCommand, splitAt, textOf, tokenize, type Word } from '../shell.js';
import { attempt, canBeMember, type Task, taskOf, Unconvertible } from '../task.js';
import { CONVERTERS } from '../tools/converters.js';
import { convertNpmWatch, npmWatchTasks } from '../tools/npm-watch.js';
import { readNxServers } from '../workspace/nx.js';
import { workspacesOf } from '../workspace/workspaces.js';
import { type Call, readCall } from './calls.js';
import { type Context, knownTool, rule, rules, start, whole } from './commands.js';
import { readRunner } from './runners.js';
import { isWireit, readWireit } from './wireit.js';
import { prerequisites, readDotenv, readWorkspaceRunner } from './workspace-runners.js';

const MOST_CALLERS = 100;

/** Turns scripts into tasks. What it does not fully understand, it keeps whole. */
export class ScriptReader {
  // A script that several others run is one task, and so one group.
  readonly #tasks = new Map<string, Task>();

  constructor(readonly readsWorkspaces: boolean) {}

  script(manifest: Manifest, script: string): Task {
    return this.#call({ manifest, script, args: '' }, { name: script, manifest, callers: [], env: [], setup: [] });
  }

  /** For a command that is not a script. */
  command(manifest: Manifest, name: string, text: string, env: string[] = [], envFiles?: string[]): Task {
    return { ...this.#member(text, { name, manifest, callers: [], env, envFiles, setup: [] }), name, source: text };
  }

  /** Whether a start command does no more than run the `build` scripts of some packages. */
  buildsOnly({ command, folder }: Task, root: Manifest, isAmong: (folder: string) => boolean): boolean {
    const check = (text: string, here: Manifest | undefined, depth: number): boolean =>
      splitAt(tokenize(text), ['&&']).every((words) => {
        if (!here || depth > MOST_CALLERS) return false;
        const { program, args, tail } = readCommand(words, here.scripts);
        const calls = tail ? undefined : (readWorkspaceRunner(program, args, here) ?? readCall(program, args, here));
        return calls?.every(
          ({ manifest, script }) =>
            (script === 'build' && isAmong(manifest.folder)) ||
            check(manifest.scripts.get(script) || ':', manifest, depth + 1),
        );
      });
    return attempt(
      () => false,
      () => check(command, root.at(folder), 0),
    );
  }

  #call(call: Call, outer: Context): Task {
    const { manifest, script, args } = call;
    const key = args || !isPlain(outer) ? '' : `${manifest.folder}\0${script}`;
    const earlier = this.#tasks.get(key);
    if (earlier) return earlier;
    if (outer.callers.some((one) => one.manifest === manifest && one.script === script)) {
      throw new Unconvertible(`the script "${script}" runs itself; mend it`);
    }
    if (outer.callers.length > MOST_CALLERS)
      throw new Unconvertible(`over ${MOST_CALLERS} scripts call each other in a row`);
    const name = manifest.nameOf(script);
    const context = { ...outer, name, manifest, isMember: false, callers: [...outer.callers, call] };
    const source = manifest.scripts.get(script) ?? '';
    // The package manager can run what a rule cannot hold, and sets its own variables.
    const managed = (why?: string) =>
      whole(manifest.run(script) + (args && ` -- ${args}`), { ...context, callers: [] }, why);
    const task = attempt(managed, () => {
      if (isForCmd(source)) throw new Unconvertible(`it is written for cmd.exe, so ${manifest.manager} runs it`);
      const own = isWireit(manifest, script)
        ? this.#wireit(call, context)
        : this.#text(`${source} ${args}`.trim(), context);
      const after = manifest.scripts.has(`post${script}`);
      // Under Plug'n'Play only Yarn finds another package's programs.
      if ((after && own.whole) || (manifest.folder !== '.' && manifest.isPlugAndPlay)) return managed();
      const before = manifest.scripts.has(`pre${script}`) ? [start(manifest.run(`pre${script}`), context)] : [];
      const notes = after ? [`"post${script}" ran only once the watcher had ended; see "stop:".`] : [];
      return { ...own, first: [...before, ...own.first], notes: [...own.notes, ...notes] };
    });
    Object.assign(task, { name, script, source: key ? source : undefined });
    if (key) this.#tasks.set(key, task);
    return task;
  }

  #wireit(call: Call, context: Context): Task {
    const work = readWireit(call, (other) => {
      if (isWireit(other.manifest, other.script)) return this.#call(other, context);
      // A plain script that wireit waits for is one that ends.
      const { manifest, script } = other;
      const task = start(manifest.run(script), { ...context, manifest, callers: [] });
      const key = `${manifest.folder}\0${script}\0once`;
      if (!this.#tasks.has(key)) this.#tasks.set(key, { ...task, script, name: manifest.nameOf(script) });
      return this.#tasks.get(key) ?? task;
    });
    return work.role === 'all' ? taskOf(context.name, call.manifest.folder, work) : rule(work, context);
  }

  #text(text: string, context: Context): Task {
    return attempt(
      (why) => whole(text, context, why),
      () => this.#list(tokenize(text), context) ?? whole(text, context),
    );
  }

  #member(text: string, context: Context): Task {
    const task = this.#text(text, { ...context, isMember: true });
    return canBeMember(task, context.manifest.folder) ? task : whole(text, context);
  }

  /** Undefined if there is nothing to convert. */
  #list(words: Word[], outer: Context): Task | undefined {
    const jobs = splitAt(words, ['&']);
    if (jobs.length > 1) {
      if (splitAt(words, [';']).length > 1) return undefined;
      const commands = jobs.map(textOf).filter((text) => text !== 'wait');
      return this.#together(commands, outer);
    }
    const steps = splitAt(jobs[0] ?? [], ['&&', ';']);
    const last = steps.pop() ?? [];
    if (splitAt(last, ['||']).length > 1) return undefined;

    // What comes before the last step runs once. With `||` in it, it cannot be taken apart.
    const end = words.indexOf(last[0] as Word);
    const before = splitAt(words.slice(0, end), ['||', ';']).length > 1 ? [words.slice(0, end - 1)] : steps;
    // As a start command, a job in the background would not be stopped with the server.
    if (words.slice(0, end).some(({ raw }) => raw === '&')) return undefined;
    const first: Task[] = [];
    let context = outer;
    for (const step of before) {
      const changed = afterShellChange(step, context);
      if (changed) context = changed;
      else if (splitAt(step, ['&&', '||', ';']).some(changesShell)) return undefined;
      else first.push(start(textOf(step) + (words[end - 1]?.raw === ';' ? ' || true' : ''), context));
    }
    // After a `;`, a failure held nothing back.
    if (words[end - 1]?.raw === ';' && (first.length > 1 || context.setup !== outer.setup)) return undefined;
    const waits = first.some(({ awaits }) => awaits);
    const task = this.#step(last, context, steps.length === 0) ?? (waits ? whole(textOf(last), context) : undefined);
    return task && first.length > 0 ? { ...task, first: [...first, ...task.first] } : task;
  }

  #step(words: Word[], outer: Context, alone: boolean): Task | undefined {
    if (words[0]?.raw === '(') return words.at(-1)?.raw === ')' ? this.#list(words.slice(1, -1), outer) : undefined;
    const { env, program, args, tail } = readCommand(words, outer.manifest.scripts);
    const context = { ...outer, env: [...outer.env, ...env] };
    const { name, manifest } = context;
    // The shell expands such a variable before it makes the assignment.
    const assigned = new RegExp(`\\$\\{?(${env.map((one) => one.split('=')[0]).join('|')})\\b`);
    if (env.length > 0 && args.some(({ raw, expands }) => expands && assigned.test(raw))) return undefined;
    const works = CONVERTERS.get(program)?.(args, manifest);
    if (works) return rules(works, context, tail);
    if (tail) return undefined;
    if (program === 'npm-watch') {
      const members = npmWatchTasks(args, manifest).map((task) =>
        attempt(
          (why) => whole(`npm-watch ${literal(task).raw}`, { ...context, name: task }, why),
          () => rules(convertNpmWatch(task, manifest), { ...context, name: task }),
        ),
      );
      return taskOf(name, manifest.folder, { members });
    }

    const loaded = program === 'dotenv' && readDotenv(args, manifest);
    if (loaded)
      return this.#step(loaded.words, { ...context, envFiles: [...loaded.files, ...(context.envFiles ?? [])] }, alone);

    const servers = program === 'nx' && isPlain(context) && readNxServers(args, manifest);
    if (servers) return taskOf(name, manifest.folder, { members: servers });

    const across = this.readsWorkspaces ? readWorkspaceRunner(program, args, manifest) : undefined;
    const calls = across ?? readCall(program, args, manifest);
    if (calls) {
      const members = calls.map((call) => this.#call(call, context));
      const [only, other] = members;
      if (other && !members.every((member) => canBeMember(member, manifest.folder))) return undefined;
      // A call says all that a copy of its script would, unless that script has a group anyway, or more is known of it.
      const isPackage = workspacesOf(manifest).some(({ folder }) => folder === only?.folder);
      const hasGroup = isPackage || (alone && only?.folder === manifest.folder && only.source !== undefined);
      const isKnown = outer.isMember || !alone ? only?.ready || only?.asBuild : only?.asBuild && calls[0]?.args;
      if (!other && only?.whole && !hasGroup && !isKnown) return undefined;
      const first = prerequisites(program, calls, manifest).map((text) => start(text, context));
      return taskOf(name, manifest.folder, { members, first, whole: members.every((member) => member.whole) });
    }
    const runner = readRunner(program, args, manifest);
    if (!runner) return knownTool(words, outer, context);
    if ('script' in runner) return this.#list(tokenize(runner.script), context);
    const task = this.#together(runner.commands, context, runner.names);
    return { ...task, notes: runner.notes, first: runner.before.map((text) => start(text, context)) };
  }

  #together(commands: string[], context: Context, names: string[] = []): Task {
    const members = commands.map((text, index) => {
      const task = this.#member(text, context);
      const [only, ...more] = task.members;
      if (only && more.length + task.first.length === 0) return only;
      const place = /(?:\bcd|--prefix|--workspace|--filter|(?:npm|yarn) run)[ =]([^\s&;]+)/.exec(text)?.[1];
      const { program } = readCommand(tokenize(text.replace(/^[^'"]*&&/, '')), new Map());
      return {
        ...task,
        name: names[index] || basename(place ?? task.program ?? program).replace(/\..*/, ''),
      };
    });
    return taskOf(context.name, context.manifest.folder, { members });
  }
}

/** Whether a command runs here as it would by itself. */
function isPlain({ env, envFiles, setup }: Context): boolean {
  return !envFiles && env.length + setup.length === 0;
}

function changesShell(words: Word[]): boolean {
  const builtIn = /^(\.|source|eval|export|set|unset|ulimit|umask|cd|pushd|exit|exec|trap|if|for|while|case|\{)$/;
  return builtIn.test(words[0]?.value ?? '') || words.every(({ raw }) => /^\w+=/.test(raw));
}

/** The context for the steps after one that only changes the shell; undefined for any other step. */
function afterShellChange(words: Word[], context: Context): Context | undefined {
  const [first, ...args] = words;
  if (!changesShell(words) || words.some(({ operator }) => operator)) return undefined;
  if (first?.value === 'cd') {
    const manifest = args.length === 1 && context.setup.length === 0 && context.manifest.at(args[0]?.value ?? '');
    return manifest ? { ...context, manifest } : undefined;
  }
  if (first?.value === 'export' && args.every(({ raw, expands }) => /^\w+=/.test(raw) && !expands)) {
    return { ...context, env: [...context.env, ...args.map(({ raw }) => raw)] };
  }
  const repeatable = /^(\.|source|eval|export|set|unset|ulimit|umask)$|=/.test(first?.value ?? '');
  return repeatable ? { ...context, setup: [...context.setup, textOf(words)] } : undefined;
}
