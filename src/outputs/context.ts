import { existsSync } from 'node:fs';
import { join, realPath, resolve, splitPathList, toRelative, upwards } from '../base/paths.js';
import { isServer, type Rule } from '../directives/rules.js';
import type { GroupSpec } from '../project/groups.js';
import type { Project } from '../project/project.js';
import { Snapshot } from './snapshot.js';

// What is asked for, and what has been installed.
const LOCK_FILES = [
  'package-lock.json npm-shrinkwrap.json pnpm-lock.yaml yarn.lock bun.lock bun.lockb deno.lock',
  'Cargo.lock go.sum Gemfile.lock uv.lock poetry.lock Pipfile.lock requirements.txt composer.lock',
  'node_modules/.package-lock.json node_modules/.pnpm/lock.yaml node_modules/.yarn-integrity node_modules/.yarn-state.yml',
].flatMap((line) => line.split(' '));

// These differ from one terminal or login to the next. Any other variable may reach a build.
const OF_SESSION = new RegExp(
  `^(${[
    '_|PWD|OLDPWD|SHLVL|INIT_CWD|COLUMNS|LINES|DISPLAY|WINDOW(ID)?|STY|GPG_TTY|XAUTHORITY|SECURITYSESSIONID|COLOR(TERM|FGBG)',
    'TMPDIR|TERM|TMUX|ZELLIJ|INVOCATION_ID|JOURNAL_STREAM|SYSTEMD_EXEC_PID|DBUS_SESSION_BUS_ADDRESS|WSL_INTEROP|\\w*SESSION_(ID|KEY)',
    '(TERM|TMUX|ZELLIJ|SSH|XDG_SESSION|XPC|VSCODE|ITERM|KITTY|WEZTERM|ALACRITTY|KONSOLE|GNOME_TERMINAL|WT|FNM|ATUIN|P9K|_P9K)_\\w+',
    'SPOTTER_(?!CHECKOUT)\\w+',
  ].join('|')})$`,
);

/** The package.json of a step's folder, which holds its scripts, and the lockfiles there and above. */
export function packageFiles({ cwd }: Project, { dir }: Rule): Snapshot {
  const snapshot = new Snapshot(cwd);
  const folder = resolve(cwd, dir);
  const folders = upwards(folder);
  const top = folders.findIndex((one) => one.length <= cwd.length && existsSync(join(one, '.git')));
  const locks = folders.slice(0, top + 1 || undefined).flatMap((one) => LOCK_FILES.map((name) => `${one}/${name}`));
  for (const file of [join(folder, 'package.json'), ...locks]) snapshot.add(toRelative(cwd, file));
  return snapshot;
}

export function variablesOf(project: Project, { group }: Rule): [name: string, value: unknown][] {
  // Some version managers make a new link to the same folder for each shell.
  const real = (list: string) => splitPathList(list).map((folder) => (existsSync(folder) ? realPath(folder) : folder));
  return Object.entries(project.environmentOf(group))
    .filter(([name]) => !OF_SESSION.test(name))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, value = '']) => [name, name === 'PATH' ? real(value) : value]);
}

/**
 * The steps with `outputs` that run before a step: above it, and in the groups that its own names. Undefined if it needs
 * something whose effect cannot be compared: a step without `outputs` or, `afterRestart`, a server or a `start` command.
 */
export function stepsBefore(project: Project, rule: Rule, afterRestart: boolean): Rule[] | undefined {
  const { groups } = project;
  const { rules = [], needs = [], after = [] } = groups.get(rule.group) ?? {};
  const groupsOf = (names: string[]) => {
    const found = new Set(names);
    // A group without rules stands for those that it names.
    for (const name of found) {
      const group = groups.get(name);
      for (const other of group?.rules.length === 0 ? [...group.needs, ...group.after] : []) found.add(other);
    }
    return [...found].flatMap((name) => groups.get(name) ?? []);
  };
  const isOpaque = ({ name, rules }: GroupSpec) =>
    rules.some(({ build, outputs }) => build && !outputs) ||
    (afterRestart && (rules.some(isServer) || project.tasks('start', name).length > 0));
  if (groupsOf(needs).some(isOpaque)) return undefined;
  const own = rules.findIndex(({ origin }) => origin === rule.origin);
  const named = groupsOf([...needs, ...after]).flatMap((group) => group.rules);
  return [...rules.slice(0, own), ...named].filter(({ outputs }) => outputs);
}
