// A copy of this file is loaded through NODE_OPTIONS by each Node process of a command with `imports`. It notes the
// project's files that the process uses, beside that copy, in the format that imports/learned/trace.ts describes.
import children from 'node:child_process';
import fs from 'node:fs';
import { isAbsolute, join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import vm from 'node:vm';

type Call = (...args: unknown[]) => unknown;
type Hook = (args: unknown[]) => unknown;

// The copy has the folder whose files count in place of this text.
const TOP = 'SPOTTER_TOP';
const INSTALLED = /[/\\](?:node_modules|\.git|\.yarn)(?:[/\\]|$)/;
const SOURCE = /\.(?:[cm]?[jt]s|[jt]sx|vue|svelte|astro|s[ac]ss|css|map)$/;
const IS_FILE = /^(?:[/\\]|\w+:)/;
const GO_BETWEEN = /^node:(?:internal\/)?(?:fs|util)|[/\\](?:graceful-fs|fs-extra|jsonfile|universalify|gate\.cjs)\b/;
// Finding the caller takes longer than reading a small file, so a file that is read in a loop counts for all.
const MOST_LOOKS = 30;

const OPTION = `--require ${JSON.stringify(__filename)}`;
const { openSync, writeSync, closeSync, statSync, existsSync } = fs;
const noted = new Set<string>();
const looks = new Map<string, number>();
let firstChildAt = Infinity;
let isBusy = false;

delete require.cache[__filename];
const preloaded: string[] = Reflect.get(process, '_preload_modules') ?? [];
Reflect.defineProperty(process, '_preload_modules', { value: preloaded.filter((name) => name !== __filename) });
const options = process.env.NODE_OPTIONS?.replace(`${OPTION} `, '').replace(` ${OPTION}`, '');
if (options === OPTION) delete process.env.NODE_OPTIONS;
else if (options !== undefined) process.env.NODE_OPTIONS = options;

const writes =
  (index: number): Hook =>
  (args) =>
    note('w', pathOf(args[index]));
const HOOKS: Record<string, Hook> = {
  readFile: ([target]) => read(pathOf(target)),
  open: ([target, flags]) => (isForWriting(flags) ? note('w', pathOf(target)) : read(pathOf(target))),
  createReadStream: ([target]) => stream(pathOf(target)),
  exists: ([target]) => seek(pathOf(target)),
  access: ([target]) => seek(pathOf(target)),
  readdir: list,
  opendir: list,
  writeFile: writes(0),
  appendFile: writes(0),
  unlink: writes(0),
  rename: writes(1),
  copyFile: writes(1),
};
for (const [name, hook] of Object.entries(HOOKS)) {
  overhear(fs, name, hook);
  overhear(fs, `${name}Sync`, hook);
  overhear(fs.promises, name, hook);
}
// Test runners compile modules themselves.
for (const name of ['Script', 'SourceTextModule', 'compileFunction', 'runInThisContext']) {
  overhear(vm, name, (args) => {
    const { filename, identifier } = Object(args.at(-1));
    const path = filename ?? identifier;
    if (typeof path === 'string' && isAbsolute(path)) compile(pathOf(path));
  });
}
// Jest gives each test file a context with modules of its own.
overhear(vm, 'createContext', () => {
  if (process.env.JEST_WORKER_ID === undefined) return;
  noted.clear();
  note('n', TOP);
});
// A module that is required again is not read again, but is known as a child of each module that has required it.
process.on('exit', () => {
  try {
    for (const [parent, module] of Object.entries(require.cache)) {
      const caller = pathOf(parent);
      if (caller) for (const child of module?.children ?? []) note('c', pathOf(child.filename), caller);
    }
    note('k', TOP);
  } catch {}
});
// The variable is hidden from the program, and has to reach its children all the same.
overhear(children.ChildProcess.prototype, 'spawn', ([settings]) => {
  const { envPairs, args } = settings as { envPairs: string[]; args: string[] };
  const at = envPairs.findIndex((pair) => pair.startsWith('NODE_OPTIONS='));
  const value = optionsForChild(envPairs[at]?.slice('NODE_OPTIONS='.length), args);
  if (value) envPairs[at < 0 ? envPairs.length : at] = `NODE_OPTIONS=${value}`;
});
for (const name of ['spawnSync', 'execSync', 'execFileSync']) {
  overhear(children, name, (args) => {
    const at = name !== 'execSync' && (Array.isArray(args[1]) || args[2]) ? 2 : 1;
    const settings = (args[at] ?? {}) as { env?: NodeJS.ProcessEnv };
    const env = settings.env ?? process.env;
    const NODE_OPTIONS = optionsForChild(env.NODE_OPTIONS, args.slice(0, at));
    if (NODE_OPTIONS && typeof settings === 'object') args[at] = { ...settings, env: { ...env, NODE_OPTIONS } };
  });
}
// Node reads these without its `fs`.
overhear(process, 'loadEnvFile', ([target = '.env']) => note('d', pathOf(target)));
for (const [, path] of process.execArgv.join('\n').matchAll(/^--env-file[\w-]*[=\n](.*)/gm)) note('d', pathOf(path));

/** A proxy keeps the function's name, length and properties. A hook that fails must not fail the program. */
function overhear(owner: object, name: string, hook: Hook): void {
  const original: Call | undefined = Reflect.get(owner, name);
  if (!original) return;
  const hear = (args: unknown[]) => {
    if (isBusy) return args;
    isBusy = true;
    try {
      hook(args);
    } catch {}
    isBusy = false;
    return args;
  };
  const traps: ProxyHandler<Call> = {
    apply: (target, self, args) => Reflect.apply(target, self, hear(args)),
    construct: (target, args, subclass) => Reflect.construct(target, hear(args), subclass),
  };
  Reflect.set(owner, name, new Proxy(original, traps));
}

/** Undefined unless the target is the project's own. */
function pathOf(target: unknown): string | undefined {
  const name = target instanceof URL ? target.pathname : target;
  if (typeof name !== 'string' || INSTALLED.test(name) || name.includes('\0') || name.startsWith('node:'))
    return undefined;
  const path = target instanceof URL || name.startsWith('file:') ? fileURLToPath(target as URL) : resolve(name);
  return `${path}${sep}`.startsWith(TOP) ? path : undefined;
}

function read(path: string | undefined): unknown {
  if (!path || noted.has(`s\0${path}\0\0`)) return undefined;
  const isSource = SOURCE.test(path);
  if (isFrequent(path)) return isSource || note('d', path);
  // A program that this one has started may have made the file.
  if (firstChildAt < Infinity && (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) >= firstChildAt) {
    note('w', path);
  }
  const callers = callersNow();
  const loader = callers.slice(0, 4).findIndex((file) => file.startsWith('node:internal/modules/'));
  const nearest = callers.findIndex(pathOf);
  if (loader === 0 || (isSource && loader > 0 && nearest !== 0)) return note('c', path, pathOf(callers[nearest]));
  // Compilers, bundlers and coverage tools read sources and manifests that are never run.
  const isForTool = nearest !== 0 && (isSource || path.endsWith(`${sep}package.json`));
  // A package may keep what it has read for its next caller, so only a direct one is named.
  return isForTool || note('d', path, pathOf(callers[0]));
}

/** A module that is sought in vain would be loaded if it came. */
function seek(path: string | undefined): void {
  if (path && SOURCE.test(path) && !existsSync(path)) read(path);
}

function compile(path: string | undefined): void {
  if (path) note('c', path, isFrequent(path) ? '' : callersNow().map(pathOf).find(Boolean));
}

function isFrequent(path: string): boolean {
  const count = (looks.get(path) ?? 0) + 1;
  looks.set(path, count);
  return count > MOST_LOOKS;
}

function stream(path: string | undefined): void {
  if (path) note(process.getActiveResourcesInfo().includes('TCPServerWrap') ? 's' : 'd', path);
}

function list([target, options]: unknown[]): void {
  const path = pathOf(target);
  const caller = path && !isFrequent(path) ? pathOf(callersNow()[0]) : '';
  note('l', path, caller);
  if (!path || !Object(options).recursive) return;
  for (const entry of fs.readdirSync(path, { recursive: true, withFileTypes: true })) {
    if (entry.isDirectory()) note('l', pathOf(join(entry.parentPath, entry.name)), caller);
  }
}

/** The files of the calling functions, nearest first. */
function callersNow(): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.stackTraceLimit = 16;
    Error.prepareStackTrace = (_, sites) => sites.map((site) => site.getFileName() ?? '');
    const files = new Error().stack as unknown as string[];
    return files.filter((file) => IS_FILE.test(file) && file !== __filename && !GO_BETWEEN.test(file));
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

function isForWriting(flags: unknown): boolean {
  if (typeof flags === 'number') return (flags & (fs.constants.O_WRONLY | fs.constants.O_RDWR)) !== 0;
  return typeof flags === 'string' && /[wa+]/.test(flags);
}

function optionsForChild(given: string | undefined, words: unknown[]): string | undefined {
  // The file system's clock may lag by a tick.
  firstChildAt = Math.min(firstChildAt, Date.now() - 10);
  // Node would refuse to start if it could not read this file.
  if (/--(?:experimental-)?(?:permission|policy)/.test(`${given} ${words}`) || !existsSync(__filename))
    return undefined;
  return given === undefined ? OPTION : given.includes(OPTION) ? given : `${OPTION} ${given}`;
}

/** At once, since the process may be killed at any time, and without keeping a descriptor that it could notice. */
function note(letter: string, path: string | undefined, caller = ''): void {
  const record = `${letter}\0${path}\0${caller}\0`;
  if (!path || noted.has(record)) return;
  noted.add(record);
  const fd = openSync(join(__dirname, `${process.pid}.log`), 'a');
  try {
    writeSync(fd, record);
  } finally {
    closeSync(fd);
  }
}
