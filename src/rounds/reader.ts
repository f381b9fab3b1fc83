import { StringDecoder } from 'node:string_decoder';
import { withoutEscapes } from '../base/terminal-text.js';
import { type Texts, TOOLS, type Tool, toolFromTexts } from './tools.js';

const KEPT_CHARS = 64 * 1024;
const LONGEST_LINE_CHARS = 8 * 1024;
const MOST_PARTS = 1000;
// These go to the start of a line. So does clearing the screen, but a runner's label before that must be kept.
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the terminal's own codes
const LINE_START = /\r{0,3}\n|\r|\x1b\[\d*G/g;
// As concurrently, npm-run-all, Turborepo, pnpm and Compose put before each line. A time is no label.
const LABEL = /^(?:\[(?![^\]]*\d:\d\d)[^\]]{1,60}\] |[\w@/.-]{1,60}[: ][\w:-]{1,40}: |[\w.-]{1,60} +\| )/;
const ADDRESS = /(?:\bLocal|\bstarted server on \S+ url): +(https?:\/\/\S+)/;
const MARKS = ['failed', 'busy', 'started', 'passed'] as const;
export const PROGRAM = 'the program';
const NEW_PART = { state: 'busy', beganAt: 0, endedAt: 0, output: '', from: 0, copies: 0, isInDoubt: false } as const;

export type Mark = 'busy' | 'passed' | 'failed';

/** What is built in rounds of its own: a tool, or one format or entry of a tool. */
export interface Part {
  tool: Tool;
  name: string;
  state: Mark;
  /** The times that `write` was given with the last round's first line and with its result. */
  beganAt: number;
  endedAt: number;
  /** What a failed round has printed. */
  output: string;
  /** Where the round begins in the output. */
  from: number;
  /** How many copies of the tool print under this label. */
  copies: number;
  /** A round has followed a failure that may have been another copy's. */
  isInDoubt: boolean;
}

/** Finds the rounds of watching tools in a command's output. */
export class Reader {
  /** The tools that the command names, or that have shown to be watching. */
  readonly expected: Tool[];
  readonly parts = new Map<string, Part>();
  /** Where each tool that compiles on request is listening. */
  readonly addresses = new Map<Tool, string>();
  /** How many characters of plain text have been read. */
  length = 0;
  readonly #decoder = new StringDecoder();
  /** The part that each tool named last, by label. */
  readonly #current = new Map<string, Part>();
  #unproven: Tool[];
  #unfinished = '';
  #recent = '';
  #lastMarkAt = 0;
  #now = 0;
  /** An error may go on after the line that announces it. */
  #collecting: Part | undefined;

