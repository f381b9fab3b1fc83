import { printable } from '../base/text.js';
import type { RunningCommand, RunningCommands } from '../exec/running-commands.js';
import type { Screen } from '../report/terminal.js';
import { describeCommand } from '../report/words.js';
import { refit } from './terminals.js';

const [CTRL_C, CTRL_Z, TAKE_BACK] = ['\x03', '\x1a', '\x1d'];
const CHOICES = '123456789abcdefghijklmnopqrstuvwxyz';

type State =
  | { kind: 'spotter' }
  | { kind: 'choosing'; commands: RunningCommand[] }
  | { kind: 'handed'; command: RunningCommand; asked: boolean };

/** Who gets the keys: spotter, or one command or server. */
export class Handover {
  #state: State = { kind: 'spotter' };
  /** The rules that take the keyboard by themselves, and have been told so or have had it taken back. */
  readonly #announced = new Set<string>();
  readonly #declined = new Set<string>();
  /** What has been typed for a command without a terminal, which would edit the line for it. */
  #line = '';

  constructor(
    readonly commands: RunningCommands,
    readonly screen: Screen,
    /** Called when the screen's holder has changed. */
    readonly changed = () => {},
  ) {
    process.once('exit', () => screen.printer.releaseScreen());
    commands.onChange(() => this.#updateHolder());
  }

  /** Those that could take keys from spotter. */
  get candidates(): RunningCommand[] {
    return [...this.commands.all].filter(({ ownTerminal, input }) => ownTerminal || input === 'open');
  }

  /** The key `a`, while all groups are shown or only one. */
  offer(group?: string): void {
    const shown = this.candidates.filter(({ info }) => group === undefined || group === (info.group ?? ''));
    const commands = shown.slice(0, CHOICES.length);
    const [only] = commands;
    if (!only) this.#say('nothing is running that could take the keyboard');
    else if (commands.length === 1) this.#hand(only, true);
    if (commands.length < 2) return;
    this.#state = { kind: 'choosing', commands };
    const { bold } = this.screen.palette;
    const lines = commands.map((command, index) => `  ${bold(CHOICES.charAt(index))}  ${describe(command)}`);
    this.#say(['which one gets the keyboard? Any other key cancels', ...lines].join('\n'));
  }

  /** Returns what is left of the text for spotter. */
  take(text: string): string {
    const state = this.#state;
    if (state.kind === 'spotter') return text;
    if (state.kind === 'choosing') {
      const command = state.commands[CHOICES.indexOf(text.charAt(0))];
      this.#state = { kind: 'spotter' };
      if (command && this.commands.all.has(command)) this.#hand(command, true);
      else this.#say(command ? 'that one has ended' : 'cancelled');
      this.#updateHolder();
      return text.startsWith(CTRL_C) ? text : command ? this.take(text.slice(1)) : '';
    }
    // Whoever has not asked to give up the keyboard expects these to act on all.
    const own = state.asked && state.command.child?.hasTerminal ? [TAKE_BACK] : [TAKE_BACK, CTRL_C, CTRL_Z];
    const end = [...text].findIndex((key) => own.includes(key));
    const [typed, rest] = end < 0 ? [text, ''] : [[...text].slice(0, end).join(''), [...text].slice(end).join('')];
    if (state.command.child?.hasTerminal) state.command.child.write(typed);
    else for (const key of typed) this.#edit(state.command, key);
    if (!rest.startsWith(TAKE_BACK)) return rest;
    this.#declined.add(state.command.info.rule);
    this.#takeBack(true);
    return rest.slice(1);
  }

  #updateHolder(): void {
    const state = this.#state;
    if (state.kind === 'handed' && !this.commands.all.has(state.command))
      this.#takeBack(state.asked && state.command.keyboard === 'asked');
    if (this.#state.kind === 'choosing' || (this.#state.kind === 'handed' && this.#state.asked)) return;
    const eager = this.candidates.filter(
      ({ keyboard, info }) => keyboard === 'at once' && !this.#declined.has(info.rule),
    );
    // A build step that asks a question comes before a server that merely listens.
    const command = eager.find(({ info }) => info.directive !== 'serve') ?? eager[0];
    if (command && this.screen.holder?.id !== command.info.id) this.#hand(command, false);
  }

  #hand(command: RunningCommand, asked: boolean): void {
    const { screen } = this;
    const { id, rule, directive } = command.info;
    const isNews = asked || (directive === 'serve' && !this.#announced.has(rule));
    this.#announced.add(rule);
    this.#declined.delete(rule);
    this.#state = { kind: 'handed', command, asked };
    this.#line = '';
    if (isNews) this.#say(`the keyboard goes to ${describe(command)}; Ctrl-] takes it back`);
    screen.holder = { id, hasScreen: asked };
    this.changed();
    if (!asked) return;
    screen.printer.giveScreen(id);
    // The new size has a full-screen program draw itself anew.
    refit(command, screen);
  }

  #takeBack(aloud: boolean): void {
    const state = this.#state;
    this.#state = { kind: 'spotter' };
    this.screen.holder = undefined;
    this.screen.printer.releaseScreen();
    this.changed();
    if (state.kind === 'handed' && state.asked) refit(state.command, this.screen);
    if (aloud) this.#say("the keyboard is spotter's again");
  }

  #edit({ info, child }: RunningCommand, key: string): void {
    const echo = (text: string) => this.screen.printer.raw(info.id, text);
    if (key === '\r' || key === '\n') {
      echo('\n');
      child?.write(`${this.#line}\n`);
      this.#line = '';
    } else if (key === '\x7f' || key === '\b') {
      if (this.#line !== '') echo('\b \b');
      this.#line = [...this.#line].slice(0, -1).join('');
    } else if (key >= ' ') {
      echo(key);
      this.#line += key;
    }
  }

  #say(text: string): void {
    this.screen.printer.say(this.screen.palette.cyan(text));
  }
}

/** Without a terminal, stdin goes to the server that has `input`, and waits while that restarts or does not read. */
export function pipeInput(commands: RunningCommands): void {
  const reader = () =>
    [...commands.all].find(({ keyboard, info }) => keyboard === 'at once' && info.directive === 'serve');
  let begun = false;
  let behind: RunningCommand | undefined;
  const flow = () => process.stdin[reader() && reader() !== behind ? 'resume' : 'pause']();
  const pass = (bytes: Buffer) => {
    const command = reader();
    behind = command;
    command?.child?.write(bytes, () => {
      if (behind === command) behind = undefined;
      flow();
    });
    flow();
  };
  // The server starts in this tick.
  commands.onChange(() =>
    queueMicrotask(() => {
      if (!begun && reader()) process.stdin.on('error', () => {}).on('data', pass);
      begun ||= reader() !== undefined;
      if (begun) flow();
    }),
  );
}

function describe({ info }: RunningCommand): string {
  return `${info.group ? `${printable(info.group)}: ` : ''}${describeCommand(info.command)}`;
}
