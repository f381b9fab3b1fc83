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

const CHUNK_BYTES = 64 * 1024;
// A read that leaves room for the longest event has emptied the queue.
const FULL_CHUNK_BYTES = CHUNK_BYTES - 512;
// Several full queues of ordinary names, yet finite, so that an endless writer cannot starve the timers.
const MOST_CHUNKS = 64;

interface InotifyEvent {
  descriptor: number;
  mask: number;
  cookie: number;
  name: string;
}

export class InotifySource implements Source {
  readonly name = 'inotify';
  readonly seesWrites = true;
  readonly #addWatch = libc().func('int inotify_add_watch(int fd, const char *path, uint32_t mask)');
  readonly #removeWatch = libc().func('int inotify_rm_watch(int fd, int wd)');
  readonly #fd = check(libc().func('int inotify_init1(int flags)')(NONBLOCK | CLOEXEC));
  readonly #poll = koffi().node.poll(this.#fd, { readable: true }, () => this.#read());
  readonly #buffer = Buffer.allocUnsafe(CHUNK_BYTES);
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

  /** Reading is far quicker than delivering, so in a burst the kernel's queue is emptied before it can overflow. */
  #read(): void {
    const chunks: Buffer[] = [];
    try {
      for (let next = 0; !this.#closed; next++) {
        if (next === 0 || chunks.some(isFull)) this.#readInto(chunks);
        const chunk = chunks[next];
        if (!chunk) return;
        this.#deliverAll(chunk);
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

  #deliverAll(chunk: Buffer): void {
    let held: InotifyEvent | undefined;
    for (const event of eventsIn(chunk)) {
      // A write and its close need only one look at the file.
      const ends = held?.mask === MODIFY && event.mask === CLOSE_WRITE;
      if (ends && held?.descriptor === event.descriptor && held.name === event.name) event.mask |= MODIFY;
      else if (held) this.#deliver(held);
      held = event;
    }
    if (held) this.#deliver(held);
  }

  #deliver({ descriptor, mask, cookie, name }: InotifyEvent): void {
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

function isFull(chunk: Buffer): boolean {
  return chunk.length >= FULL_CHUNK_BYTES;
}

function* eventsIn(chunk: Buffer): Iterable<InotifyEvent> {
  const words = new Int32Array(chunk.buffer, chunk.byteOffset, chunk.length / 4);
  const field = (offset: number, index: number) => words[offset / 4 + index] ?? 0;
  for (let offset = 0; offset < chunk.length; offset += HEADER_BYTES + field(offset, 3)) {
    const start = offset + HEADER_BYTES;
    const name = field(offset, 3) > 0 ? chunk.toString('utf8', start, chunk.indexOf(0, start)) : '';
    yield { descriptor: field(offset, 0), mask: field(offset, 1), cookie: field(offset, 2), name };
  }
}

function hintOf(mask: number): Hint {
  if (mask & CREATE) return 'created';
  if (mask & ENTRY) return 'entry';
  if (mask & MODIFY) return mask & CLOSE_WRITE ? 'written' : 'writing';
  if (mask & CLOSE_WRITE) return 'closed';
  return mask & ATTRIB ? 'attrib' : 'accessed';
}

function check(result: number): number {
  if (result >= 0) return result;
  const code = getSystemErrorName(-koffi().errno());
  throw Object.assign(new Error(`inotify failed with ${code}`), { code });
}
