import { closeSync, readSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import { codeOf } from '../../errors.js';
import { koffi, libc } from '../../native.js';
import { withSlash } from '../../paths.js';
import type { Hint, Source, SourceListener } from './source.js';

// From <sys/inotify.h>.
const ACCESS = 0x1;
const MODIFY = 0x2;
const ATTRIB = 0x4;
const CLOSE_WRITE = 0x8;
const MOVED_FROM = 0x40;
const MOVED_TO = 0x80;
const CREATE = 0x100;
const DELETE = 0x200;
const DELETE_SELF = 0x400;
const MOVE_SELF = 0x800;
const UNMOUNT = 0x2000;
const Q_OVERFLOW = 0x4000;
const ONLYDIR = 0x1000000;
const EXCL_UNLINK = 0x4000000;
const ISDIR = 0x40000000;
const NONBLOCK = 0x800;
const CLOEXEC = 0x80000;

const ENTRY = MOVED_FROM | MOVED_TO | DELETE;
const SELF = DELETE_SELF | MOVE_SELF;
const MASK = MODIFY | ATTRIB | CLOSE_WRITE | CREATE | ENTRY | SELF | ONLYDIR | EXCL_UNLINK;

// struct inotify_event: wd, mask, cookie and the length of the name, four bytes each.
const HEADER_BYTES = 16;

// More than a full queue of ordinary names, yet finite, so that an endless writer cannot starve the timers.
const MOST_READS = 32;

export class InotifySource implements Source {
  readonly name = 'inotify';
  readonly seesWrites = true;
  readonly #addWatch = libc().func('int inotify_add_watch(int fd, const char *path, uint32_t mask)');
  readonly #removeWatch = libc().func('int inotify_rm_watch(int fd, int wd)');
  readonly #fd = check(libc().func('int inotify_init1(int flags)')(NONBLOCK | CLOEXEC));
  readonly #poll = koffi().node.poll(this.#fd, { readable: true }, () => this.#read());
  readonly #buffer = Buffer.allocUnsafe(64 * 1024);
  readonly #descriptors = new Map<string, number>();
  /** One folder has several paths while it is being renamed, or when a link leads to it. */
  readonly #folders = new Map<number, string[]>();
  #movedFrom = { cookie: 0, path: '' };
  #closed = false;

  constructor(readonly listener: SourceListener) {}

  watch(folder: string, { accessed }: { accessed: boolean }): void {
    const descriptor = check(this.#addWatch(this.#fd, folder, accessed ? MASK | ACCESS : MASK));
    if (this.#descriptors.get(folder) === descriptor) return;
    this.unwatch(folder);
    this.#descriptors.set(folder, descriptor);
    this.#folders.set(descriptor, (this.#folders.get(descriptor) ?? []).concat(folder));
  }

  unwatch(folder: string): void {
    const descriptor = this.#descriptors.get(folder);
    if (descriptor === undefined) return;
    this.#descriptors.delete(folder);
    const others = this.#folders.get(descriptor)?.filter((path) => path !== folder) ?? [];
    if (others.length > 0) {
      this.#folders.set(descriptor, others);
    } else {
      this.#folders.delete(descriptor);
      // Fails, harmlessly, when the folder's removal has already ended the watch.
      this.#removeWatch(this.#fd, descriptor);
    }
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

  #read(): void {
    const buffer = this.#buffer;
    try {
      for (let reads = 0; reads < MOST_READS && !this.#closed; reads++) {
        const length = readSync(this.#fd, buffer);
        const words = new Int32Array(buffer.buffer, buffer.byteOffset, length / 4);
        for (let offset = 0; offset < length; ) {
          const [descriptor = 0, mask = 0, cookie = 0, size = 0] = words.subarray(offset / 4, offset / 4 + 4);
          const start = offset + HEADER_BYTES;
          offset = start + size;
          this.#deliver(descriptor, mask, cookie, size ? buffer.toString('utf8', start, buffer.indexOf(0, start)) : '');
        }
        // A read that left room for the longest event has emptied the queue.
        if (length < buffer.length - 512) return;
      }
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') this.listener.failed(error);
    }
  }

  #deliver(descriptor: number, mask: number, cookie: number, name: string): void {
    if (mask & Q_OVERFLOW) void this.listener.rescan();
    for (const folder of this.#folders.get(descriptor) ?? []) {
      if (mask & (SELF | UNMOUNT)) this.listener.folder(folder);
      if (name === '' || (mask & ISDIR && mask & ACCESS)) continue;
      const path = withSlash(folder) + name;
      if (mask & MOVED_FROM) this.#movedFrom = { cookie, path };
      if (mask & MOVED_TO && cookie === this.#movedFrom.cookie) this.listener.moved(this.#movedFrom.path, path);
      this.listener.entry(folder, name, hintOf(mask));
    }
  }
}

function hintOf(mask: number): Hint {
  if (mask & CREATE) return 'created';
  if (mask & ENTRY) return 'entry';
  if (mask & MODIFY) return 'writing';
  if (mask & CLOSE_WRITE) return 'closed';
  return mask & ATTRIB ? 'attrib' : 'accessed';
}

function check(result: number): number {
  if (result >= 0) return result;
  const code = getSystemErrorName(-koffi().errno());
  throw Object.assign(new Error(`inotify failed with ${code}`), { code });
}
