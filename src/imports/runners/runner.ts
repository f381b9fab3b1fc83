import { type ChildProcess, execFile, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { basename, contains, dirname, join, resolve, upwards } from '../../base/paths.js';
import type { CommandRule } from '../../directives/rules.js';
import type { Project } from '../../project/project.js';
import { expandScripts, wordsOf } from '../../project/scripts.js';
import { realFile, textOf } from '../disk.js';
import type { Doubt } from '../doubt.js';
import type { Extras } from '../graph.js';
import { languageOf } from '../language.js';
import { ANSWER_MARK, type Answer, noAnswer } from './answer.js';

// The process that asks ends itself when it is stuck. This is for one that keeps a little busy for ever.
const PATIENCE_MS = 120_000;
const NAME = /(?<![\w.-])(vitest|jest|mocha|py\.?test)(?:\.[cm]?js|-3)?(?![\w./-])/;
const scripts = (...stems: string[]) =>
  stems.flatMap((stem) => ['js', 'mjs', 'cjs', 'ts', 'mts', 'cts', 'json'].map((ending) => `${stem}.${ending}`));
const CONFIGS: Record<string, string[]> = {
  vitest: scripts('vitest.config', 'vite.config', 'vitest.workspace'),
  jest: [...scripts('jest.config', 'babel.config'), '.babelrc', '.swcrc'],
  mocha: [...scripts('.mocharc'), '.mocharc.jsonc', '.mocharc.yml', '.mocharc.yaml'],
  pytest: ['pytest.ini', 'pyproject.toml', 'tox.ini', 'setup.cfg'],
};
// The flags that choose a configuration, or add to it.
const CONFIG_FLAG =
  /\s(-c|--(?:config|root|rootDir|workspace|mode|projects|setupFiles|setupFilesAfterEnv))[= ]["']?([^\s"';&|]+)/g;
const SET_UP_FLAG = /[\s"'=](?:-r|--(?:require|import|file|loader|env-file[\w-]*))[= ]["']?([^\s"';&|]+)/g;
const SET_UP_SETTING = /\b(?:require|import|file)["']?\s*:\s*(\[[^\]]*|(?:\s*-.*)+|.*)/g;
const PYTEST_PLUGIN = /(?<![\w-])-p["',\s]*([\w.]+)/g;
const DJANGO: Doubt = { kind: 'loads', why: 'runs under Django, which loads modules by name' };

/** What the runner of one test rule loads for each test: its configuration, and all that this names. */
export class TestRunner {
  readonly name: string;
  /** Undefined until the runner has been asked. */
  answer: Answer | undefined;
  /** Where a configuration may be. */
  readonly configs: string[];
  readonly #command: string;
  readonly #folder: string;
  readonly #flags: string[];
  readonly #env: NodeJS.ProcessEnv;
  /** The files that the command or the settings of Mocha or pytest name, in each way to read the names. */
  #named: string[] = [];
  #isDjango = false;
  #asking: ChildProcess | undefined;

  constructor(project: Project, rule: CommandRule) {
    this.#folder = resolve(project.cwd, rule.dir);
    this.#env = project.environmentOf(rule.group);
    this.#command = expandScripts(wordsOf(rule), this.#folder);
    const found = NAME.exec(this.#command);
    this.name = found?.[1]?.replace('.', '') ?? '';
    const own = found
      ? this.#command
          .slice(found.index)
          .split(/[\n;&|]/, 1)
          .join()
      : '';
    this.#flags = [...own.matchAll(CONFIG_FLAG)].flatMap(([, flag = '', value = '']) => [flag, value]);
    const folders = upwards(this.#folder).filter((folder) => contains(project.cwd, folder));
    this.configs = [
      ...folders.flatMap((folder) => (CONFIGS[this.name] ?? []).map((name) => join(folder, name))),
      ...this.#flags.flatMap((word) => realFile(resolve(this.#folder, word)) ?? []),
      ...folders.map((folder) => join(folder, 'package.json')).filter((path) => this.#settingsIn(path) !== ''),
    ];
    this.forget();
  }

  /** Call it when the configuration has changed. */
  forget(): void {
    this.close();
    const texts = this.configs.map((path) => this.#settingsIn(path)).join('\n');
    const lists = this.name === 'mocha' ? [...texts.matchAll(SET_UP_SETTING)] : [];
    this.#named = [...lists, ...this.#command.matchAll(SET_UP_FLAG)]
      .flatMap(([, list = '']) => list.match(/[\w.@][^\s"',]*/g) ?? [])
      .flatMap((name) =>
        ['', '.js', '.cjs', '.mjs', '.ts', '/index.js'].map((end) => resolve(this.#folder, name + end)),
      );
    for (const [, name = ''] of this.name === 'pytest' ? `${texts} ${this.#command}`.matchAll(PYTEST_PLUGIN) : []) {
      const stems = ['.', 'src'].map((base) => join(this.#folder, base, ...name.split('.')));
      this.#named.push(...stems.flatMap((stem) => [`${stem}.py`, `${stem}/__init__.py`]));
    }
    this.#isDjango = /DJANGO_SETTINGS_MODULE|manage\.py|django-admin|--ds\b/.test(texts + this.#command);
    const isConfigured = this.#flags.length > 0 || this.configs.some(realFile);
    this.answer = isConfigured && (this.name === 'vitest' || this.name === 'jest') ? undefined : noAnswer();
  }

  extrasOf(test: string): Extras {
    const { projects, sources, fault } = this.answer ?? noAnswer();
    const around = projects.filter(({ root }) => contains(root, test));
    const own = around.length > 0 ? around : projects;
    const plugin = own.find((project) => project.plugin)?.plugin;
    const doubts = this.#isDjango && languageOf(test) === 'python' ? [DJANGO] : [];
    if (fault) doubts.push({ kind: 'loads', why: `runs under ${this.name}, whose configuration could not be read` });
    if (plugin) doubts.push({ kind: 'loads', why: `is compiled by ${plugin}, which adds imports` });
    const files = [...this.configs, ...this.#named, ...sources, ...own.flatMap(({ files }) => files)];
    if (/^(?:vitest|jest)$/.test(this.name)) files.push(join(dirname(test), '__snapshots__', `${basename(test)}.snap`));
    return { files, doubts };
  }

  /** Resolves when there is an answer, or the question has become pointless. */
  ask(): Promise<void> {
    return new Promise((done) => {
      const child = execFile(process.execPath, ...this.#question(), (_, stdout) => {
        if (this.#asking === child) this.answer ??= answerIn(stdout);
        done();
      });
      child.stdin?.end();
      this.#asking = child;
    });
  }

  askNow(): void {
    this.close();
    const { stdout } = spawnSync(process.execPath, ...this.#question());
    this.answer = answerIn(stdout ?? '');
  }

  close(): void {
    this.#asking?.kill('SIGKILL');
    this.#asking = undefined;
  }

  #question() {
    const program = fileURLToPath(new URL('ask.js', import.meta.url));
    // The runners set these themselves, and a configuration may look at them.
    const env = { NODE_ENV: 'test', ...(this.name === 'vitest' && { VITEST: 'true' }), ...this.#env };
    const limits = { timeout: PATIENCE_MS, killSignal: 'SIGKILL', maxBuffer: 2 ** 26 } as const;
    const options = { cwd: this.#folder, env, encoding: 'utf8', windowsHide: true, ...limits } as const;
    return [[program, this.name, ...this.#flags] as string[], options] as const;
  }

  /** Of a package.json, only the runner's own part. */
  #settingsIn(path: string): string {
    if (!path.endsWith('/package.json')) return textOf(path);
    return new RegExp(String.raw`"${this.name}"\s*:\s*\{[^}]*`).exec(textOf(path))?.[0] ?? '';
  }
}

function answerIn(output: string): Answer {
  const [, text, rest] = output.split(ANSWER_MARK);
  if (text !== undefined && rest !== undefined) return JSON.parse(text);
  return noAnswer('it hangs, or ends its process');
}