  /** `command` has its package scripts expanded. */
  constructor(
    readonly command: string,
    texts: Texts = {},
    provesServers = true,
  ) {
    const tools = texts.busy || texts.passed || texts.failed ? [toolFromTexts(texts)] : TOOLS;
    this.expected = tools.filter((tool) => tool.command?.test(command));
    this.#unproven = tools.filter(
      (tool) => tool.proof && (provesServers || !tool.serves) && !this.expected.includes(tool),
    );
    for (const tool of this.expected) if (tool.startsSilently) this.#apply(tool, 'started', '', '', 0);
  }

  /** The tools that have printed a round. */
  get tools(): Tool[] {
    return [...new Set([...this.parts.values()].map(({ tool }) => tool))];
  }

  restarts({ restarts }: Tool): boolean {
    return restarts === true || Boolean(restarts?.test(this.command));
  }

  /** Returns what the bytes announce, in order. */
  write(bytes: Uint8Array, now = 0): Mark[] {
    this.#now = now;
    const all = this.#unfinished + this.#decoder.write(bytes as Buffer);
    const end = all.lastIndexOf('\n') + 1;
    this.#unfinished = all.slice(end).slice(-KEPT_CHARS);
    const whole = all.slice(0, end);
    const text = withoutEscapes(
      whole.includes('\r') || whole.includes('\x1b') ? whole.replace(LINE_START, '\n') : whole,
    );
    const marks: Mark[] = [];
    const mayProve = this.#unproven.some(({ proof }) => proof?.test(text));
    if (!mayProve && this.expected.length === 0) this.#keep(text);
    else for (const line of text.split('\n').slice(0, -1)) this.#readLine(line, mayProve, marks);
    return marks;
  }

  /** What is printed from now on does not belong to the last failure. */
  endFailure(): void {
    this.#collecting = undefined;
  }

  #readLine(line: string, mayProve: boolean, marks: Mark[]): void {
    for (const tool of mayProve ? this.#unproven.filter(({ proof }) => proof?.test(line)) : []) {
      this.#unproven = this.#unproven.filter((other) => other !== tool);
      this.expected.push(tool);
      // Some tools say that they are watching only after their first round.
      const earlier = this.#recent.slice(-KEPT_CHARS);
      this.length -= earlier.length;
      this.#recent = '';
      for (const old of earlier.split('\n').slice(0, -1)) this.#match(old, [tool], marks);
    }
    if (this.#collecting && this.#collecting.output.length < KEPT_CHARS)
      this.#collecting.output += `${line.slice(0, LONGEST_LINE_CHARS)}\n`;
    this.#match(line, this.expected, marks);
  }

  #match(line: string, tools: Tool[], marks: Mark[]): void {
    const from = this.length;
    this.#keep(`${line}\n`);
    if (line.length > LONGEST_LINE_CHARS) return;
    const label = LABEL.exec(line)?.[0];
    for (const tool of tools) {
      const address = tool.asked && ADDRESS.exec(line)?.[1];
      // Vite and Next may run side by side, and only Vite draws an arrow.
      if (address && line.includes('➜') === (tool.asked === 'vite')) this.addresses.set(tool, address);
      const found = label ? this.#find(tool, label, line.slice(label.length), from) : undefined;
      marks.push(...(found ?? this.#find(tool, '', line, from) ?? []));
    }
  }

  #find(tool: Tool, label: string, line: string, from: number): Mark[] | undefined {
    if (
      tool.crashed?.test(line) &&
      this.restarts(tool) &&
      (tool.startsSilently || this.#current.has(tool.name + label))
    )
      return this.#apply(tool, 'failed', label, PROGRAM, from);
    for (const mark of MARKS) {
      const match = tool[mark]?.exec(line);
      if (!match) continue;
      const marks = this.#apply(tool, mark, label, match[1] ?? this.#current.get(tool.name + label)?.name ?? '', from);
      const part = this.#current.get(tool.name + label);
      if (part && tool.once?.test(line)) part.copies++;
      return marks;
    }
    return undefined;
  }

  #apply(tool: Tool, mark: (typeof MARKS)[number], label: string, name: string, from: number): Mark[] {
    const keyOf = (partName: string) => `${tool.name}\n${label}\n${partName}`;
    const known = this.parts.get(keyOf(name));
    if (!known && this.parts.size >= MOST_PARTS && (mark !== 'failed' || this.parts.size >= 2 * MOST_PARTS)) return [];
    const part: Part = known ?? { tool, name, ...NEW_PART };
    this.parts.set(keyOf(name), part);
    if (name !== PROGRAM) this.#current.set(tool.name + label, part);
    const isResult = mark === 'passed' || mark === 'failed';
    const begins = !isResult || !known || !(tool.busy || tool.started);
    // A failure lasts until the next round, since some tools print a cheerful line after an error.
    if (!begins && part.state !== 'busy' && (mark === 'passed' || part.state === 'failed')) return [];
    if (begins) {
      if (name !== PROGRAM) this.parts.delete(keyOf(PROGRAM));
      part.isInDoubt ||= part.copies > 1 && part.state === 'failed';
      Object.assign(part, { beganAt: this.#now, output: '', from: isResult ? this.#lastMarkAt : from });
    }
    part.state = mark === 'started' ? 'passed' : mark;
    part.endedAt = mark === 'busy' ? Infinity : this.#now;
    if (mark === 'failed') part.output = this.#recent.slice(-Math.min(this.length - part.from, KEPT_CHARS));
    if (mark === 'failed' || begins) this.#collecting = mark === 'failed' ? part : undefined;
    this.#lastMarkAt = this.length;
    return begins && mark !== 'busy' ? ['busy', part.state] : [part.state];
  }

  #keep(text: string): void {
    this.length += text.length;
    this.#recent += text;
    if (this.#recent.length > 2 * KEPT_CHARS) this.#recent = this.#recent.slice(-KEPT_CHARS);
  }
}
