import { isatty } from 'node:tty';
import { listSome, plural, printable } from '../base/text.js';
import type { Settings } from '../directives/settings.js';
import type { EventNamed, RunInfo, SpotterEvent } from '../events.js';
import { describeExit, describeFailure } from '../exec/outcome.js';
import { ONE_LINER } from '../project/read.js';
import type { Palette } from './colour.js';
import type { Labels } from './labels.js';
import type { Printer } from './printer.js';
import { describeCases, describeCause, describeCommand, describeHold, describeTests, describeTime } from './words.js';

export const CLEAR_SCREEN = '\x1b[2J\x1b[3J\x1b[H';

export interface Screen {
  palette: Palette;
  labels: Labels;
  printer: Printer;
  settings(): Settings;
  /** Whether keys can be pressed. */
  hasKeys(): boolean;
  /** The command that has the keyboard, and whether it has the screen with it. */
  holder?: { id: number; hasScreen: boolean } | undefined;
}

/** Events as lines for a person. */
export class TerminalReporter {
  /** Under `--quiet`, each group's cause and the commands, which are named only if something fails. */
  readonly #causes = new Map<string | undefined, string>();
  readonly #unannounced = new Map<number, RunInfo>();
  /** The groups that are in a batch. */
  readonly #busy = new Set<string | undefined>();
  /** What was last said of each group that has not been ready yet, or is held. */
  readonly #said = new Map<string, string>();
  /** The groups whose last word was a failure. It may clear without a run, as when its file is removed. */
  readonly #leftFailing = new Set<string | undefined>();
  readonly #wasReady = new Set<string>();

  constructor(readonly screen: Screen) {}

  onEvent(event: SpotterEvent): void {
    const { palette, settings, printer } = this.screen;
    const { bold, dim, red, yellow, cyan } = palette;
    const { quiet, clear } = settings();
    const group = 'group' in event ? event.group : undefined;
    const line = (text: string) => this.#line(text, group);
    if (event.type === 'run' || event.type === 'server') this.#leftFailing.delete(group);
    switch (event.type) {
      case 'ready':
        if (event.backend !== 'none') line(this.#ready(event));
        break;
      case 'batch':
        // What one save sets off in several groups stays on the screen together.
        if (clear && event.cause !== 'initial' && !event.needs && this.#busy.size === 0 && isatty(2)) {
          printer.clear(CLEAR_SCREEN);
        }
        this.#busy.add(group);
        this.#causes.set(group, cyan(`● ${describeCause(event)}`));
        if (!quiet) this.#announce(group);
        break;
      case 'run':
        this.#unannounced.set(event.id, event);
        if (!quiet) this.#announce(group, event.id);
        break;
      case 'output':
        this.#output(event);
        break;
      case 'result':
        printer.end(event.id);
        this.#result(event);
        break;
      case 'server':
        if (event.state === 'exited' || event.state === 'stopped') printer.end(event.id);
        if (!quiet || event.state === 'exited') this.#server(event);
        break;
      case 'round':
        this.#round(event);
        break;
      case 'group':
        this.#group(event);
        break;
      case 'done':
        this.#done(event);
        break;
      case 'uncovered':
        if (!quiet) line(dim(`no test covers ${listSome(event.paths)}`));
        break;
      case 'proxy':
        if (!quiet) line(`${cyan('→')} open http://localhost:${event.port}`);
        break;
      case 'skip':
        if (!quiet) line(`${palette.green('✓')} up to date, so skipped: ${printable(event.command)}`);
        break;
      case 'refresh':
        if (!quiet) line(dim('↻ the open pages are refreshed'));
        break;
      case 'reload':
        line(cyan(`● reloaded: ${plural(event.rules, 'rule')}`));
        break;
      case 'pause':
        line(yellow('paused: changes are kept until you resume'));
        break;
      case 'resume':
        line(cyan('resumed'));
        break;
      case 'warning':
        line(`${yellow(bold('warning:'))} ${event.message}`);
        break;
      case 'error':
        line(`${red(bold('error:'))} ${event.message}`);
        break;
      case 'debug':
        line(dim(`debug: ${printable(event.message)}`));
        break;
      case 'listening':
      case 'test':
      case 'test-result':
      case 'stop':
        break;
    }
  }

  #ready({ backend, folders, rules }: EventNamed<'ready'>): string {
    const { bold, dim } = this.screen.palette;
    const details = `(${plural(rules, 'rule')}, ${backend})${this.screen.hasKeys() ? '; press h for keys' : ''}`;
    return `${bold('spotter')} is watching ${plural(folders, 'folder')} ${dim(details)}`;
  }

