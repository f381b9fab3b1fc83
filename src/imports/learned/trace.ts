import { rmSync } from 'node:fs';
import { codeOf } from '../../base/errors.js';
import { dirname, fromSystem, join } from '../../base/paths.js';
import { readIfThere } from '../../base/read.js';
import { namesIn } from '../disk.js';

/** A file or folder, and the project's module that asked for it, if that is known. */
export type Use = [path: string, caller: string];

/** What one process has used. All paths are absolute. */
export interface ProcessTrace {
  /** The rule's own files among those that it has loaded. */
  entries: string[];
  code: Use[];
  data: Use[];
  folders: Use[];
  /** `code` has each `require` and `import_module`, even of a module that was loaded already. */
  hasAllRequests: boolean;
}

export interface Trace {
  processes: ProcessTrace[];
  written: string[];
}

export interface TraceOptions {
  isEntry(path: string): boolean;
  /** Whether a file that was read counts. `isSent` if a listening server has streamed it. */
  isData(path: string, isSent: boolean): boolean;
  /** What earlier runs have written. */
  written: string[];
}

/**
 * Reads the logs that preload/gates/trace.ts and trace.py keep, one a process, named by its id. A record is a letter,
 * a path and a caller, each ended by a zero byte. The letters stand for code, data, sent, listed and written.
 * `k` says that all requests are there, and `n` that what follows is as good as a new process.
 */
export function readTrace(folder: string, { isEntry, isData, written: earlier }: TraceOptions): Trace {
  // The processes of a large suite repeat each other's records, so each is kept once.
  const records = new Map<string, { letter: string; use: Use }>();
  const logs: { letter: string; use: Use }[][] = [];
  for (const name of logsIn(folder)) {
    logs.push([]);
    for (const text of readIfThere(join(folder, name)).match(/.\0[^\0]*\0[^\0]*\0/g) ?? []) {
      const record = records.get(text) ?? {
        letter: text.charAt(0),
        use: text.split('\0').slice(1, 3).map(fromSystem) as Use,
      };
      records.set(text, record);
      if (record.letter === 'n') logs.push([]);
      else logs.at(-1)?.push(record);
    }
  }
  const all = [...records.values()];
  const used = new Set(all.map(({ use }) => use[0]));
  const written = new Set([
    ...earlier.filter((path) => used.has(path)),
    ...all.flatMap(({ letter, use }) => (letter === 'w' ? use[0] : [])),
  ]);
  const filled = new Set([...written].map(dirname));
  const processes = logs.map((log): ProcessTrace => {
    const uses = (wanted: string, from = 0) =>
      log.flatMap(({ letter, use }, at) =>
        letter === wanted && !written.has(use[0]) && (at >= from || use[1]) ? [use] : [],
      );
    const loaded = log.map(({ letter, use }) => letter === 'c' && isEntry(use[0]) && use[0]);
    const first = loaded.findIndex(Boolean);
    return {
      entries: [...new Set(loaded.filter((path) => path !== false))],
      hasAllRequests: uses('k').length > 0,
      code: uses('c'),
      data: ['d', 's'].flatMap((letter) => uses(letter).filter(([path]) => isData(path, letter === 's'))),
      // Until an entry is loaded, it is the runner that looks through folders, for tests.
      folders: uses('l', first < 0 ? Infinity : first).filter(([path]) => !filled.has(path)),
    };
  });
  return { processes: processes.filter((_, index) => logs[index]?.length), written: [...written] };
}

/** The log of a process that is still there belongs to a spare, and so to the next run. */
export function clearTrace(folder: string): void {
  for (const name of logsIn(folder)) if (!isAlive(name)) rmSync(join(folder, name), { force: true });
}

/** For a name that begins with a process id. */
export function isAlive(name: string): boolean {
  try {
    return process.kill(Number.parseInt(name, 10), 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

function logsIn(folder: string): string[] {
  return namesIn(folder).filter((name) => name.endsWith('.log'));
}
