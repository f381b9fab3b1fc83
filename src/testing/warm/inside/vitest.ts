import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type { TestModule, TestProject, Vitest } from 'vitest/node';
import { fromSystem, realPath, resolve } from '../../../base/paths.js';
import { statPath } from '../../../watch/stamp.js';
import type { Case } from '../../reports/case.js';
import type { Order, Reply } from '../protocol.js';
import { Inputs } from './inputs.js';

/** What vitest keeps from run to run, and has no public way to forget. */
interface ProjectInternals {
  config: { experimental?: { viteModuleRunner?: boolean } };
  testFilesList: string[] | null;
  _globalSetups?: unknown[];
  _teardownGlobalSetup(): Promise<void>;
  runner?: { clearCache?(): void; moduleCache?: Map<string, unknown> };
}

/** A vitest whose every run gives what a new one would. */
export class WarmVitest {
  /** Why no further run may use it. */
  #spent: string | undefined;
  /** The files of its first run that it has not taken for tests. */
  #strays: Set<string> | undefined;

  /** A string says why this command has to run cold. `args` have the first order's filters among them. */
  static async open(main: string, args: string[], first: Order): Promise<WarmVitest | string> {
    const require = createRequire(main);
    const { version } = require('vitest/package.json');
    if (!/^[345]\./.test(version)) return `vitest ${version} is not version 3, 4 or 5`;
    const api: typeof import('vitest/node') = await import(pathToFileURL(require.resolve('vitest/node')).href);
    const { filter, options } = api.parseCLI(['vitest', ...args]);
    if (!first.filters.every((one) => filter.includes(one))) return 'vitest does not take the files as filters';
    const fixed = filter.filter((one) => !first.filters.includes(one));

    // The command line does the same with its flags.
    Object.assign(process.env, { TEST: 'true', VITEST: 'true', NODE_ENV: process.env.NODE_ENV ?? 'test' });
    const { exclude, ...flags } = options;
    if (typeof flags.typecheck?.only === 'boolean') flags.typecheck.enabled ??= true;
    if (first.takesLines || fixed.some((one) => one.includes(':'))) flags.includeTaskLocation ??= true;
    // vitest checks its cache on the disk once for each process.
    if (version.startsWith('4.')) flags.experimental = { ...flags.experimental, fsModuleCache: false };
    else Object.assign(flags, { fsModuleCache: false });
    const inputs = new Inputs();
    const config = { ...flags, ...(exclude && { cliExclude: [exclude].flat() }), run: true, watch: false };
    const vitest = await api.createVitest('test', config);
    inputs.configured(vitest);
    await ('standalone' in vitest ? vitest.standalone() : (vitest as Vitest).init());
    return new WarmVitest(vitest, inputs, fixed);
  }

  constructor(
    readonly vitest: Vitest,
    readonly inputs: Inputs,
    /** The filters that the command has besides its placeholder. */
    readonly fixed: string[],
  ) {}

  async run(own: string[]): Promise<Reply> {
    const { vitest } = this;
    const reason = this.#spent ?? (await this.inputs.refresh(vitest));
    if (reason) return { kind: 'outdated', reason };
    process.exitCode = 0;
    const filters = [...this.fixed, ...own].map((filter) => fromSystem(filter).replace(/^\.\//, ''));
    Object.assign(vitest, { filenamePattern: filters });
    // Version 3 would give the time since its first run.
    const clock = { start: performance.now(), _timeStart: new Date().toTimeString().slice(0, 8) };
    for (const reporter of Object(vitest).reporters) if ('watchFilters' in reporter) Object.assign(reporter, clock);
    const specifications = await vitest.getRelevantTestSpecifications(filters);
    // A file that no project takes may belong to one that is new.
    const found = new Set(specifications.map(({ moduleId }) => moduleId));
    const strays = own
      .map((filter) => resolve(fromSystem(filter).replace(/:\d+$/, '')))
      .filter((path) => !found.has(statPath(path) ? realPath(path) : path) && !found.has(path));
    this.#strays ??= new Set(strays);
    const stray = strays.find((path) => !this.#strays?.has(path));
    if (stray) return { kind: 'outdated', reason: `it does not know ${stray}` };
    const { testModules, unhandledErrors } = await vitest.runTestSpecifications(specifications, true);
    const errors = vitest.config.dangerouslyIgnoreUnhandledErrors ? [] : unhandledErrors;
    const cases = [
      ...testModules.flatMap(casesOf),
      ...errors.map((error): Case => ({ name: '', state: 'failed', file: Object(error).VITEST_TEST_PATH })),
    ];
    const code = Number(process.exitCode);
    if (specifications.some(({ pool }) => pool === 'browser' || pool === 'typescript')) {
      this.#spent = 'a browser or a type checker cannot be kept for the next run';
      await vitest.close();
    } else await this.#tearDown();
    return { kind: 'ran', code, cases, coldBecause: this.#spent };
  }

  /** Gets ready for the next run, once the verdict has been sent. */
  async rest(): Promise<void> {
    if (this.#spent) return;
    const { vitest } = this;
    this.inputs.note(vitest);
    const { state } = vitest;
    for (const kept of [state.filesMap, state.idMap, state.pathsSet]) kept.clear();
    for (const project of this.#projects()) project.testFilesList = null;
    // Workers that are not isolated keep their modules.
    if (vitest.projects.every(isIsolated)) return;
    const owner = vitest as unknown as { pool?: { close?(): Promise<void> } };
    await owner.pool?.close?.();
    owner.pool = undefined;
  }

  close(): Promise<void> {
    return this.vitest.close();
  }

  /** `globalSetup` belongs to each run, as it does when cold: it may fill a database that the tests then change. */
  async #tearDown(): Promise<void> {
    for (const project of this.#projects().reverse()) {
      if (!project._globalSetups?.length) continue;
      await project._teardownGlobalSetup().catch((error) => console.error('error during close', error));
      project._globalSetups = undefined;
      if (project.config.experimental?.viteModuleRunner === false) this.#spent = 'Node itself has loaded "globalSetup"';
      project.runner?.clearCache?.();
      project.runner?.moduleCache?.clear();
    }
  }

  #projects(): ProjectInternals[] {
    return [...new Set([...this.vitest.projects, this.vitest.getRootProject()])] as unknown as ProjectInternals[];
  }
}

function casesOf(module: TestModule): Case[] {
  const file = module.moduleId;
  const cases = [...module.children.allTests()].map((test): Case => {
    const { state } = test.result();
    return { name: test.fullName, state: state === 'pending' ? 'skipped' : state, file };
  });
  const failsOutside = module.state() === 'failed' && !cases.some(({ state }) => state === 'failed');
  return failsOutside ? [...cases, { name: '', state: 'failed', file }] : cases;
}

function isIsolated({ config }: TestProject): boolean {
  // Version 3 has these for each kind of pool.
  const { isolate = config.isolate, singleFork, singleThread } = Object(config).poolOptions?.[config.pool] ?? {};
  return (config.pool === 'forks' || config.pool === 'threads') && isolate && !singleFork && !singleThread;
}
