// Run as `node ask.js RUNNER [FLAG VALUE]...` in the rule's folder. It has vitest or Jest read its own configuration.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../base/errors.js';
import { fromSystem, isAbsolute, join, resolve, splitPathList } from '../../base/paths.js';
import { realFile } from '../disk.js';
import { ANSWER_MARK, type Answer, noAnswer } from './answer.js';

interface ViteConfig {
  resolve: { alias: { find: string | RegExp; replacement: string }[] };
  plugins: { name: string }[];
  configFileDependencies: string[];
}

interface VitestProject {
  config: { root: string } & Record<string, unknown>;
  vite?: { config: ViteConfig };
  /** The name of `vite` before vitest 3. */
  server: { config: ViteConfig };
}

interface JestProject extends Record<string, unknown> {
  rootDir: string;
  roots: string[];
  modulePaths?: string[];
  moduleDirectories: string[];
  moduleNameMapper: [string, string | string[]][];
}

const IMPORTS_BY_ITSELF = /auto-?import|unimport|components$|^nuxt/;
const SET_UP = [
  ...['setupFiles', 'setupFilesAfterEnv', 'globalSetup', 'globalTeardown', 'snapshotSerializers', 'snapshotResolver'],
  ...['environment', 'testEnvironment', 'transform', 'resolver', 'runner', 'testRunner', 'diff'],
];

const [runner, ...flags] = process.argv.slice(2);
const write = process.stdout.write.bind(process.stdout);

new Worker(`(${endWhenStuck})()`, { eval: true });
(runner === 'jest' ? askJest() : askVitest()).then(say, (error) => say(noAnswer(messageOf(error))));

function say(answer: Answer): void {
  // An orderly exit would run the handlers of the runner and its plugins, which may take long.
  write(`${ANSWER_MARK}${JSON.stringify(answer)}${ANSWER_MARK}`, () => process.kill(process.pid, 'SIGKILL'));
}

/**
 * Runs in a thread of its own, since a configuration may never yield. It goes by processor time, so that a busy machine
 * is not taken for a hang: twelve seconds with next to none, or twenty seconds of it.
 */
function endWhenStuck(): void {
  let [before, idleSeconds] = [0, 0];
  setInterval(() => {
    const { user, system } = process.cpuUsage();
    const seconds = (user + system) / 1e6;
    if (seconds - before > 0.03) [before, idleSeconds] = [seconds, 0];
    if (++idleSeconds > 12 || seconds > 20) process.kill(process.pid, 'SIGKILL');
  }, 1000);
}

/** The project's own copy of a runner, or else the one that the shell would find, as after a global install. */
function requireFor(name: string): NodeRequire {
  const own = createRequire(resolve('_'));
  if (own.resolve.paths(name)?.some((folder) => realFile(resolve(folder, name, 'package.json')))) return own;
  const programs = splitPathList(process.env.PATH ?? '').flatMap((folder) => realFile(resolve(folder, name)) ?? []);
  return programs[0] ? createRequire(programs[0]) : own;
}

async function askVitest(): Promise<Answer> {
  const { createVitest, parseCLI } = await import(pathToFileURL(requireFor('vitest').resolve('vitest/node')).href);
  const { options } = parseCLI(['vitest', 'run', ...flags]);
  const vitest = await createVitest('test', { ...options, watch: false, api: false, ui: false });
  const projects: VitestProject[] = vitest.projects;
  const viteOf = (project: VitestProject) => (project.vite ?? project.server).config;
  const escaped = (text: string) => text.replace(/[^\w/]/g, '\\$&');
  return {
    aliases: projects.flatMap((project) =>
      viteOf(project).resolve.alias.map(({ find, replacement }) => ({
        root: resolve(project.config.root),
        source: typeof find === 'string' ? `^${escaped(find)}${find.endsWith('/') ? '' : '(?=$|/)'}` : find.source,
        flags: typeof find === 'string' ? '' : find.flags,
        targets: [fromSystem(String(replacement))],
      })),
    ),
    projects: projects.map((project) => ({
      root: resolve(project.config.root),
      files: [project.config, { globalSetup: vitest.config.globalSetup }].flatMap(setUpFilesOf),
      plugin: viteOf(project).plugins.find(({ name }) => IMPORTS_BY_ITSELF.test(name))?.name,
    })),
    sources: [vitest, ...projects].flatMap((one) => viteOf(one).configFileDependencies.map((path) => resolve(path))),
  };
}

async function askJest(): Promise<Answer> {
  const beside = (name: string, from: NodeRequire) => createRequire(from.resolve(`${name}/package.json`));
  const cli = beside('jest-cli', beside('jest', requireFor('jest')));
  // Older versions do not export their parser of flags.
  const [one, list] = [{ type: 'string' }, { type: 'string', multiple: true }] as const;
  const options = {
    config: { ...one, short: 'c' },
    rootDir: one,
    projects: list,
    setupFiles: list,
    setupFilesAfterEnv: list,
  };
  const argv = { _: [], ...parseArgs({ args: flags, options, strict: false }).values };
  const { configs, globalConfig } = await cli('jest-config').readConfigs(argv, argv.projects ?? [process.cwd()]);
  const projects: JestProject[] = configs;
  return {
    aliases: projects.flatMap(({ rootDir, roots, modulePaths = [], moduleDirectories, moduleNameMapper }) => {
      const folders = [...modulePaths, ...moduleDirectories.filter((name) => name !== 'node_modules')];
      const searched = [...folders, ...roots.map((root) => join(root, '__mocks__'))];
      const rules: [string, string | string[]][] = [
        ...moduleNameMapper,
        ['^([^./].*)', searched.map((folder) => resolve(rootDir, folder, '$1'))],
      ];
      // Jest replaces the whole name, not only the part that matches.
      return rules.map(([source, targets]) => ({
        root: resolve(rootDir),
        source: `^.*?(?:${source}).*$`,
        flags: '',
        targets: [targets].flat().map(fromSystem),
      }));
    }),
    projects: projects.map((project) => ({
      root: resolve(project.rootDir),
      files: [project, globalConfig].flatMap(setUpFilesOf),
    })),
    sources: [],
  };
}

function setUpFilesOf(config: Record<string, unknown>): string[] {
  const values = SET_UP.map((name) => config[name]).flat(2);
  return values.flatMap((value) => (typeof value === 'string' && isAbsolute(value) ? resolve(value) : []));
}
