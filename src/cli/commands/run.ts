import { isatty } from 'node:tty';
import { asModified, type Change } from '../../base/change.js';
import { UsageError } from '../../base/errors.js';
import { contains, isOutside, resolve, toRelative, typedPath } from '../../base/paths.js';
import { printable } from '../../base/text.js';
import { isServer } from '../../directives/rules.js';
import { isFailure } from '../../exec/outcome.js';
import { statusOf } from '../../process/child.js';
import { Session } from '../../session.js';
import { findRepository } from '../../watch/git/repository.js';
import { changesSince } from '../../watch/since.js';
import { statPath } from '../../watch/stamp.js';
import { bindHandoverKey } from '../keys.js';
import { refuseEndlessNesting } from '../nesting.js';
import type { Arguments } from '../options.js';
import { selectedBy } from '../selection.js';
import { wired } from '../wiring.js';

export async function run({ options, words, since }: Arguments): Promise<number> {
  refuseEndlessNesting();
  const names = selectedBy(
    options,
    words.filter((word) => !statPath(word)),
  );
  const session = await Session.open(
    names.length > 0 ? { ...options, only: [...(options.only ?? []), ...names] } : options,
  );
  const changes = select(
    session,
    words.filter((word) => !names.includes(word)),
    since,
  );
  let [ran, failed] = [false, false];
  session.on('run', ({ directive }) => (ran ||= directive !== 'start' && directive !== 'stop'));
  session.on('error', () => (failed = true));
  session.on('result', ({ outcome }) => (failed ||= isFailure(outcome)));
  session.on('server', ({ state, code }) => (failed ||= state === 'exited' && code !== 0));
  return wired(session, { queue: false }, async ({ view: { screen }, signal }) => {
    if (isatty(0) && isatty(1)) bindHandoverKey(session, screen);
    await session.runOnce(changes);
    if (signal()) return statusOf({ code: null, signal: signal() ?? null });
    const { settings, rules } = session.project;
    const servers = rules.some(({ directive }) => directive === 'serve') ? ', and "run" starts no server' : '';
    if (!ran && !failed && !settings.quiet)
      screen.printer.say(`no rule had a file to run for${servers}; "spotter explain PATH" says why`);
    for (const note of failed ? unstartedServers(session) : []) screen.printer.say(`note: ${printable(note)}`);
    return failed ? 1 : 0;
  });
}

/** While watching, the rules below a server run with that server up, so its absence may be why they fail. */
function unstartedServers(session: Session): string[] {
  const { groups } = session.project;
  return session.status().flatMap(({ name, failures, servers }) => {
    const rules = name === '' || servers.length > 0 ? [] : (groups.get(name)?.rules ?? []);
    const lastFailed = rules.findLastIndex(({ origin }) => failures.some(({ rule }) => rule === origin));
    const server = rules.find((rule, index) => index < lastFailed && isServer(rule));
    const remedy = `move the rules that need it to a group with "after=${name}"`;
    return server ? `"run" has not started the server at ${server.origin}; ${remedy}` : [];
  });
}

/** Undefined for all files. With a ref, the paths narrow the files that differ from it. */
function select(session: Session, words: string[], since?: string): Change[] | undefined {
  const { cwd } = session;
  const paths = words.map((word) => typedPath(cwd, word));
  const isNamed = (path: string, names: string[]) => names.some((name) => contains(name, path));
  if (since !== undefined) {
    const all = [...changesSince(cwd, since), ...changesAround(session, since)];
    const changes = all.filter(({ path }) => paths.length === 0 || isNamed(path, paths));
    session.project.scope.vouchFor(changes.flatMap(({ kind, path }) => (kind === 'removed' ? path : [])));
    return session.underEveryName(changes, true);
  }
  if (paths.length === 0) return undefined;

  const kindOf = (path: string) => statPath(resolve(cwd, path))?.kind;
  const missing = paths.find((path) => !kindOf(path));
  if (missing)
    throw new UsageError(`${printable(missing)} does not exist. Name files or folders to run the rules for.`);
  const folders = paths.filter((path) => kindOf(path) === 'folder');
  const below = folders.length > 0 ? session.sources().filter((path) => isNamed(path, folders)) : [];
  const files = paths.filter((path) => !folders.includes(path));
  return session.underEveryName([...new Set([...below, ...files])].map(asModified));
}

/** Imports may lead out of the folder, as to another package of a workspace. */
function changesAround({ cwd, project }: Session, since: string): Change[] {
  const top = project.rules.some((rule) => rule.imports) ? findRepository(cwd)?.top : undefined;
  if (top === undefined || top === cwd) return [];
  const changes = changesSince(top, since).map((change) => ({
    ...change,
    path: toRelative(cwd, resolve(top, change.path)),
  }));
  return changes.filter(({ path }) => isOutside(path));
}
