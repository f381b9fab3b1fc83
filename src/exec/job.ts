import { isSimpleServer, type Rule, type Task } from '../directives/rules.js';
import type { Command } from '../directives/templates/render.js';
import type { Exit } from '../events.js';
import type { Child, ChildOptions, TerminalSize } from '../process/child.js';
import { askingForColour } from '../process/colour.js';
import { unbuffered } from '../process/unbuffered.js';
import type { Project } from '../project/project.js';
import type { Ruling } from './outcome.js';
import type { Output } from './output.js';

export interface Job {
  project: Project;
  /** The group whose turn it is. A hook may have been written for several. */
  group: string;
  owner: Exclude<Rule, { directive: 'map' | 'refresh' }> | Task;
  command: Command;
  paths: string[];
  /** A test's output is always kept. */
  test?: {
    worker: number;
    keep(output: Output): void;
    judge(exit: Exit, output: () => string | undefined): Ruling | undefined;
    /** Takes the place of a new process, for a runner that stays running. */
    start?: ((options: ChildOptions) => Child) | undefined;
    /** It must not find a terminal, and is asked for colours instead. */
    plain?: boolean;
    /** Unless they are set already. */
    env?: NodeJS.ProcessEnv;
  };
}

export interface RunnerOptions {
  /** Output becomes events even when it is not held back. */
  capture?: boolean | undefined;
  /** Commands do not get stdin. */
  withoutInput?: boolean;
  /** Someone prints the `output` events, so the output of groups, servers and builds may pass through spotter. */
  relay?: boolean;
  /** The size for the terminal of a group's command. Left out unless the output is printed on a terminal. */
  terminal?(group: string): TerminalSize | undefined;
  /** Resolves with false if a `stop` command would undo what another spotter is still using. */
  mayStop?(task: Task): Promise<boolean>;
}

/** How a job is joined to spotter's input and output. */
export interface Plumbing {
  /** Its output passes through spotter. */
  captured: boolean;
  /** It gets a terminal of its own. */
  ownTerminal: boolean;
  /** Its output passes through spotter to a terminal. */
  colours: boolean;
  input: 'terminal' | 'none' | 'open';
  /** It reads spotter's stdin `itself`, or is handed the keyboard `at once`, or when that is `asked` for. */
  keyboard: 'itself' | 'at once' | 'asked';
}

export function plumbingOf({ project, group, owner, test }: Job, options: RunnerOptions): Plumbing {
  const { json, quiet, noStatus } = project.settings;
  const isServer = owner.directive === 'serve';
  const isResident = owner.directive === 'watch' && Boolean(owner.startsWatcher);
  const isBuild = 'build' in owner && owner.build;
  // The other commands of the unnamed group write to the terminal themselves, and read it.
  // A simple server that did so beside named groups would keep the status line off the screen for good.
  const hasStatusLine = options.terminal && project.groups.size > 1 && !quiet && !noStatus;
  const isPlainServer = isServer && isSimpleServer(owner) && !hasStatusLine;
  const isApart = group !== '' || test !== undefined || isBuild || isResident || (isServer && !isPlainServer);
  const captured = Boolean(
    options.capture || json || test || (quiet && !isServer) || isResident || (options.relay && isApart),
  );
  const isShown = captured && isApart && !json && options.terminal !== undefined;
  const ownTerminal = isShown && !test?.plain;
  const output = { captured, ownTerminal, colours: isShown };
  // Some servers and watchers exit at the end of their stdin, so theirs stays open.
  if (isResident) return { ...output, input: 'open', keyboard: 'asked' };
  if (isServer) return { ...output, input: 'open', keyboard: owner.input ? 'at once' : 'asked' };
  if (group !== '' || test || options.withoutInput) return { ...output, input: 'none', keyboard: 'asked' };
  return ownTerminal
    ? { ...output, input: 'none', keyboard: 'at once' }
    : { ...output, input: 'terminal', keyboard: 'itself' };
}

export function environmentOf(
  { project, group, owner, test }: Job,
  { captured, ownTerminal, colours, input }: Plumbing,
): NodeJS.ProcessEnv {
  const isPiped = !ownTerminal && (captured || (owner.directive === 'serve' && owner.ready?.kind === 'text'));
  const own = project.environmentOf(owner.group);
  const env = isPiped && input === 'open' ? unbuffered(own) : own;
  if (group === '' && !test && !ownTerminal) return env;
  return {
    ...test?.env,
    ...(colours && !ownTerminal ? askingForColour(env) : env),
    ...(group !== '' && { SPOTTER_GROUP: group }),
    ...(test && { SPOTTER_WORKER: String(test.worker) }),
    // A pager would wait for keys that do not come.
    ...(ownTerminal && { PAGER: 'cat', GIT_PAGER: 'cat' }),
  };
}
