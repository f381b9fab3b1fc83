import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { libc, onReadable, optional } from '../../base/native.js';
import type { Exit } from '../../events.js';
import type { Launched, LaunchOptions } from './launcher.js';
import { awaited } from './orphans.js';
import { nativePipe } from './pipe.js';
import { Writer } from './writer.js';

// Node forks, which copies the page tables of its whole heap: milliseconds, and more as the tree grows.
// posix_spawn copies nothing.

// From <spawn.h>, <fcntl.h> and <sys/syscall.h>; the same on x64 and arm64, in glibc and in musl.
const SETSIGDEF = 0x4;
const SETSIGMASK = 0x8;
const SETSID = 0x80;
const F_GETFL = 3;
const F_SETFL = 4;
const SYS_PIDFD_OPEN = 434;
const WNOHANG = 1;
// More than any of the C library's opaque structures takes.
const STRUCT_BYTES = 1024;
const O_NONBLOCK = 0x800;
const O_RDONLY = 0;

// Without a pidfd, as when descriptors have run out.
const EXIT_POLL_MS = 20;

const calls = optional(() => (process.platform === 'linux' && /^(x|arm)64$/.test(process.arch) ? bind() : undefined));

export function canLaunchNatively(): boolean {
  return calls() !== undefined;
}

/** Undefined if it cannot be done, for whatever reason; Node's own way then works, or says why not. */
export function launchNatively({ program, argv, cwd, env, input, output }: LaunchOptions): Launched | undefined {
  const c = calls();
  const variables = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  // A NUL would cut a C string short.
  if (!c || [...argv, ...variables].some((text) => text.includes('\0'))) return undefined;
  const pipe = input === 'open' ? nativePipe(O_NONBLOCK) : undefined;
  if (input === 'open' && !pipe) return undefined;
  const actions = Buffer.alloc(STRUCT_BYTES);
  const give = (fd: number, target: number) => {
    // Node may have made it non-blocking, which programs do not expect, and has marked it close-on-exec.
    c.fcntl(fd, F_SETFL, c.fcntl(fd, F_GETFL, 0) & ~O_NONBLOCK);
    c.addDup2(actions, fd, target);
  };
  c.initActions(actions);
  c.addChdir(actions, cwd);
  if (input === 'none') c.addOpen(actions, 0, '/dev/null', O_RDONLY, 0);
  else give(pipe?.[0] ?? 0, 0);
  give(output ?? 1, 1);
  give(output ?? 2, 2);
  c.setFlags(c.attributes, SETSIGDEF | SETSIGMASK | (input === 'terminal' ? 0 : SETSID));
  const pid: [number] = [0];
  const error = c.spawn(pid, program, actions, c.attributes, [...argv, null], [...variables, null]);
  c.destroyActions(actions);
  if (pipe) closeSync(pipe[0]);
  const stdin = pipe && inputTo(pipe[1]);
  if (error === 0) return { pid: pid[0], exited: exitOf(c, pid[0]), input: stdin };
  stdin?.close();
  return undefined;
}

function inputTo(fd: number): Launched['input'] {
  let open = true;
  const writer = new Writer(fd, () => open);
  const close = () => {
    if (open) closeSync(fd);
    open = false;
  };
  return { write: (bytes, onTaken) => writer.write(bytes, onTaken), close };
}

function exitOf(c: ReturnType<typeof bind>, pid: number): Promise<Exit> {
  awaited.add(pid);
  return new Promise((resolve) => {
    const reap = () => {
      const status: [number] = [0];
      const reaped = c.waitpid(pid, status, WNOHANG);
      if (reaped === 0) return;
      awaited.delete(pid);
      watch.close();
      if (fd >= 0) closeSync(fd);
      const exit = reaped === pid ? decode(status[0]) : { code: null, signal: null };
      // A Ctrl-C that has ended the command must be heard first, and may take one more pass of the event loop.
      setImmediate(() => setImmediate(resolve, exit));
    };
    const fd = c.syscall(SYS_PIDFD_OPEN, pid, 0);
    const watch = fd >= 0 ? onReadable(fd, reap) : setInterval(reap, EXIT_POLL_MS);
  });
}

function decode(status: number): Exit {
  const number = status & 0x7f;
  if (number === 0) return { code: status >> 8, signal: null };
  const [signal] = Object.entries(constants.signals).find(([, value]) => value === number) ?? [];
  // Real-time signals have no names.
  return signal ? { code: null, signal } : { code: 128 + number, signal: null };
}

/** Throws without koffi, with a C library older than glibc 2.29, and on a kernel older than 5.3. */
function bind() {
  const c = libc();
  const syscall = c.func('int syscall(long number, long pid, long flags)');
  closeSync(syscall(SYS_PIDFD_OPEN, process.pid, 0));

  // Node ignores SIGPIPE, and a command must not inherit that.
  const attributes = Buffer.alloc(STRUCT_BYTES);
  c.func('int posix_spawnattr_init(void *attributes)')(attributes);
  c.func('int posix_spawnattr_setsigdefault(void *attributes, void *set)')(
    attributes,
    Buffer.alloc(STRUCT_BYTES, 0xff),
  );
  return {
    attributes,
    syscall,
    setFlags: c.func('int posix_spawnattr_setflags(void *attributes, short flags)'),
    addOpen: c.func(
      'int posix_spawn_file_actions_addopen(void *actions, int fd, const char *path, int flags, int mode)',
    ),
    fcntl: c.func('int fcntl(int fd, int command, long argument)'),
    initActions: c.func('int posix_spawn_file_actions_init(void *actions)'),
    addChdir: c.func('int posix_spawn_file_actions_addchdir_np(void *actions, const char *path)'),
    addDup2: c.func('int posix_spawn_file_actions_adddup2(void *actions, int fd, int target)'),
    destroyActions: c.func('int posix_spawn_file_actions_destroy(void *actions)'),
    spawn: c.func(
      'int posix_spawn(_Out_ int *pid, const char *path, void *actions, void *attributes, const char **argv, const char **env)',
    ),
    waitpid: c.func('int waitpid(int pid, _Out_ int *status, int options)'),
  };
}
