import { shortHash } from '../base/hash.js';
import { resolve } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import { isServer, type Task } from '../directives/rules.js';
import { SETTING_KEYS, type Settings } from '../directives/settings.js';
import type { Project } from '../project/project.js';

// `$NAME`, `${NAME}` and `%NAME%`, and in an env file `NAME=`, over which the real environment wins.
const USED_VARIABLE = /(?<=\$\{?)[A-Za-z_]\w*|(?<=%)\w+(?=%)/g;
const SET_VARIABLE = /(?<=^[ \t]*(?:export )?)\w+(?= *=)/gm;
// These differ between any two shells, or between `npx spotter` and `npm run dev`.
const INCIDENTAL_VARIABLES = ['_', 'PWD', 'OLDPWD', 'SHLVL', 'PATH'];
// A detached spotter has no screen for these to act on.
export const SCREEN_FLAGS: (keyof Settings)[] = ['quiet', 'json', 'clear', 'debug'];

/** Enough of what a spotter runs to tell whether another would run the same. No value is readable in it. */
export interface Stack {
  /** A hash of the directive files' paths, the inline directives and the flags. */
  rules: string;
  screenFlags: string;
  detached: boolean;
  /** A hash of each value. */
  variables: Record<string, string>;
  groups: string[];
  /** Whether names have chosen what runs. */
  isSelection: boolean;
  /** A hash of each rule that runs. */
  selected: string[];
  /** The `stop` commands that must not run while it does: see `claimOf`. */
  claims: string[];
}

export function describeStack(project: Project, detached: boolean): Stack {
  const { cwd, texts, overrides, settings, groups } = project;
  const flags = (keys: (keyof Settings)[]) => JSON.stringify(keys.map((key) => overrides[key]));
  const runFlags = SETTING_KEYS.filter((key) => !['only', 'noStatus', ...SCREEN_FLAGS].includes(key));
  const envFiles = [...groups.values()].flatMap(({ env }) => env.map(({ path }) => readIfThere(resolve(cwd, path))));
  const names = [
    'PORT',
    ...[...texts.map(({ text, command }) => command ?? text), ...envFiles].flatMap(
      (all) => all.match(USED_VARIABLE) ?? [],
    ),
    ...envFiles.flatMap((text) => text.match(SET_VARIABLE) ?? []),
  ].filter((name) => !INCIDENTAL_VARIABLES.includes(name));
  // A file counts by its path, since the running spotter follows every edit.
  const sources = texts.map(({ path, text, command }) => path ?? [text, command]);
  const named = [...groups.keys()].filter(Boolean);
  return {
    rules: shortHash(JSON.stringify(sources) + flags(runFlags)),
    screenFlags: flags(SCREEN_FLAGS),
    detached,
    variables: Object.fromEntries(names.map((name) => [name, hashOfVariable(name)])),
    groups: named,
    isSelection: Boolean(settings.only?.length),
    selected: project.rules.map(({ group, source }) => shortHash(`${group} ${source}`)),
    claims: [...named, ...project.tasks('stop', '').map(claimOf)],
  };
}

/** Whether the running stack has all that this process would run. */
export function includesStack(running: Stack, own: Stack): boolean {
  return (
    running.rules === own.rules &&
    (running.detached || own.detached || running.screenFlags === own.screenFlags) &&
    own.groups.every((name) => running.groups.includes(name)) &&
    (!running.isSelection || own.selected.every((rule) => running.selected.includes(rule))) &&
    Object.entries(running.variables).every(([name, hash]) => hash === hashOfVariable(name))
  );
}

/** Whether running the project twice would do harm. */
export function hasServersOrStops(project: Project): boolean {
  return project.rules.some(isServer) || [...project.groups.keys()].some((name) => project.tasks('stop', name).length);
}

/** A named group is known by its name. Every file has an unnamed group, whose `stop` lines are known by their text. */
export function claimOf({ group, source }: Task): string {
  return group || `-${shortHash(source)}`;
}

function hashOfVariable(name: string): string {
  return shortHash(process.env[name] ?? '');
}
