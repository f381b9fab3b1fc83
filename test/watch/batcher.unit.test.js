import { expect, test } from 'vitest';
import { Batcher } from '../../src/watch/batcher.ts';

/** `steps` are `time kind path`; returns each batch as `time: changes`, on a clock that ticks in milliseconds. */
function batches(steps, timing = {}) {
  let now = 0;
  const batcher = new Batcher(
    () => ({ debounce: undefined, seesWrites: true, ...timing }),
    () => now,
  );
  const parsed = steps.map((step) => step.split(' '));
  const result = [];
  for (; now < 13_000; now++) {
    while (Number(parsed[0]?.[0]) === now) {
      const [, kind, path] = parsed.shift();
      if (kind === 'closed') batcher.closed(path);
      else batcher.add(kind === 'writing' ? { kind: 'modified', path, open: true } : { kind, path });
    }
    if (batcher.schedule().dueAt > now) continue;
    result.push(`${now}: ${batcher.take().map((change) => `${change.kind} ${change.path}`)}`);
  }
  return result;
}

const every = (ms, count, step) => Array.from({ length: count }, (_, index) => `${index * ms} ${step}`);

test.for([
  ['a lone save waits a moment', ['0 writing a', '1 closed a'], ['3: modified a']],
  [
    'a burst waits for quiet',
    ['0 modified a', '1 modified b', '40 modified c'],
    ['90: modified a,modified b,modified c'],
  ],
  ['an endless burst is cut off', ['0 added b', ...every(10, 201, 'modified a')], ['2000: modified a,added b']],
  ['an open file waits for its close', ['0 writing a', '900 writing a', '1800 closed a'], ['1802: modified a']],
  ['an open file that has gone quiet is let go', ['0 writing a'], ['2000: modified a']],
  ['a busy log is let go in the end', every(1000, 11, 'writing a'), ['10000: modified a']],
  ['a removal and a return are a save', ['0 removed a', '40 added a'], ['42: modified a']],
  ['a file that comes and goes is nothing', ['0 added a', '10 removed a'], []],
  ['a new file that is then written is new', ['0 added a', '10 modified a'], ['60: added a']],
])('%s', ([, steps, expected]) => {
  expect(batches(steps)).toEqual(expected);
});

test('without close events, even a lone save waits for quiet', () => {
  expect(batches(['0 modified a'], { seesWrites: false })).toEqual(['50: modified a']);
});

test('a fixed debounce replaces both quiet periods', () => {
  expect(batches(['0 modified a', '200 modified b'], { debounce: 250 })).toEqual(['450: modified a,modified b']);
  expect(batches(['0 added a'], { debounce: 0 })).toEqual(['0: added a']);
});