  #announce(group: string | undefined, id?: number): void {
    const cause = this.#causes.get(group);
    if (cause) this.#line(cause, group);
    this.#causes.delete(group);
    const run = this.#unannounced.get(id ?? 0);
    if (!run) return;
    this.#unannounced.delete(run.id);
    const { dim, bold } = this.screen.palette;
    const occasion = ['start', 'stop', 'on', 'plugin'].includes(run.directive) ? `${run.directive}:` : '$';
    this.#line(`${dim(occasion)} ${bold(describeCommand(run.command))}`, group);
  }

  #output({ id, group, text }: EventNamed<'output'>): void {
    const { printer, labels, holder } = this.screen;
    if (this.#unannounced.has(id)) this.#announce(group, id);
    if (!labels.inUse || (holder?.id === id && holder.hasScreen)) printer.raw(id, text);
    else printer.write(id, labels.of(group), text, holder?.id === id);
  }

  #result({ id, group, outcome, durationMs, command, rule, directive, ...ending }: EventNamed<'result'>): void {
    const { green, red, yellow, dim } = this.screen.palette;
    const { quiet, jobs = 1 } = this.screen.settings();
    const time = describeTime(durationMs);
    if (outcome === 'fail' || outcome === 'timeout') this.#announce(group, id);
    this.#unannounced.delete(id);
    // Side by side, the line above may be another test's.
    const which = directive === 'test' && jobs > 1 ? ` ${describeCommand(command)}` : '';
    if (outcome === 'pass' || outcome === 'cancelled') {
      const doubt = outcome === 'pass' && directive === 'watch' && ending.reason;
      const passed = doubt ? yellow(`? not checked: ${printable(doubt)}`) : green('✓ passed');
      const verdict = outcome === 'pass' ? passed : yellow('– cancelled');
      if (!quiet) this.#line(`${verdict} ${dim(`(${time})`)}${which}`, group);
    } else {
      const verdict = describeFailure({ outcome, ...ending });
      this.#line(`${red(`✗ ${verdict}`)} ${dim(`(${time}, ${printable(rule)})`)}${which}`, group);
    }
  }

  #server({ state, group, command, rule, pid, ...exit }: EventNamed<'server'>): void {
    const { green, red, yellow, dim, bold } = this.screen.palette;
    const name = bold(describeCommand(command));
    const line = (text: string) => this.#line(text, group);
    if (state === 'started') line(`${green('▶')} ${name} ${dim(`(pid ${pid})`)}`);
    if (state === 'ready') line(`${green('✓ ready:')} ${name}`);
    if (state === 'stopped' && exit.signal === 'SIGKILL') line(`${yellow('■ the server had to be killed:')} ${name}`);
    if (state !== 'exited') return;
    // A one-liner is as often a test run as a server.
    if (rule.startsWith(`${ONE_LINER}:`)) {
      line(
        `${exit.code === 0 ? green('✓ ended') : red(`✗ ${describeExit(exit)}`)} ${dim('(the next save runs it again)')}`,
      );
      return;
    }
    const verdict =
      exit.code === 0 ? yellow('■ the server has ended:') : red(`✗ the server has ended (${describeExit(exit)}):`);
    line(`${verdict} ${name} ${dim(`(${printable(rule)})`)}`);
  }

  /** The tool's own output says that a round has begun or passed. */
  #round({ state, reason = '', group, rule }: EventNamed<'round'>): void {
    const { red, dim } = this.screen.palette;
    if (state === 'failed') this.#line(`${red(`✗ ${reason}`)} ${dim(`(${printable(rule)})`)}`, group);
  }

  /** Says why a group does not begin, or does not go on. Its short waits for a build are not worth a line. */
  #group({ group, state, waitsFor }: EventNamed<'group'>): void {
    const { palette, settings } = this.screen;
    if (state === 'busy' || state === 'ready') this.#wasReady.add(group);
    if (state === 'failing') this.#leftFailing.add(group);
    if (state === 'ready' && this.#leftFailing.delete(group))
      this.#line(palette.green('✓ nothing fails any more'), group);
    const names = waitsFor.filter(Boolean);
    const isFirstWait = state === 'waiting' && names.length > 0 && !this.#wasReady.has(group) && !settings().quiet;
    const said = this.#said.get(group);
    if (state === 'held' && said !== describeHold(names)) this.#line(palette.yellow(describeHold(names)), group);
    if (isFirstWait && !said) this.#line(palette.dim(`waiting for ${listSome(names)}`), group);
    if (state === 'held' || isFirstWait)
      this.#said.set(group, state === 'held' ? describeHold(names) : (said ?? state));
    else if (state !== 'waiting') this.#said.delete(group);
  }

  #done({ group, tests, held, durationMs }: EventNamed<'done'>): void {
    const { green, red, yellow, dim } = this.screen.palette;
    this.#causes.delete(group);
    this.#busy.delete(group);
    for (const { command, by } of held ?? []) {
      const why = `until the rule at ${listSome(by)} has passed`;
      this.#line(`${yellow('■ held:')} ${describeCommand(command)} ${dim(`(${why})`)}`, group);
    }
    if (!tests || (this.screen.settings().quiet && tests.failing.length === 0)) return;
    const summary = (tests.failing.length > 0 ? red : green)(describeTests(tests));
    this.#line(`${summary} ${dim(`(${describeTime(durationMs)})`)}`, group);
    for (const text of describeCases(tests)) this.#line(red(`  ${text}`), group);
  }

  #line(text: string, group: string | undefined): void {
    const label = this.screen.labels.of(group).text;
    this.screen.printer.say(label + text.replaceAll('\n', () => `\n${label}`));
  }
}
