import { readdirSync, renameSync, writeFileSync } from 'node:fs';
import { shortHash } from '../base/hash.js';
import { basename, join, relative } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import type { NamedBlock } from '../directives/rules.js';
import { portOf, type Readiness } from '../directives/values.js';
import { holderOf } from '../process/ports.js';
import { findRepository, type Repository } from '../watch/git/repository.js';

// In the worktree's own folder of git's, so that the ports are given back when the worktree is removed.
const PORTS_FILE = 'spotter-ports.json';
const VERSION = 1;
// Above the ports that tools use by default and that browsers refuse, and below those that systems give to clients.
const PORTS = { first: 11_000, count: 9000 };
const LONGEST_NAME = 24;

/** The variables that let one tracked file run in several worktrees at once. */
export interface Checkout {
  /** `SPOTTER_CHECKOUT`, and a `NAME_PORT` for each group that has a port. */
  variables: Record<string, string>;
  ports: Map<string, number>;
}

/** Gives each group with `port=` its port. In a linked worktree, its servers' `ready` and `proxy` are moved along. */
export function settleCheckout(groups: NamedBlock[], cwd: string): Checkout {
  const repository = findRepository(cwd);
  const withPorts = groups.flatMap(({ head, rules }) =>
    head.port ? { name: head.name.text, port: head.port, rules } : [],
  );
  const written = withPorts.flatMap(({ port, rules }) => [port, ...rules.flatMap(({ proxy }) => proxy ?? [])]);
  const moved =
    repository && isLinked(repository) && written.length > 0 ? ownPorts(repository, cwd, written) : undefined;
  const ports = new Map(withPorts.map(({ name, port }) => [name, moved?.get(port) ?? port]));
  for (const { port, rules } of moved ? withPorts : []) {
    for (const rule of rules) {
      if (rule.proxy) rule.proxy = moved?.get(rule.proxy);
      if (rule.ready && portOf(rule.ready) === port) rule.ready = readyOn(rule.ready, moved?.get(port) ?? port);
    }
  }
  const variables = Object.fromEntries([...ports].map(([name, port]) => [portVariableOf(name), String(port)]));
  return { variables: { ...variables, SPOTTER_CHECKOUT: nameOf(repository, cwd) }, ports };
}

export function portVariableOf(group: string): string {
  return `${group.toUpperCase().replace(/\W/g, '_').replace(/^\d/, '_$&')}_PORT`;
}

/** A submodule of a linked worktree counts too. */
function isLinked({ gitDir, commonDir }: Repository): boolean {
  return gitDir !== commonDir || /\/worktrees\/[^/]+\/modules\//.test(gitDir);
}

/** Valid as the name of a database and of a Compose project. */
function nameOf(repository: Repository | undefined, cwd: string): string {
  const { gitDir = cwd, commonDir = cwd, top = cwd } = repository ?? {};
  // Git's own name for a worktree survives `git worktree move`.
  const words =
    basename(gitDir === commonDir ? top : gitDir)
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  const name = words
    .join('_')
    .replace(/^(?![a-z])/, 'c')
    .slice(0, LONGEST_NAME)
    .replace(/_$/, '');
  return `${name}_${scatter(gitDir).slice(0, 5)}`;
}

/** A port is chosen once: the first from a hash on that nothing listens on, and that no other worktree has. */
function ownPorts({ top, gitDir, commonDir }: Repository, cwd: string, written: number[]): Map<number, number> {
  const stored = storedIn(gitDir);
  // A repository may hold several projects.
  const keyOf = (port: number) => `${relative(top, cwd) || '.'}:${port}`;
  const missing = [...new Set(written)].filter((port) => !stored[keyOf(port)]);
  if (missing.length > 0) {
    const worktrees = gitDir === commonDir ? [] : readdirSync(join(commonDir, 'worktrees'));
    const others = worktrees.flatMap((name) => Object.values(storedIn(join(commonDir, 'worktrees', name))));
    const taken = new Set([...written, ...Object.values(stored), ...others]);
    for (const key of missing.map(keyOf)) {
      const start = Number.parseInt(scatter(gitDir + key).slice(0, 8), 16);
      const all = Array.from({ length: PORTS.count }, (_, step) => PORTS.first + ((start + step) % PORTS.count));
      const port = all.find((one) => !taken.has(one) && !holderOf(one)) ?? PORTS.first;
      taken.add(port);
      stored[key] = port;
    }
    store(gitDir, stored);
  }
  return new Map(written.map((port) => [port, stored[keyOf(port)] ?? port]));
}

function storedIn(gitDir: string): Record<string, number> {
  try {
    const { version, ports } = JSON.parse(readIfThere(join(gitDir, PORTS_FILE)));
    const entries = version === VERSION ? Object.entries<number>(ports) : [];
    return Object.fromEntries(entries.filter(([, port]) => Number.isInteger(port) && port > 0 && port < 65_536));
  } catch {
    return {};
  }
}

function store(gitDir: string, ports: Record<string, number>): void {
  const file = join(gitDir, PORTS_FILE);
  try {
    writeFileSync(`${file}.${process.pid}`, `${JSON.stringify({ version: VERSION, ports })}\n`);
    renameSync(`${file}.${process.pid}`, file);
  } catch {
    // The hash gives the same ports at the next start, as long as they are free.
  }
}

function readyOn(ready: Readiness, port: number): Readiness {
  if (ready.kind !== 'url') return { kind: 'port', port };
  return { kind: 'url', url: Object.assign(new URL(ready.url), { port }).href };
}

/** One round leaves the first digits alike for texts that differ only at their end. */
function scatter(text: string): string {
  return shortHash(shortHash(text));
}
