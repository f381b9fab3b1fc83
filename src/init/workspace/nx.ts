import { basename, dirname, join } from '../../base/paths.js';
import { below } from '../globs.js';
import type { Json, Manifest } from '../manifest.js';
import { mainScript } from '../scripts.js';
import { literal, type Word } from '../shell.js';
import { type Task, taskOf } from '../task.js';
import { dependenciesOf, workspacesOf } from './workspaces.js';

const known = new WeakMap<Manifest, Task[]>();

/** A server for each app whose `dev` or `serve` is a target of Nx, and no script. Nx builds the app's libraries. */
export function nxServers(root: Manifest): Task[] {
  if (!root.stat('nx.json')) return [];
  if (!known.has(root)) {
    const projects = root
      .files()
      .flatMap((path) => (basename(path) === 'project.json' && root.at(dirname(path))) || []);
    const packages = workspacesOf(root);
    const apps = [...packages.filter((one) => !mainScript(one)), ...projects.filter((one) => !packages.includes(one))];
    known.set(
      root,
      apps.flatMap((app) => serverOf(app, root) ?? []),
    );
  }
  return known.get(root) ?? [];
}

/** The servers that `nx serve api`, `nx run api:serve` or `nx run-many -t serve` starts; undefined if it does more. */
export function readNxServers(args: Word[], root: Manifest): Task[] | undefined {
  const [target, ...names] = args
    .flatMap(({ value }) => value.replace(/^([^:]+):([^:]+)$/, '$2,$1').split(/[,=]/))
    .filter((word) => !/^(run|run-many|-[tp]|--(targets?|projects|all|parallel)|\d+)$/.test(word));
  const servers = nxServers(root).filter(({ script }) => script?.endsWith(`:${target}`));
  if (names.length === 0 && args[0]?.value === 'run-many') return servers.length > 0 ? servers : undefined;
  if (names.length === 0) names.push(`${root.readLoosely('nx.json').defaultProject}`);
  const named = servers.filter(({ script }) => names.some((name) => script === `${name}:${target}`));
  return named.length === names.length ? named : undefined;
}

function serverOf(app: Manifest, root: Manifest): Task | undefined {
  const project: Json = { name: app.json.name, ...Object(app.json.nx), ...app.readLoosely('project.json') };
  const targets = Object(project.targets);
  const target = ['dev', 'serve'].find((one) => targets[one]) ?? inferredTarget(app, project, root);
  if (!target) return undefined;
  const name = `${project.name ?? basename(app.cwd)}`;
  const script = `${name}:${target}`;
  const command = `nx run ${literal(script).raw}`;
  const { executor = '' } = Object(targets[target]);
  const server = { role: 'serve', script, command } as const;
  const group = name.replace(/^@.*\//, '');
  if (!/^@(nx|nrwl)\/(js|node):node$/.test(executor)) {
    const listens = !targets[target] || /server$/.test(executor);
    return taskOf(group, '.', {
      ...server,
      whole: true,
      followsImports: listens,
      ready: listens ? 'ready' : undefined,
    });
  }
  // This executor watches only through Nx's daemon, and does not say when a rebuild has ended.
  const folders = [app, ...dependenciesOf(app, root)].map((one) => join(one.folder, one.stat('src') ? 'src' : '.'));
  return taskOf(group, '.', {
    ...server,
    command: `${command} --watch=false`,
    inputs: folders.map(below),
    options: ['imports'],
    ready: /\.listen\(/.test(app.peek('src/main.ts')) ? 'ready' : undefined,
  });
}

/** The target that a plugin in nx.json gives to an app with its tool's configuration file. */
function inferredTarget(app: Manifest, { projectType }: Json, root: Manifest): string | undefined {
  for (const entry of [root.readLoosely('nx.json').plugins].flat()) {
    const { plugin = entry, options } = Object(entry);
    const tool = /^@nx\/(vite|webpack|rspack|next|nuxt)\/plugin$/.exec(plugin)?.[1];
    if (!tool || !app.list('.').some(({ path }) => path.startsWith(`${tool}.config.`))) continue;
    const hasPage = ['index.html', 'src/index.html'].some((path) => app.stat(path));
    if (tool === 'next') return options?.devTargetName ?? 'dev';
    if (tool === 'nuxt' || hasPage || projectType === 'application') return options?.serveTargetName ?? 'serve';
  }
  return undefined;
}
