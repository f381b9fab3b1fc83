import { minimatch } from 'minimatch';
import { join } from '../../base/paths.js';
import { Flags } from '../flags.js';
import { tidy } from '../globs.js';
import { isObject, type Json, type Manifest } from '../manifest.js';
import { known, readCommand, type Word } from '../shell.js';
import { Unconvertible } from '../task.js';
import { dependenciesOf, workspacesOf } from '../workspace/workspaces.js';
import type { Call } from './calls.js';

interface Runner {
  /** Matches the words with which the program runs scripts in several packages. */
  applies: RegExp;
  /** Its own words, as opposed to the names of scripts. */
  verbs: string[];
  /** `filter` chooses packages and `ignore` leaves some out. The others change only how the scripts are shown. */
  options: string[];
}

const RUNNERS: Record<string, Runner> = {
  turbo: {
    applies: /^(?!prune|gen|boundaries|daemon)/,
    verbs: ['run', 'watch'],
    options: [
      ...['filter F scope=', 'concurrency=', 'ui=', 'log-order=', 'log-prefix=', 'output-logs=', 'env-mode=', 'cache='],
      ...['parallel', 'no-cache', 'continue', 'force', 'no-daemon', 'daemon', 'color', 'include-dependencies'],
    ],
  },
  nx: {
    applies: /^(run-many|run|dev|serve|start|build) /,
    verbs: ['run-many', 'run'],
    options: ['filter p projects=', 'ignore exclude=', 'script t target targets=', 'output-style=', 'parallel', 'all'],
  },
  lerna: {
    applies: /(^| )run /,
    verbs: ['run'],
    options: [
      'filter scope=',
      'ignore=',
      'concurrency=',
      'parallel',
      'stream',
      'no-bail',
      'no-prefix',
      'include-dependencies',
    ],
  },
  npm: {
    applies: /(^| )(--workspaces|--ws)( |$)|(^| )(-w|--workspace)[ =].* (-w|--workspace)[ =]/,
    verbs: ['run', 'run-script'],
    options: ['filter w workspace=', 'workspaces ws', 'if-present', 'silent s', 'parallel'],
  },
  pnpm: {
    applies:
      /^(?!.*\b(exec|dlx|install)\b)(.* )?((-r|--recursive|--parallel)( |$)|(-F|--filter)[ =](\S*([*!{]|\.\.\.)|.* (-F|--filter)))/,
    verbs: ['run'],
    options: [
      'filter F=',
      'recursive r',
      'parallel',
      'stream',
      'if-present',
      'silent s',
      'color',
      'workspace-concurrency=',
    ],
  },
  yarn: {
    applies: /^workspaces (foreach|run) /,
    verbs: ['workspaces', 'foreach', 'run'],
    options: [
      'filter include=',
      'ignore exclude=',
      'jobs j=',
      'all A worktree W',
      'parallel p',
      'interlaced i',
      'verbose v',
      'topological t topological-dev',
    ],
  },
  bun: {
    applies: /(^| )(--filter|-F|--workspaces)\b/,
    verbs: ['run'],
    options: ['filter F=', 'elide-lines=', 'workspaces', 'parallel'],
  },
};

/** The scripts that Turborepo, Nx, Lerna or a package manager runs across a workspace; undefined for other commands. */
export function readWorkspaceRunner(program: string, typed: Word[], root: Manifest): Call[] | undefined {
  const runner = Object.hasOwn(RUNNERS, program) ? RUNNERS[program] : undefined;
  const args = typed.map((word) => (word.value === '-ws' ? { ...word, value: '--ws' } : word));
  const packages = workspacesOf(root);
  if (!runner?.applies.test(args.map(({ value }) => value).join(' ')) || packages.length === 0) return undefined;
  const flags = new Flags(args, runner.options);
  const list = (name: string) => flags.all(name).flatMap((word) => known(word).split(/,(?![^{]*\})/));
  const filters = [...list('filter'), ...list('ignore').map((filter) => `!${filter}`)];
  const words = [...list('script'), ...flags.words.map(known).filter((word) => !runner.verbs.includes(word))];
  // To Turborepo, `//#watch` is the root's script.
  const ofRoot = words.filter(
    (word) => program === 'turbo' && word.startsWith('//#') && root.scripts.has(word.slice(3)),
  );
  const targets = words.filter((word) => !ofRoot.includes(word));
  if (program === 'nx' && packages.some((one) => one.stat('project.json'))) {
    throw new Unconvertible('a project.json may change what its targets do');
  }
  // `nx dev web`, `nx run web:dev`, `nx run-many -p web api` and `turbo run web#dev` name their packages in the words.
  const [, project, target = ''] = (program === 'nx' ? /^([^:]+):(.+)/ : /^(.+)#(.+)/).exec(targets[0] ?? '') ?? [];
  if (project && (program !== 'nx' || args[0]?.value === 'run') && targets.length === 1) {
    filters.push(project);
    targets[0] = target;
  }
  const isScript = (name: string) => packages.some(({ scripts }) => scripts.has(name));
  if (program === 'nx') filters.push(...targets.filter((word) => !isScript(word)));
  else if (!targets.every(isScript) || (program !== 'turbo' && targets.length > 1)) return undefined;

  const chosen = (negated: boolean) =>
    filters.filter((one) => one.startsWith('!') === negated).flatMap((one) => select(one.replace(/^!/, ''), root));
  const [wanted, unwanted] = [filters.some((one) => !one.startsWith('!')) ? chosen(false) : packages, chosen(true)];
  const calls = packages
    .filter((one) => wanted.includes(one) && !unwanted.includes(one))
    .flatMap((manifest) =>
      targets.flatMap((script) => (manifest.scripts.has(script) ? { manifest, script, args: '' } : [])),
    );
  calls.push(...ofRoot.map((word) => ({ manifest: root, script: word.slice(3), args: '' })));
  const companions = calls.flatMap(({ manifest, script }) => [pipelineTask(root, script, manifest).with ?? []].flat());
  const isCalled = (name: unknown) => calls.some(({ manifest, script }) => name === `${manifest.json.name}#${script}`);
  if (program === 'turbo' && !companions.every(isCalled)) throw new Unconvertible('"with" in turbo.json adds tasks');
  return calls.length > 0 ? calls : undefined;
}

/** `dotenv -e FILE -- turbo run dev`, which gives a whole workspace its variables. Of its files, the first wins. */
export function readDotenv(args: Word[], root: Manifest): { files: string[]; words: Word[] } | undefined {
  const words = [...args];
  const files: string[] = [];
  while (words[0]?.value === '-e') files.unshift(...words.splice(0, 2).slice(1).map(known));
  if (words[0]?.value === '--') words.shift();
  const inner = readCommand(words, root.scripts);
  if (!readWorkspaceRunner(inner.program, inner.args, root)) return undefined;
  return { files: (files.length > 0 ? files : ['.env']).map((file) => join(root.folder, tidy(file, root.cwd))), words };
}

/** A task of turbo.json, or a target's defaults in nx.json. */
export function pipelineTask(root: Manifest, script: string, manifest?: Manifest): Json {
  const { tasks, pipeline, targetDefaults } = { ...root.readLoosely('nx.json'), ...root.readLoosely('turbo.json') };
  const table = Object(tasks ?? pipeline ?? targetDefaults);
  const own = manifest && Object(manifest.readLoosely('turbo.json').tasks)[script];
  return Object.assign({}, ...[table[`${manifest?.json.name}#${script}`] ?? table[script], own].filter(isObject));
}

/** A command for what Turborepo or Nx ran before these scripts and their builds, other than builds. */
export function prerequisites(program: string, calls: Call[], root: Manifest): string[] {
  if (program !== 'turbo' && program !== 'nx') return [];
  const asked = [...calls, ...workspacesOf(root).map((manifest) => ({ manifest, script: 'build' }))];
  const names = asked
    .flatMap(({ manifest, script }) => [pipelineTask(root, script, manifest).dependsOn].flat())
    .flatMap((name) => (typeof name === 'string' && !name.startsWith('$') ? name.replace(/^\^/, '') : []))
    .filter((name) => !/(^|#)build$/.test(name) && !calls.some(({ script }) => name.split('#').at(-1) === script))
    .filter((name) => name.includes('#') || workspacesOf(root).some(({ scripts }) => scripts.has(name)));
  return names.length > 0
    ? [`${program} ${program === 'nx' ? 'run-many -t' : 'run'} ${[...new Set(names)].join(' ')}`]
    : [];
}

/** The packages for a name, a folder or a glob of either. `name...` adds its dependencies, and `name^...` has only those. */
function select(filter: string, root: Manifest): Manifest[] {
  const [, glob = '', suffix] = /^\{?(.*?)(?:(?<!,[^{}]*)\})?(\^?\.\.\.)?$/s.exec(filter) ?? [];
  if (/^(\.\.\.|tag:)|\[/.test(glob)) throw new Unconvertible(`the filter ${filter} is unknown`);
  const found = workspacesOf(root).filter(({ folder, json }) =>
    [folder, `${json.name}`, `${json.name}`.replace(/^@.*\//, '')].some((name) =>
      minimatch(name, tidy(glob, root.cwd)),
    ),
  );
  return [
    ...(suffix?.startsWith('^') ? [] : found),
    ...(suffix ? found.flatMap((one) => dependenciesOf(one, root)) : []),
  ];
}
