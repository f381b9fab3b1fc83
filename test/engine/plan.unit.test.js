import { expect, test } from 'vitest';
import { compile } from '../../src/directives/parse.ts';
import { markFor } from '../../src/engine/plan/mark.ts';
import { holdBelow, holdersOf, nextRun } from '../../src/engine/plan/next-run.ts';
import { RuleRecord } from '../../src/engine/plan/record.ts';
import { nextAction } from '../../src/engine/plan/state.ts';

const NOW = 1000;
const SAVE = { origin: 'save', at: NOW };
const CONDITIONS = { now: NOW, mayRun: () => true, hasFailingProcess: () => false };
const [PLAIN, WHOLE, SERVER] = ['watch: * -> cat {path}', 'watch: * -> make', 'serve: app'];
const matchOf = (path, kind = 'modified') => ({ change: { kind, path } });

/**
 * Each row is a rule and its record, in words: `a` is a due mark for that file, `+a` a new one and `-a` a held one,
 * `*` a mark for no file, and `!a` a failure.
 */
function recordsOf(...rows) {
  const text = rows.map(([line]) => line).join('\n');
  return compile([{ name: '.spotter', text }], '/project').files[0].blocks[0].rules.map((rule, index) => {
    const record = new RuleRecord(rule, '.spotter');
    for (const [, sign, path] of (rows[index][1] ?? '').matchAll(/([!+-]?)(\S+)/g)) {
      const state = { '+': 'new', '-': 'held' }[sign] ?? 'due';
      if (sign === '!') record.recordResult(path, [matchOf(path)], { reason: 'exit 1' });
      else if (path === '*') record.force('run', SAVE, [], state);
      else record.add(markFor(matchOf(path), SAVE, state));
    }
    return record;
  });
}

const inWords = (marks) =>
  [...marks]
    .map(({ state, match }) => ({ new: '+', held: '-', due: '' })[state] + (match?.change.path ?? '*'))
    .join(' ');

test.for([
  ['the first rule with a mark runs', [[PLAIN], [PLAIN, 'a b'], [PLAIN, 'a']], {}, '1: a b'],
  ['a new mark begins a batch', [[PLAIN, '+a']], {}, '0: +a'],
  ['a new mark waits for the next batch', [[PLAIN, '+a']], { cursor: 0 }, 'none'],
  ['a save is left while spotter is paused', [[PLAIN, '+a']], { mayRun: () => false }, 'none'],
  [
    'no rule overtakes a cancelled one',
    [
      [PLAIN, 'a'],
      [PLAIN, 'a b'],
    ],
    { cursor: 1 },
    '1: b',
  ],
  [
    'a plain rule runs for every save',
    [
      [PLAIN, '+a'],
      [PLAIN, 'a'],
    ],
    { cursor: 1 },
    '1: a, again a',
  ],
  [
    'a chained rule waits for the formatter',
    [
      [PLAIN, '+a'],
      [PLAIN, 'a'],
    ],
    { cursor: 1, chainsRules: true },
    'none',
  ],
  [
    'so does a test',
    [
      [PLAIN, '+a'],
      ['test: * -> sh {path}', 'a'],
    ],
    { cursor: 1 },
    'none',
  ],
  [
    'an outdated build ends the batch',
    [
      [WHOLE, '+b'],
      [WHOLE, 'a'],
      [SERVER, 'a'],
    ],
    { cursor: 1 },
    'none',
  ],
  [
    'a held mark waits for the failure',
    [
      [WHOLE, '!b'],
      [PLAIN, '-a'],
    ],
    {},
    'none',
  ],
  [
    'other files pass a failure',
    [
      [WHOLE, '!b'],
      [PLAIN, '-a c'],
    ],
    {},
    '1: c',
  ],
  ['a held mark runs once nothing fails', [[WHOLE], [PLAIN, '-a']], {}, '1: -a'],
  [
    '--continue holds nothing',
    [
      [WHOLE, '!b'],
      [PLAIN, '-a'],
    ],
    { continues: true },
    '1: -a',
  ],
  [
    'a server never starts on a failing build',
    [
      [WHOLE, '!b'],
      [SERVER, '*'],
    ],
    { continues: true },
    'none',
  ],
  ['a restart takes the newer saves too', [['serve: * -> app', 'a +b']], { cursor: 0 }, '0: a +b'],
  [
    'a quiet period delays only its files',
    [
      ['watch[debounce=1s]: * -> make', 'a'],
      [PLAIN, 'a b'],
    ],
    {},
    '1: b',
  ],
  [
    'a quiet period says when it ends',
    [
      ['watch[debounce=1s]: * -> make', 'a'],
      [PLAIN, 'a'],
    ],
    {},
    'until 2000',
  ],
])('%s', ([, rows, { cursor, ...conditions }, expected]) => {
  const records = recordsOf(...rows);
  const { kind, record, marks, again, until } = nextRun(records, { ...CONDITIONS, ...conditions }, cursor);
  const run = () =>
    `${records.indexOf(record)}: ${inWords(marks)}${again.length > 0 ? `, again ${inWords(again)}` : ''}`;
  expect(kind === 'run' ? run() : until ? `until ${until}` : kind).toBe(expected);
});

