import { closeSync, readSync } from 'node:fs';
import { constants } from 'node:os';
import { codeOf } from '../../base/errors.js';
import { koffi, libc, onReadable } from '../../base/native.js';
import { basename, dirname, withSlash } from '../../base/paths.js';
import { Descriptors } from './inotify-descriptors.js';
import { eventsIn, hintOf, IN, type InotifyEvent } from './inotify-events.js';
import type { Source, SourceListener, Wishes } from './source.js';

const SELF = IN.DELETE_SELF | IN.MOVE_SELF;
const ENTRIES = IN.CREATE | IN.DELETE | IN.MOVED_FROM | IN.MOVED_TO;
const WRITES = IN.MODIFY | IN.ATTRIB | IN.CLOSE_WRITE;
const MASK = WRITES | ENTRIES | SELF | IN.ONLYDIR | IN.EXCL_UNLINK;

const CHUNK_BYTES = 64 * 1024;
// A read that leaves room for the longest event has emptied the queue.
const FULL_CHUNK_BYTES = CHUNK_BYTES - 512;
// Several full queues of ordinary names, yet finite, so that an endless writer cannot starve the timers.
const MOST_CHUNKS = 64;

export class InotifySource implements Source {
  readonly name = 'inotify';
  readonly seesWrites = true;
  readonly #addWatch = libc().func('int inotify_add_watch(int fd, const char *path, uint32_t mask)');
  readonly #removeWatch = libc().func('int inotify_rm_watch(int fd, int wd)');
  readonly #fd = check(libc().func('int inotify_init1(int flags)')(IN.NONBLOCK | IN.CLOEXEC));
  readonly #poll = onReadable(this.#fd, () => this.#read());
  readonly #buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  // Removing a watch fails, harmlessly, when the removal of its folder has already ended it.
  readonly #folders = new Descriptors((descriptor) => this.#removeWatch(this.#fd, descriptor));
  readonly #files = new Descriptors((descriptor) => this.#removeWatch(this.#fd, descriptor));
  #movedFrom = { cookie: 0, path: '' };
  #closed = false;

  constructor(readonly listener: SourceListener) {}

  watch(folder: string, { accessed }: Wishes): void {
    this.#folders.set(folder, check(this.#addWatch(this.#fd, folder, accessed ? MASK | IN.ACCESS : MASK)));
  }

  unwatch(folder: string): void {
    this.#folders.delete(folder);
  }

  watchFile(file: string, { accessed }: Wishes): void {
    // Should a folder have taken the file's place, its watch must lose nothing.
    const descriptor = check(this.#addWatch(this.#fd, file, WRITES | IN.MASK_ADD | (accessed ? IN.ACCESS : 0)));
    if (this.#folders.pathsOf(descriptor).length === 0) this.#files.set(file, descriptor);
  }

  unwatchFile(file: string): void {
    this.#files.delete(file);
  }

  async live(): Promise<void> {}

  async drain(): Promise<void> {
    this.#read();
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    this.#poll.close();
    closeSync(this.#fd);
  }

  /** Reading is far quicker than delivering, so in a burst the kernel's queue is emptied before it can overflow. */
  #read(): void {
    const chunks: Buffer[] = [];
    try {
      for (let next = 0; !this.#closed; next++) {
        if (next === 0 || chunks.some(isFull)) this.#readInto(chunks);
        const chunk = chunks[next];
        if (!chunk) return;
        for (const event of eventsIn(chunk)) this.#deliver(event);
      }
    } catch (error) {
      this.listener.failed(error);
    }
  }

  #readInto(chunks: Buffer[]): void {
    try {
      while (chunks.length < MOST_CHUNKS) {
        const chunk = Buffer.from(this.#buffer.subarray(0, readSync(this.#fd, this.#buffer)));
        chunks.push(chunk);
        if (!isFull(chunk)) return;
      }
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
    }
  }

  #deliver({ descriptor, mask, cookie, name }: InotifyEvent): void {
    if (mask & IN.Q_OVERFLOW) void this.listener.rescan();
    if (name === '' && mask & (WRITES | IN.ACCESS)) {
      for (const file of this.#files.pathsOf(descriptor))
        this.listener.entry(dirname(file), basename(file), hintOf(mask));
    }
    for (const folder of this.#folders.pathsOf(descriptor)) {
      if (mask & (SELF | IN.UNMOUNT)) this.listener.folder(folder);
      if (name === '' || (mask & IN.ISDIR && mask & IN.ACCESS)) continue;
      const path = withSlash(folder) + name;
      if (mask & IN.MOVED_FROM) this.#movedFrom = { cookie, path };
      if (mask & IN.MOVED_TO && cookie === this.#movedFrom.cookie) this.listener.moved(this.#movedFrom.path, path);
      this.listener.entry(folder, name, hintOf(mask), (mask & IN.MOVED_TO) !== 0);
    }
  }
}

function isFull(chunk: Buffer): boolean {
  return chunk.length >= FULL_CHUNK_BYTES;
}

function check(result: number): number {
  if (result >= 0) return result;
  const errno = koffi().errno();
  // Not through node:util, whose import opens the process's stderr stream from Node 22 on.
  const [code = errno] = Object.entries(constants.errno).find(([, value]) => value === errno) ?? [];
  throw Object.assign(new Error(`inotify failed with ${code}`), { code });
}
