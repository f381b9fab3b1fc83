import { appendFileSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { identify, isAlive } from '../rig/proc.js';

const WATCH_RULES = 19;
const CHURN_EVERY_RUNS = 10;

/** Twenty rules. All print, so that -q has output to hold, and some fail, so that it has some to show. */
export function directives(command) {
  const watches = Array.from(
    { length: WATCH_RULES },
    (_, n) => `watch: rule${n}/**/*.txt -> seq 200; ${command} {path}; exit ${n % 5 === 4 ? 1 : 0}`,
  );
  // The server has a child, which is what a careless restart leaves behind.
  return [...watches, `serve: server.conf -> sleep 86400 & echo up; ${command} $$ $!; wait`];
}

export function createProject(root) {
  for (let n = 0; n < WATCH_RULES; n++) {
    mkdirSync(join(root, `rule${n}`));
    writeFileSync(join(root, `rule${n}/file.txt`), '');
  }
  writeFileSync(join(root, 'server.conf'), '');
}

/** Makes the changes, one at a time, and keeps count. */
export class Workload {
  runs = 0;
  restarts = 0;
  /** The processes of every server so far. */
  servers = [];
  /** How many were still there when the next server had started. */
  overlaps = 0;
  #heard = 0;

  constructor(instance) {
    this.instance = instance;
  }

  get extraRuns() {
    return this.instance.probe.runs.length - this.#heard;
  }

  async run() {
    const folder = `rule${this.runs % WATCH_RULES}`;
    this.runs++;
    if (this.runs % CHURN_EVERY_RUNS === 0) await this.#churn(`${folder}/new${this.runs}`);
    else await this.#save(`${folder}/file.txt`);
  }

  async restart() {
    this.restarts++;
    appendFileSync(this.#absolute('server.conf'), '\n');
    await this.serverStarted();
  }

  async serverStarted() {
    const words = await this.#next(2);
    const server = words.map((pid) => identify(Number(pid)));
    if (server.includes(undefined)) throw new Error(`expected a running server, but heard "${words.join(' ')}"`);
    this.overlaps += this.servers.slice(-server.length).filter(isAlive).length;
    this.servers.push(...server);
  }

  /** Folders come, move and go, under names that never return. */
  async #churn(folder) {
    mkdirSync(this.#absolute(`${folder}/a/b/c`), { recursive: true });
    await this.#save(`${folder}/a/b/c/file.txt`);
    rmSync(this.#absolute(`${folder}/a/b/c/file.txt`));
    renameSync(this.#absolute(folder), this.#absolute(`${folder}-moved`));
    await sleep(20);
    rmSync(this.#absolute(`${folder}-moved`), { recursive: true });
  }

  async #save(path) {
    appendFileSync(this.#absolute(path), '\n');
    const [heard] = await this.#next(1);
    if (heard !== path) throw new Error(`saved ${path}, but the command ran for ${heard}`);
  }

  async #next(length) {
    const { instance } = this;
    const { words } = await instance.run(this.#heard++);
    await instance.until(() => words.length >= length, "the command's arguments");
    // Saves that always fell into the run before would rightly be taken for a loop.
    await sleep(30);
    return words;
  }

  #absolute(path) {
    return join(this.instance.tree.root, path);
  }
}
