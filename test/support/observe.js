import { describe } from 'vitest';
import { SOURCES } from './rig.js';

const MARK = /\.mark$/;

/** Declares the same tests once for each source. */
export function onEachSource(declare, sources = Object.keys(SOURCES)) {
  for (const source of sources.filter((name) => SOURCES[name])) {
    describe(source, () => declare(SOURCES[source], source));
  }
}

/**
 * Starts spotter under `--json`, with one more rule for the marks of `settle`.
 * A project without a `.spotter` gets a rule for every change.
 */
export async function observe(project, flags = [], { rules, ...options } = {}) {
  const own = rules ? [rules].flat().flatMap((rule) => ['-e', rule]) : ['-f', '.spotter'];
  project.write('../marks', 'watch: ./*.mark -> :');
  const spotter = await project.watch(['--json', ...flags, ...own, '-f', project.path('../marks')], options);
  let marks = 0;
  let seen = 0;

  /** Makes a change that must run, and waits for it: whatever earlier changes were going to run has run by then. */
  spotter.settle = async () => {
    const mark = `${++marks}.mark`;
    project.write(mark);
    await spotter.until(() => {
      const events = spotter.events();
      const index = events.findIndex(({ changes }) => changes?.some(({ path }) => path === mark));
      return index >= 0 && events.slice(index).some(({ type }) => type === 'done');
    });
  };

  /** The changes since the last call, as `kind path`. */
  spotter.changes = async () => {
    await spotter.settle();
    const all = spotter.events('batch').flatMap(({ changes }) => changes);
    const fresh = all.slice(seen).filter(({ path }) => !MARK.test(path));
    seen = all.length;
    return fresh.map(({ kind, path, from, dir }) => `${kind} ${from ? `${from} -> ` : ''}${path}${dir ? '/' : ''}`);
  };
  return spotter;
}

export const EVERY_CHANGE = 'watch[added, modified, removed]: * -> :';
