import { setTimeout as sleep } from 'node:timers/promises';
import { Probe } from './probe.js';
import { activityOf, familyOf, isAlive } from './proc.js';
import { kill, scratchFolder, start } from './scratch.js';
import { save } from './trees.js';

const READY_TIMEOUT_MS = 120_000;
const ANSWER_TIMEOUT_MS = 20_000;
// Seldom enough to leave the processor to the tool. Times are taken as things arrive, so this is not in them.
const LOOK_EVERY_MS = 25;
const IDLE = { windowMs: 250, cpuMs: 2.5, timeoutMs: 4000 };
const KEPT_OUTPUT_CHARS = 4000;

/** One tool, running on one tree. */
export class Instance {
  /** Why its figures no longer count. */
  #fault;
  #announcedAt;
  output = '';

  constructor(tool, tree, setup = {}) {
    this.tool = tool;
    this.tree = tree;
    this.home = scratchFolder('home');
    this.probe = new Probe(this.home);
    const argv = tool.prepare({ root: tree.root, home: this.home, command: this.probe.command, ...setup });
    this.startedAt = performance.now();
    this.child = start(argv, { cwd: tree.root, home: this.home });
    for (const stream of [this.child.stdout, this.child.stderr]) stream.on('data', (text) => this.#hear(text));
    this.child.on('error', (error) => this.#fail(error.message));
    this.child.on('close', (code, signal) =>
      this.#fail(`ended (${signal ?? code}): ${this.output.trim().slice(-200)}`),
    );
  }

  get family() {
    return familyOf(this.child.pid);
  }

  /** The time from its start until it said that it was ready. */
  async ready() {
    const announced = () => this.until(() => this.#announcedAt, 'its ready line', READY_TIMEOUT_MS);
    return (await (this.tool.ready?.(this) ?? announced())) - this.startedAt;
  }

  /** Saves a file, by default the tree's last, and returns the time until the command started. */
  async timeSave(index = this.tree.files - 1) {
    const earlier = this.probe.runs.length;
    const savedAt = performance.now();
    save(this.tree, index);
    return (await this.run(earlier)).at - savedAt;
  }

  run(index) {
    return this.until(() => this.probe.runs[index], 'the command');
  }

  /** Whether it has come to use under 1% of a core. Polling may never do so. */
  async settle() {
    const { family } = this;
    for (let waitedMs = 0; waitedMs < IDLE.timeoutMs; waitedMs += IDLE.windowMs) {
      const before = activityOf(family).cpuMs;
      await sleep(IDLE.windowMs);
      this.check();
      if (activityOf(family).cpuMs - before < IDLE.cpuMs) return true;
    }
    return false;
  }

  async until(look, what, timeoutMs = ANSWER_TIMEOUT_MS) {
    const deadline = performance.now() + timeoutMs;
    for (;;) {
      this.check();
      const found = look();
      if (found) return found;
      if (performance.now() > deadline) throw new Error(`waited ${timeoutMs / 1000} s for ${what}`);
      await sleep(LOOK_EVERY_MS);
    }
  }

  check() {
    if (this.#fault) throw new Error(this.#fault);
  }

  /** Waits for the end, because the next tool may need the watches. */
  async stop() {
    const { family } = this;
    kill(family);
    while (family.some(isAlive)) await sleep(5);
    this.probe.close();
  }

  #hear(text) {
    const at = performance.now();
    const output = this.output + text;
    if (this.tool.readyLine?.test(output)) this.#announcedAt ??= at;
    this.#fail(this.tool.fault?.exec(output)?.[0]);
    this.output = output.slice(-KEPT_OUTPUT_CHARS);
  }

  #fail(reason) {
    this.#fault ??= reason?.replace(/[\s|]+/g, ' ');
  }
}

/** Runs `measure(instance, readyMs)` on a tool that has just become ready, then stops it. */
export async function withTool(tool, tree, setup, measure) {
  const instance = new Instance(tool, tree, setup);
  try {
    return await measure(instance, await instance.ready());
  } finally {
    await instance.stop();
  }
}
