import fs from 'node:fs';
import { LoopGuard } from '../../src/engine/loops/guard.ts';
import { Rewrites } from '../../src/engine/loops/rewrites.ts';
import { expect, test } from '../support/rig.js';

const WAYS = {
  'in place': (p, text) => p.write('a', text),
  'by a rename': (p, text) => {
    p.write('draft', text);
    fs.renameSync(p.path('draft'), p.path('a'));
  },
};

test.for([
  ['same', 'in place', {}, true, true],
  ['same', 'in place', {}, false, true],
  ['same', 'by a rename', {}, true, true],
  ['same', 'by a rename', {}, false, false],
  ['same', 'in place', { repeated: true }, true, false],
  ['same', 'in place', { repeated: true }, false, false],
  ['same', 'in place', { kind: 'added' }, true, false],
  ['other', 'in place', {}, true, false],
])('writing %j %s, seen as %j by a source with seesWrites %s, is excused: %s', (row, { project }) => {
  const [text, way, change, seesWrites, expected] = row;
  const p = project({ a: 'same' });
  fs.utimesSync(p.path('a'), 1, 1);
  // The file system's clock has to move on.
  const timeOf = (path) => fs.statSync(p.path(path)).ctimeMs;
  do p.write('clock');
  while (timeOf('clock') === timeOf('a'));
  const rewrites = new Rewrites(p.dir, () => seesWrites);
  rewrites.remember(['a']);
  WAYS[way](p, text);
  const judge = () => rewrites.leavesSame({ kind: 'modified', path: 'a', ...change });
  // A second write may have undone the first.
  expect([judge(), judge()]).toEqual([expected, false]);
});

test('a write that came before the file was remembered is never excused', ({ project }) => {
  const rewrites = new Rewrites(project({ a: 'saved' }).dir, () => true);
  rewrites.remember(['a']);
  expect(rewrites.leavesSame({ kind: 'modified', path: 'a' })).toBe(false);
});

/** Plays batches of which each runs for a second and is followed by a change. Returns each pause, or `stopped`. */
function chain(batches, changeAfter) {
  const guard = new LoopGuard('', new Map(), () => new Rewrites('/nowhere', () => true));
  const seen = [];
  let pending = [{ at: 0, causes: ['a'] }];
  for (let nth = 1; nth <= batches; nth++) {
    if (guard.beginBatch(pending)) return [...seen, `stopped ${guard.heldBack}`];
    const start = nth * 10_000;
    guard.commandStarted('.spotter:1', start);
    guard.commandsEnded(start + 1000);
    const { afterMs = 500, ...change } = changeAfter(nth);
    const { counted } = guard.screen([{ kind: 'modified', path: 'a', at: start + afterMs, ...change }], new Map());
    pending = [...counted].map(([{ path, at }, source]) => ({ at, source, causes: [path] }));
    seen.push(Math.max(0, guard.pauseUntil(pending) - start - 1000));
  }
  return seen;
}

test.for([
  ['one file in every run', () => ({}), '0,0,0,250,500,1500,1500,0,stopped a'],
  [
    'a new file in every run',
    (nth) => ({ kind: 'added', path: `out/${nth}` }),
    '0,0,0,250,500,1500,1500,0,stopped out/8',
  ],
  ['a file that comes and goes in every run', () => ({ kind: 'removed', transient: true }), '0,0,0,250,stopped a'],
  ['another file in every run', (nth) => ({ path: `${nth}` }), '0,0,0,0,0,0,0,0,0,0'],
  ['a save in a pause', (nth) => ({ afterMs: nth === 5 ? 1200 : 500 }), '0,0,0,250,0,0,0,0,250,500'],
])('the loop guard, given %s', ([, changeAfter, expected]) => {
  expect(chain(10, changeAfter).join()).toBe(expected);
});
