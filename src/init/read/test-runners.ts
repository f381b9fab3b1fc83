import { SCRIPT_FILE } from '../globs.js';
import type { Manifest } from '../manifest.js';
import { readCommand, textOf, tokenize } from '../shell.js';
import { slot, type Work, workOf } from '../task.js';
import { workspacesOf } from '../workspace/workspaces.js';

/** The arguments with which each runner runs some files once. */
const RUNNERS = new Map([
  ['vitest', '--run'],
  ['jest', '--runTestsByPath'],
  ['react-scripts', '--watchAll=false --runTestsByPath'],
  ['mocha', ''],
  ['ava', ''],
  ['node', ''],
  ['tsx', ''],
]);

/** A rule that runs just the tests that a change reaches, if the runner of `given`, or of the project, takes files. */
export function nodeTests(manifest: Manifest, given?: string): Work | undefined {
  const { scripts, json, manager } = manifest;
  const script = given ? undefined : scripts.get('test')?.replace(/.*no test specified.*/, '');
  const installed = { ...(json.dependencies as object), ...(json.devDependencies as object) };
  const runner = ['vitest', 'jest', 'mocha', 'ava'].find((name) => name in installed);
  const tests = testFiles(manifest);
  // In a workspace, test files that no root script runs are for the runners of its packages.
  const command = given || script || runner || (tests && workspacesOf(manifest).length === 0 && 'node --test');
  if (!command || /[&;|<>`'"$\n]/.test(command.replace(/"[^"]*"|'[^']*'/g, ''))) return undefined;
  const all = tokenize(command);
  const { program, args } = readCommand(all, scripts);
  const words = args.map(({ value }) => value);
  const last = RUNNERS.get(program);
  if (last === undefined || (/^(node|tsx)$/.test(program) && !words.includes('--test'))) return undefined;

  // Files that the script names would run every time, so then it is copied without them.
  const dropped = args.filter(({ value }, at) => {
    if (/^(--watch(All)?(=.*)?|watch|dev|--recursive)$/.test(value)) return true;
    const isValue = /^(-[rc]|--(require|import|loader|config|file|root|dir))$/.test(words[at - 1] ?? '');
    return (
      !isValue && program !== 'react-scripts' && /^[^-]/.test(value) && (value.includes('*') || manifest.stat(value))
    );
  });
  const direct = textOf(all.filter((word) => !dropped.includes(word)));
  const head =
    script && dropped.length === 0 ? `${manager} run --silent test${manager === 'npm' ? ' --' : ''}` : direct;
  const once = words.some((word) => /^(--)?run$/.test(word)) ? '' : head === 'vitest' ? 'run' : last;
  const inputs = [tests ?? '**/*.{test,spec}.{js,jsx,ts,tsx}'];
  return workOf('test', [head, once, slot('paths')].filter(Boolean).join(' '), { inputs, options: ['imports'] });
}

/** Patterns for the kinds of test file that the project has. */
function testFiles(manifest: Manifest): string | undefined {
  const files = manifest.files().filter((path) => SCRIPT_FILE.test(path) && !/^(dist|build|out|\.)/.test(path));
  const either = (choices: string[]) => (choices.length > 1 ? `{${choices.join(',')}}` : choices[0]);
  for (const mark of [/\.(test|spec)\./, /(?:^|\/)(__tests__)\//, /^(tests?|spec)\//]) {
    const found = files.filter((path) => mark.test(path));
    const marks = either([...new Set(found.map((path) => mark.exec(path)?.[1] ?? ''))]);
    const endings = either([...new Set(found.map((path) => path.slice(path.lastIndexOf('.') + 1)))]);
    if (!marks) continue;
    if (mark.source.startsWith('\\.')) return `**/*.${marks}.${endings}`;
    return `${marks === '__tests__' ? '**/' : ''}${marks}/**/*.${endings}`;
  }
  return undefined;
}

/** pytest, unless the project's tests are written for Django's runner or for unittest alone. */
export function pythonTestRule(manifest: Manifest): string {
  const has = (path: string) => manifest.stat(path) !== undefined;
  const local = ['.venv/bin/python', 'venv/bin/python'].find(has) ?? 'python3';
  const python = has('uv.lock') ? 'uv run python' : has('poetry.lock') ? 'poetry run python' : local;
  const files = manifest.files().filter((path) => !/(^|\/)(\.|site-packages\/)/.test(path));
  const tests = files.filter((path) => /(^|\/)(test[^/]*|[^/]*_test)\.py$/.test(path));
  const settings = files.filter((path) =>
    /^(pyproject\.toml|Pipfile|[^/]*\.(cfg|ini)|requirements.*\.txt)$/.test(path),
  );
  const mention = (paths: string[], word: string) => paths.some((path) => manifest.peek(path).includes(word));
  const usesPytest =
    files.some((path) => /(conftest\.py|pytest\.ini)$/.test(path)) || mention([...settings, ...tests], 'pytest');
  if (!usesPytest && has('manage.py')) return `watch: *.py -> ${python} manage.py test`;
  const runner = !usesPytest && mention(tests, 'unittest') ? 'unittest' : 'pytest';
  const suffixed = tests.some((path) => path.endsWith('_test.py')) ? ', *_test.py' : '';
  return `test[imports]: **/test_*.py${suffixed} -> ${python} -m ${runner} {paths}`;
}
