import fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { observe, onEachSource } from '../support/observe.js';
import { expect, test } from '../support/rig.js';

const ROUNDS = Number(process.env.MODEL_ROUNDS ?? 12);
const SEED = Number(process.env.MODEL_SEED ?? 1);
const STEPS = 25;

// Few names, so that steps collide: a file takes a folder's place, a folder moves onto its old name.
const path = fc.array(fc.constantFrom('a', 'b', 'ab'), { minLength: 1, maxLength: 4 }).map((names) => names.join('/'));
const kind = fc.constantFrom(...'write write write append replace remove move move out in pause'.split(' '));
const step = fc.record({ kind, path, pick: fc.nat() });

function entriesOf(root) {
  const entries = fs.readdirSync(root, { recursive: true, withFileTypes: true });
  return entries
    .filter(({ name }) => !name.endsWith('.mark'))
    .map((entry) => relative(root, join(entry.parentPath, entry.name)) + (entry.isDirectory() ? '/' : ''))
    .sort();
}

async function apply(p, { kind, path, pick }, text) {
  const entries = entriesOf(p.dir);
  const existing = p.path(entries[pick % entries.length] ?? 'a');
  const moveTo = (from) => {
    fs.mkdirSync(dirname(p.path(path)), { recursive: true });
    fs.renameSync(from, p.path(path));
  };
  const steps = {
    write: () => p.write(path, text),
    append: () => fs.appendFileSync(existing, text),
    replace: () => {
      p.write('../draft', text);
      fs.renameSync(p.path('../draft'), existing);
    },
    remove: () => fs.rmSync(existing, { recursive: true }),
    move: () => moveTo(existing),
    out: () => {
      fs.rmSync(p.path('../parked'), { recursive: true, force: true });
      fs.renameSync(existing, p.path('../parked'));
    },
    in: () => moveTo(p.path('../parked')),
    pause: () => sleep([0, 1, 5, 60][pick % 4]),
  };
  try {
    await steps[kind]();
  } catch (error) {
    // Many random steps are impossible, such as a write below a file.
    if (!error.syscall) throw error;
  }
}

onEachSource((flags) => {
  test('a mirror kept only from the changes ends equal to the tree', { timeout: 60_000 + ROUNDS * 2000 }, async ({
    project,
  }) => {
    const p = project({ 'a/a': 'first', 'b/b/a': 'second' });
    const read = (name) => (name.endsWith('/') ? '' : p.read(name));
    const tree = () => new Map(entriesOf(p.dir).map((name) => [name, read(name)]));
    const mirror = tree();
    const spotter = await observe(p, flags, { rules: 'watch[added, modified, removed, renamed, dirs]: * -> :' });
    const rounds = fc.sample(fc.array(step, { minLength: STEPS, maxLength: STEPS }), { seed: SEED, numRuns: ROUNDS });
    for (const [round, steps] of rounds.entries()) {
      for (const [index, one] of steps.entries()) await apply(p, one, `${round}.${index};`);
      const context = `seed ${SEED}, round ${round}`;
      const stale = new Set();
      for (const change of await spotter.changes()) {
        const [, kind, from, name] = /^(\w+) (?:(\S+) -> )?(\S+)$/.exec(change);
        expect(mirror.has(name), `${context}: ${change}`).toBe(kind === 'modified' || kind === 'removed');
        if (from) expect(mirror.delete(name.endsWith('/') ? `${from}/` : from), `${context}: ${change}`).toBe(true);
        if (kind === 'removed') mirror.delete(name);
        else mirror.set(name, undefined);
        stale.add(name);
      }
      const real = tree();
      for (const name of stale) if (mirror.has(name)) mirror.set(name, real.get(name));
      expect(mirror, context).toEqual(real);
    }
  });
});
