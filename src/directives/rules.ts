import type { ChangeKind } from '../base/change.js';
import type { Place } from './diagnostic.js';
import type { Output } from './outputs.js';
import type { Patterns } from './patterns/patterns.js';
import type { PluginOptions } from './plugin-call.js';
import type { Settings } from './settings.js';
import type { Template } from './templates/template.js';
import type { Readiness } from './values.js';

export interface RuleOptions {
  kinds: ReadonlySet<ChangeKind>;
  /** The user has named the kinds. */
  ownKinds: boolean;
  dirs: boolean;
  /** A matching file counts as modified when anything that it imports does. */
  imports: boolean;
  /** A plugin's runs fire the hooks, as a command's do. */
  hooks: boolean;
  initial: boolean;
  interrupt: boolean;
  respawn: boolean;
  input: boolean;
  signal: NodeJS.Signals;
  graceMs: number;
  /** For a server, how long it may take to be ready. */
  timeoutMs?: number;
  debounceMs?: number;
  ready?: Readiness;
  /** The port of a server's proxy. */
  proxy?: number;
  /** The names under which the proxy answers, beside this machine's own. */
  hosts?: string[];
  /** The modules that a spare process loads ahead of the run. */
  preload?: string[];
  /** One vitest stays running for all of a test rule's runs. */
  warm?: boolean;
  /** The items of `outputs=`, as written. */
  writes?: string[];
  name?: string;
  /** What a tool that watches by itself prints when a round begins, passes and fails. */
  busy?: string;
  passed?: string;
  failed?: string;
  /** The options whose variables are filled in once the group's env files have been read. */
  unresolved?: { name: 'ready' | 'proxy'; text: string; place: Place }[];
}

/** Where a directive stands (`file:line`), and how it reads. */
export interface Origin {
  origin: string;
  source: string;
}

/** A directive that belongs to a group. */
export interface Member extends Origin {
  /** `''` for the unnamed group. */
  group: string;
  /** The group's folder, relative to the watched one. */
  dir: string;
}

interface RuleBase extends Member, RuleOptions {
  /** They match paths from the watched folder, whatever `dir` is. A server may have none. */
  patterns: Patterns;
  /** It is a build step. */
  build: boolean;
  outputs?: Output[];
}

export interface CommandRule extends RuleBase {
  directive: 'watch' | 'watch-final' | 'serve' | 'test';
  command: Template;
  /** For a server, the build steps that it depends on. */
  builds: Rule[];
  /** The command is known to start a tool that watches by itself. */
  startsWatcher?: boolean;
}

export interface MapRule extends RuleBase {
  directive: 'map';
  targets: Template[];
}

export interface PluginRule extends RuleBase {
  directive: 'plugin';
  module: string;
  options: PluginOptions;
}

export interface RefreshRule extends RuleBase {
  directive: 'refresh';
}

export type Rule = CommandRule | MapRule | PluginRule | RefreshRule;

export const HOOK_EVENTS = ['pass', 'fail', 'fixed', 'broken', 'crash', 'idle', 'reload'] as const;

export type HookEvent = (typeof HOOK_EVENTS)[number];

/** A command that no file triggers. */
export interface Task extends Member, Pick<RuleOptions, 'timeoutMs' | 'name'> {
  directive: 'start' | 'stop' | 'on';
  when: 'start' | 'stop' | HookEvent;
  command: Template;
}

export interface IgnoreLine {
  origin: string;
  pattern: string;
}

/** A word of a `group` line, which may turn out to name something that is not there. */
export interface Mention {
  text: string;
  place: Place;
  /** It stands for a dependency in a package.json. */
  isDependency?: boolean;
}

/** A `group` line. */
export interface GroupHead {
  name: Mention;
  in?: Mention;
  /** The globs of a set. Its lines go to its members, so its own block stays empty. */
  each?: Mention[];
  /** The set of which it is a member. */
  set?: string;
  env: Mention[];
  after: Mention[];
  needs: Mention[];
  optional: boolean;
  port?: number;
}

/** The lines of one group in one file. */
export interface Block {
  file: string;
  /** Left out for the lines above the first `group`. */
  head?: GroupHead;
  dir: string;
  rules: Rule[];
  tasks: Task[];
  ignores: IgnoreLine[];
}

export type NamedBlock = Block & { head: GroupHead };

export interface DirectiveFile {
  name: string;
  /** The unnamed one comes first. */
  blocks: Block[];
  settings: Settings;
}

export function isNamed(block: Block): block is NamedBlock {
  return block.head !== undefined;
}

export function isServer(rule: Rule): rule is CommandRule & { directive: 'serve' } {
  return rule.directive === 'serve';
}

export function hasPattern(rule: Rule): boolean {
  return rule.patterns.includes.length > 0;
}

/** A server of the unnamed group with a pattern and no more. It has no build steps, and spotter's own output. */
export function isSimpleServer(rule: Rule): boolean {
  return isServer(rule) && rule.group === '' && hasPattern(rule) && !rule.ready && !rule.input && !rule.startsWatcher;
}

/** Whether a process may be started ahead of the rule's run: for `preload`, or while a build step's tool is at work. */
export function wantsSpare(rule: Rule): rule is CommandRule {
  return (
    rule.preload !== undefined ||
    (isServer(rule) && rule.builds.some((step) => 'command' in step && step.startsWatcher))
  );
}
