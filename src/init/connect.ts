import { contains, join, relative } from '../base/paths.js';
import { below, isGlob } from './globs.js';
import type { Manifest } from './manifest.js';
import { calledBy } from './scripts.js';
import { reach, type Task, taskOf, workOf } from './task.js';
import { compilerIn, sourcesOf, USUAL_OUTPUT } from './tools/compilers.js';

const DATABASE_PORT = /^(1433|3306|5432|5672|6379|9092|9200|11211|27017)$/;

/** Orders commands that ran side by side and found each other through files and ports. */
export function connect(tasks: Task[], root: Manifest): void {
  for (const parent of reach(tasks).reverse()) {
    const others = reach(parent).slice(1);
    for (const task of others) {
      for (const compiler of others.filter((other) => restartsOn(task, other)))
        buildFirst(task, compiler, parent, root);
      task.first = task.first.filter(({ awaits, folder }) => !awaits || !waitFor(awaits, folder, task, others));
    }
  }
}

/** Next and Nuxt take port 3000 only if it is free. So they start after a server that would crash without it. */
export function yieldPorts(tasks: Task[]): void {
  const servers = reach(tasks).filter(({ ready }) => ready);
  const owner = servers.find(({ ready, ports }) =>
    ready === 'ready' ? ports?.includes('3000') : ready === 'ready=3000',
  );
  if (!owner) return;
  for (const task of servers.filter((one) => !reach(owner, true).includes(one) && !one.after.includes(owner))) {
    if (task.ready !== 'ready' || !/^(next|nuxt|nuxi)\b/.test(task.command)) continue;
    task.after.push(owner);
    task.notes.push(`It starts after ${owner.name}, which may need port 3000.`);
  }
}

/**
 * A failed `start` is tried again when a file of its group, or of one that waits for it, is saved. So a build that
 * comes before commands without patterns gets a rule that names its files.
 */
export function retryRule(first: Task[], waiting: Task[], root: Manifest): Task[] {
  const build = first.find(({ command }) => /\b(build|compile|tsc)\b/.test(command));
  const manifest = build && root.at(build.folder);
  if (!manifest || reach(waiting, true).some(({ role }) => role === 'build')) return [];
  const notes = ['If the start command has failed, a save of these files tries it again.'];
  return [taskOf('retry', manifest.folder, workOf('watch', 'true', { inputs: [sourcesOf(manifest)], notes }))];
}

/** The output of a compiler by which a server is restarted, if any. */
function restartsOn(server: Task, compiler: Task): string | undefined {
  if (server.role !== 'serve' || server.inputs.length === 0) return undefined;
  return [server.program ?? [], server.inputs]
    .flat()
    .map((path) => writes(compiler, join(server.folder, path)))
    .find(Boolean);
}

/** The output of a compiler that holds a path. */
function writes({ asBuild, folder }: Task, path: string): string | undefined {
  const top = relative(folder, path).split('/')[0] ?? '';
  const outputs = asBuild?.outputs?.length ? asBuild.outputs : asBuild && USUAL_OUTPUT.test(top) ? [top] : [];
  return outputs.map((output) => join(folder, output)).find((output) => output !== folder && contains(output, path));
}

function buildFirst(server: Task, compiler: Task, parent: Task, root: Manifest): void {
  const output = restartsOn(server, compiler) ?? '';
  server.inputs = server.inputs.filter((path) => !writes(compiler, join(server.folder, path)));
  if (server.inputs.some((path) => path.startsWith('**'))) server.excludes.push(below(relative(server.folder, output)));
  server.options = server.options?.filter((option) => option !== 'imports');
  if (server.inputs.length === 0) Object.assign(server, { excludes: [], delayMs: undefined });
  if (!server.needs.includes(compiler)) server.needs.push(promoted(compiler));
  parent.members = parent.members.filter((member) => member !== compiler);
  // The first build was there only to give the server something to start with.
  const isSameBuild = ({ command, folder }: Task) =>
    onceOf(command, root.at(folder)) === onceOf(compiler.command, root.at(compiler.folder));
  for (const task of [parent, server]) {
    const last = task.first.at(-1);
    if (last?.folder === compiler.folder && isSameBuild(last)) task.first = task.first.slice(0, -1);
  }
}

/** What a command compiles, also behind `npm run`. */
function onceOf(command: string, manifest: Manifest | undefined): string {
  if (!manifest) return command;
  const name = calledBy(command);
  const script = manifest.scripts.has(`post${name}`) ? undefined : manifest.scripts.get(name);
  const text = (script ?? command).replace(/^(rimraf|rm -rf|del-cli) [^&|;]+&& /, '');
  return compilerIn(text, manifest)?.once ?? command;
}

function promoted(compiler: Task): Task {
  const excludes = compiler.asBuild?.inputs.some((path) => path.startsWith('**'))
    ? (compiler.asBuild.outputs ?? [])
    : [];
  // A step that stays running cannot be skipped at the start, so it has no use for `outputs`.
  return Object.assign(compiler, compiler.asBuild, { outputs: undefined, excludes: excludes.map(below), whole: false });
}

/** Puts a task after those that provide what its `wait-on` names. False if any of them is unknown. */
function waitFor(resources: string[], folder: string, task: Task, others: Task[]): boolean {
  const candidates = others.filter((other) => !reach(other, true).includes(task) && !reach(task).includes(other));
  const providers = resources.map((resource) => {
    const [, scheme, port, path = ''] =
      /^(?:(tcp|https?)(?:-get)?:(?:\/\/)?)?(?:(?:localhost|127\.0\.0\.1):)?(\d+)(\/.*)?$/.exec(resource) ?? [];
    if (!port) {
      const file = join(folder, resource.replace(/^file:/, ''));
      const builder = isGlob(file) ? undefined : candidates.find((other) => writes(other, file));
      return { provider: builder };
    }
    const servers = candidates.filter(
      ({ role, asBuild, first }) =>
        role === 'serve' && !asBuild && !first.some(({ awaits }) => awaits?.includes(resource)),
    );
    // A database usually runs outside the script, so its port is not given to just any server.
    const mayListen = (command: string) =>
      !DATABASE_PORT.test(port) || /docker|sql|postgres|redis|mongo|db\b/.test(command);
    const open = servers.filter(({ ready = 'ready', command }) => ready === 'ready' && mayListen(command));
    const listening = open.filter(({ ready }) => ready);
    const provider =
      servers.find(({ command, ready, ports }) => new RegExp(`\\b${port}\\b`).test(`${command} ${ready} ${ports}`)) ??
      [open, listening].find((some) => some.length === 1 && resources.length === 1)?.[0];
    return { provider, ready: `ready=${path.length > 1 ? `${scheme}://localhost:${port}${path}` : port}` };
  });
  if (!providers.every(({ provider }) => provider)) return false;
  // A script that runs nothing but the provider stands for it.
  const outermost = (inner: Task): Task => {
    const outer = candidates.find(({ members }) => members.length === 1 && members[0] === inner);
    return outer ? outermost(outer) : inner;
  };
  for (const { provider, ready } of providers) {
    if (!provider || task.needs.includes(provider)) continue;
    task.after.push(outermost(ready ? Object.assign(provider, { ready }) : promoted(provider)));
  }
  return true;
}
