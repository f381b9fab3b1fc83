import type { Change } from '../base/change.js';
import { UsageError } from '../base/errors.js';
import { join } from '../base/paths.js';
import { printable } from '../base/text.js';
import { runGit } from './git/command.js';
import { repositoryAt } from './git/repository.js';
import { statPath } from './stamp.js';

/** The files below `cwd` that differ from a git ref, untracked ones too. Those that exist count as modified. */
export function changesSince(cwd: string, ref: string): Change[] {
  const { error, stderr, status } = runGit(cwd, ['rev-parse', '--show-toplevel']);
  if (error) throw new UsageError('--since needs git: install it, or name the files');
  if (/^fatal: not a git repository \(or any/m.test(stderr)) {
    throw new UsageError('--since needs a git repository: run it in one, or name the files');
  }
  if (status !== 0) throw refusal(stderr);

  // Before the first commit, as in its pre-commit hook, every file differs from HEAD.
  const unborn = ref === 'HEAD' && objectNamed(cwd, ref) === undefined;
  return [...new Set(pathsSince(cwd, unborn ? undefined : ref))]
    .sort()
    .map((path) => ({ kind: statPath(join(cwd, path)) ? 'modified' : 'removed', path }));
}

/** Without a ref, all files. */
function pathsSince(folder: string, ref: string | undefined): string[] {
  const list = (...args: string[]) => {
    const { stdout, stderr, status } = runGit(folder, args);
    if (status === 0) return stdout.split('\0').filter(Boolean);
    if (!/^fatal: (bad revision|Invalid (symmetric|revision)|bad object \w+$)/m.test(stderr)) throw refusal(stderr);
    const remedy = 'name a branch, tag or commit that is fetched';
    throw new UsageError(`--since: git does not know "${printable(ref ?? '')}": ${remedy}`);
  };
  const options = ['--name-only', '-z', '--no-renames', '--relative', '--ignore-submodules=none', '--end-of-options'];
  const tracked = ref === undefined ? list('ls-files', '-z') : list('diff', ...options, ref, '--');
  return [...tracked, ...list('ls-files', '-z', '--others', '--exclude-standard')].flatMap((path) => {
    const absolute = join(folder, path);
    const found = statPath(absolute);
    if (found?.kind !== 'folder' || found.link) return path;
    // A final slash marks another repository that merely lies here.
    if (path.endsWith('/') || !repositoryAt(absolute)) return [];
    // Git names only the folder of a submodule. Its files are compared with the commit that the ref has for it.
    const commit = ref && objectNamed(folder, `${ref.replace(/\.\..*/, '')}:./${path}`);
    const fetched = commit && objectNamed(absolute, `${commit}^{commit}`);
    return pathsSince(absolute, fetched).map((inner) => `${path}/${inner}`);
  });
}

function objectNamed(folder: string, name: string): string | undefined {
  const { stdout, status } = runGit(folder, ['rev-parse', '--quiet', '--verify', name]);
  return status === 0 ? stdout.trim() : undefined;
}

/** Git's own words, which often hold the remedy. */
function refusal(stderr: string): UsageError {
  const lines = stderr
    .replace(/^fatal: /, '')
    .trim()
    .replaceAll('\t', '  ')
    .split(/\r?\n/);
  return new UsageError(`--since: git says: ${lines.map(printable).join('\n') || 'nothing, but it failed'}`);
}
