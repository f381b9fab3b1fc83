import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { test as base } from 'vitest';
import { Running } from './process.js';
import { catchUp, PATIENCE_MS, until } from './wait.js';

export { expect } from 'vitest';
export { catchUp, isAlive, need, SKIPS_NOTHING, until } from './wait.js';

export const REPOSITORY = resolve(import.meta.dirname, '../..');
export const CLI = join(REPOSITORY, 'bin/spotter.js');
const UNAWARE = join(import.meta.dirname, 'unaware.cjs');

/** The flags that select each source. */
export const SOURCES = {
  ...(process.platform === 'linux' && { inotify: ['--backend', 'inotify'] }),
  chokidar: ['--backend', 'chokidar'],
  poll: ['--poll', '--interval', '25'],
};

/** Shell text that holds a command open until the test calls `release`. */
export const HOLD = 'until rm "$GATE" 2>/dev/null; do sleep 0.01; done';

/** A temporary project. `outside` is a scratch folder beside it, which also holds its home and state. */
export class Project {
  #cleanups = [];
  #needWholeSaves = [];

  constructor(files = {}, name = 'project') {
    this.outside = fs.realpathSync.native(fs.mkdtempSync(join(tmpdir(), 'spotter-test-')));
    this.dir = join(this.outside, name);
    fs.mkdirSync(this.dir, { recursive: true });
    this.env = {
      PATH: process.env.PATH,
      LANG: 'C.UTF-8',
      HOME: join(this.outside, 'home'),
      XDG_STATE_HOME: join(this.outside, 'state'),
      GIT_CONFIG_NOSYSTEM: '1',
      // Commands append here what a test wants to see.
      LOG: join(this.outside, 'log'),
      GATE: join(this.outside, 'gate'),
    };
    this.write('../home/.gitconfig', '[user]\nname = test\nemail = test@example.com\n', this.env.HOME);
    fs.writeFileSync(this.env.LOG, '');
    for (const [path, content] of Object.entries(files)) this.write(path, content);
  }

  path(path) {
    return resolve(this.dir, path);
  }

  write(path, content = '', from = this.dir) {
    const file = resolve(from, path);
    const thaws = this.#needWholeSaves.map((running) => running.freeze());
    try {
      fs.mkdirSync(dirname(file), { recursive: true });
      fs.writeFileSync(file, content);
    } finally {
      for (const thaw of thaws) thaw();
    }
  }

  /**
   * Holds a process still during each `write`. A write empties the file and then fills it, and to a watcher that does
   * not hear of the close, a pause between the two makes two saves.
   */
  withWholeSaves(running) {
    this.#needWholeSaves.push(running);
    return running;
  }

  read(path) {
    return fs.readFileSync(this.path(path), 'utf8');
  }

  /** The lines that commands have appended to `$LOG`. */
  log() {
    return this.read(this.env.LOG).split('\n').slice(0, -1);
  }

  /** Waits until `$LOG` has that many lines, and returns all that it has. */
  logged(count) {
    return until(
      () => this.log().length >= count && this.log(),
      () => this.log().join('\n'),
    );
  }

  /** Lets one command past `HOLD`. */
  async release() {
    this.write(this.env.GATE);
    await until(() => !fs.existsSync(this.env.GATE));
  }

  /** Runs a shell script in the project; rejects if it fails. */
  async sh(script, env) {
    const options = { cwd: this.dir, env: { ...this.env, ...env }, maxBuffer: 2 ** 26 };
    return (await promisify(execFile)('/bin/sh', ['-ec', script], options)).stdout;
  }

  /** Starts any program in the project. It is ended with the test. */
  spawn(command, args, { env, ...options } = {}) {
    const running = new Running(command, args, { cwd: this.dir, env: { ...this.env, ...env }, ...options });
    this.defer(() => running.dispose());
    return running;
  }

  /** Starts spotter. With `wholeSaves: false` it is never held still by `write`, whatever its source. */
  start(args = [], { wholeSaves = true, ...options } = {}) {
    const hearsCloses = SOURCES.inotify && !args.includes('--poll') && !args.includes('chokidar');
    // A test that sets spotter's clock says by itself how long its saves take.
    if (hearsCloses || !wholeSaves || options.env?.CLOCK) return this.spawn(process.execPath, [CLI, ...args], options);
    return this.withWholeSaves(this.spawn(process.execPath, ['--require', UNAWARE, CLI, ...args], options));
  }

  /** Starts spotter and waits until it is watching. */
  async watch(args = [], options = {}) {
    const spotter = this.start(args, options);
    await spotter.until(() => spotter.stderr.includes('watching'));
    return spotter;
  }

  /** As `spotter wait`, without the cost of a process: every save so far has run, and all its output has been read. */
  async atRest() {
    const { connect } = await import('../../src/remote/connect.ts');
    const client = await connect(this.dir);
    await client.wait([], { timeout: PATIENCE_MS }).finally(() => client.close());
    await catchUp();
  }

  /** Runs spotter to its end: `{ code, signal, stdout, stderr }`. */
  run(args = [], options = {}) {
    return this.start(args, options).ended();
  }

  defer(cleanup) {
    this.#cleanups.unshift(cleanup);
  }

  async dispose() {
    for (const cleanup of this.#cleanups) await cleanup();
    // On Windows a folder stays locked until the last process in it has gone.
    await fs.promises.rm(this.outside, { recursive: true, force: true, maxRetries: 10 });
  }
}

/** `test('…', async ({ project }) => { const p = project({ 'a.js': '' }); … })` */
export const test = base.extend({
  project: async ({ skip }, use) => {
    if (process.platform === 'win32') skip('needs a POSIX shell and signals; Windows has test/windows/');
    const projects = [];
    await use((files, name) => {
      const skipIt = () => skip('starts a process');
      projects.push(Object.assign(new Project(files, name), process.env.TEST_QUICK && { spawn: skipIt, sh: skipIt }));
      return projects.at(-1);
    });
    for (const project of projects) await project.dispose();
  },
});