test.for([
  ['the same files', [[PLAIN], [PLAIN, 'a b *']], ['a'], '-a b *'],
  ['all that is due, after a run for no file', [[PLAIN], [PLAIN, 'a +b *']], undefined, '-a +b -*'],
  [
    'not a file that was saved again',
    [
      [PLAIN, '+a'],
      [PLAIN, 'a'],
    ],
    ['a'],
    '+a',
  ],
  ['a run for no file, after a build step', [[PLAIN], [SERVER, '*']], ['a'], '-*'],
  ['no other test', [['test: a -> sh {path}'], ['test: b -> sh {path}', 'a']], ['a'], 'a'],
])('a failure holds %s', ([, rows, causes, expected]) => {
  const records = recordsOf(...rows);
  holdBelow(records, records[0], causes);
  expect(inWords(records[1].marks.values())).toBe(expected);
});

test('a server is held by its failing steps only while it owes a restart', () => {
  const holders = (marks) => {
    const records = recordsOf([WHOLE], [WHOLE, '!a'], [SERVER, marks]);
    return holdersOf(records, records[2], CONDITIONS).map(({ rule }) => rule.origin);
  };
  expect([holders(''), holders('b')]).toEqual([[], ['.spotter:2']]);
});

test.for([
  ['added', 'modified', 'added'],
  ['removed', 'added', 'modified'],
  ['modified', 'attrib', 'modified'],
  ['attrib', 'modified', 'modified'],
  ['modified', 'removed', 'removed'],
])('a file that is %s and then %s has one mark: %s', ([first, second, expected]) => {
  const [record] = recordsOf([PLAIN]);
  for (const kind of [first, second]) record.add(markFor(matchOf('a', kind), SAVE));
  expect([...record.marks.values()].map(({ match }) => match.change.kind)).toEqual([expected]);
});

test.for([
  ["takes the file's mark and failure along", [[PLAIN, 'a b !a']], 'b', 0],
  ['has a failing command for the whole run again', [[WHOLE, '!b']], '+*', 1],
  ['leaves a passing command alone', [[WHOLE]], '', 0],
  ["leaves a server's restart", [['serve: * -> app', 'a']], 'a', 0],
])('a removal %s', ([, rows, marks, failures]) => {
  const [record] = recordsOf(...rows);
  record.forget({ paths: new Set(['a']), reason: SAVE });
  expect([inWords(record.marks.values()), record.failures.length]).toEqual([marks, failures]);
});

test('a removal during a run clears the failure that the run ends in', () => {
  const [record] = recordsOf([PLAIN, 'a']);
  record.beginRun([...record.marks.values()]);
  record.forget({ paths: new Set(['a']), reason: SAVE });
  record.recordResult('cat a', [matchOf('a')], { reason: 'exit 1' });
  record.endRun();
  expect([record.failures, record.marks.size]).toEqual([[], 0]);
});

test('a retry during a run leaves out a file that has gone', () => {
  const [record] = recordsOf([PLAIN, 'a b']);
  record.beginRun([...record.marks.values()]);
  record.forget({ paths: new Set(['a']), reason: SAVE });
  for (const path of ['a', 'b']) record.recordResult(`cat ${path}`, [matchOf(path)], { reason: 'exit 1' });
  record.retry(SAVE);
  record.endRun();
  expect(inWords(record.marks.values())).toBe('+b');
});

const busy = { name: 'lib', state: { kind: 'busy' } };
const failing = { name: 'lib', state: { kind: 'failing' } };

test.for([
  ['ready', '', {}],
  ['batch', '+a', {}],
  ['batch', '', { isRequested: true }],
  ['busy', '+a', { isBusy: true }],
  ['stopped', '+a', { isStopped: true, isBusy: true }],
  ['reload', '+a', { isReloading: true }, busy],
  ['waiting', '+a', {}, busy],
  ['held', '+a', {}, failing],
  ['chore', '+a', { hasChores: true }, failing],
  ['start', '+a', { start: 'due' }],
  ['failing', '+a', { start: 'failed' }],
  ['chore', '+a', { hasChores: true }],
  ['batch', '+a', { hasChores: true, isAfterChore: true }],
  ['pending', '+a', { notBefore: NOW + 1 }],
  ['pending', '', { deferredSaves: 'open' }],
  ['paused', '', { deferredSaves: 'paused' }],
  ['starting', '', { areServersMoving: true, isBroken: true }],
  ['failing', '', { isBroken: true }],
])('the next action is %s for the marks %j and %j', ([expected, marks, facts, ...neighbours]) => {
  const all = { records: recordsOf([PLAIN, marks]), conditions: CONDITIONS, start: 'passed', notBefore: 0, ...facts };
  const { kind, turn = kind } = nextAction(all, neighbours);
  expect(turn).toBe(expected);
});
