import { SCRIPT_FILE, tidy, watchedAt } from '../globs.js';
import type { Manifest } from '../manifest.js';
import { known, literal, textOf, type Word } from '../shell.js';
import { type Work, workOf } from '../task.js';

// Their values must not be taken for the program, after which all options are the program's own.
const VALUED =
  /^(-[rCep]|--(require|import|(experimental-)?loader|conditions|eval|print|env-file(-if-exists)?|title|inspect-port|disable-warning|watch-(path|kill-signal)|tsconfig|include|exclude|ignore))$/;
const FOR_WATCHING = /^--(watch|include|exclude|ignore|clear-screen)/;

export function convertTsx([first, ...args]: Word[], manifest: Manifest): Work[] | undefined {
  return first && convertNode([first.value === 'watch' ? literal('--watch') : first, ...args], manifest, 'tsx');
}

/** Both restart a program when a file that it loaded changes. */
export function convertNode(args: Word[], manifest: Manifest, runtime = 'node'): Work[] | undefined {
  const queue = [...args];
  const kept: Word[] = [];
  const given: { name: string; value: Word }[] = [];
  for (let word = queue[0]; word && /^-(?!-$)/.test(word.value); word = queue[0]) {
    const [name = '', attached = ''] = word.value.split(/=(.*)/s);
    const words = queue.splice(0, VALUED.test(word.value) ? 2 : 1);
    given.push({ name, value: words[1] ?? { ...word, value: attached } });
    if (!FOR_WATCHING.test(name)) kept.push(...words);
  }
  const values = (name: RegExp) => given.filter((option) => name.test(option.name)).map(({ value }) => known(value));
  // Its test runner chooses which tests to run again, and an import cannot be excluded.
  if (!queue[0] || values(/^--watch(-path)?$/).length === 0 || values(/^--(test|exclude|ignore)$/).length > 0) return;

  const paths = (name: RegExp) => values(name).map((path) => watchedAt(tidy(path, manifest.cwd), manifest));
  const program = entryOf(known(queue[0]), manifest);
  const listed = paths(/^--watch-path$/);
  if (listed.length === 0 && !program) return undefined;
  const preloads = values(/^(-r|--require|--import)$/).filter((name) => name.startsWith('.'));
  const loaded = [program, ...preloads.map((name) => entryOf(name, manifest))].flatMap((path) => path ?? []);
  const others = [...paths(/^--include$/), ...values(/^--env-file/).map((path) => tidy(path, manifest.cwd))];
  const signals = values(/^--watch-kill-signal$/).map((signal) => `signal=${signal}`);
  return [
    workOf('serve', textOf([literal(runtime), ...kept, ...queue]), {
      inputs: listed.length > 0 ? listed : [...loaded, ...others],
      options: listed.length > 0 ? signals : ['imports', ...signals],
      program,
    }),
  ];
}

/** The file that runs for `server.js`, `server` or `src`. One with an extension may be yet to be built. */
export function entryOf(name: string, manifest: Manifest): string | undefined {
  const path = tidy(name, manifest.cwd);
  if (SCRIPT_FILE.test(path)) return path;
  const main = path === '.' && typeof manifest.json.main === 'string' ? [manifest.json.main] : [];
  return [...main, ...['', '.js', '.ts', '/index.js', '/index.ts'].map((ending) => path + ending)]
    .map((one) => tidy(one, manifest.cwd))
    .find((one) => manifest.stat(one)?.isFile());
}
