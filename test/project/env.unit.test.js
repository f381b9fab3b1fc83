import dotenv from 'dotenv';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expand } from '../../src/project/env-references.ts';
import { scanEnv } from '../../src/project/env-syntax.ts';

const KNOWN = { PORT: '80', EMPTY: '', OUTER: 'out' };

// An "@" stands for a "$".
test.for([
  ['x:@PORT/@{PORT}x', 'x:80/80x'],
  ['@{NONE-d} @{EMPTY-d} @{EMPTY:-d} @{PORT:-d}', 'd  d 80'],
  ['@{NONE+y}|@{EMPTY+y}|@{EMPTY:+y}|@{PORT:+:@PORT}', '|y||:80'],
  ['@{PORT:?m}@{EMPTY?m} @{PORT:-@{NONE:?unused}}', '80 80'],
  ['@{NONE:-{"a": {"b": 1}}}!', '{"a": {"b": 1}}!'],
  ['\\@PORT \\@{PORT} \\@5 5@ @1', '@PORT @{PORT} \\@5 5@ @1'],
  ['@{OUTER} @OUTER', 'out @OUTER', /other tools replace/],
  ['pa@word', 'pa@word', /other tools replace/],
  ['pa@@PORT', 'pa@@PORT', /other tools replace/],
  ['@(date)', '@(date)', /other tools replace/],
  ['@{PORT/8/9}', '@{PORT/8/9}', /other tools replace/],
  ['@{PORT:-open', '@{PORT:-open', /other tools replace/],
  ['@{NONE}', '@{NONE}', /NONE, which is not set/],
  ['@LATER', '@LATER', /LATER, which is not set above it/],
])('%s becomes %s', ([value, expected, warning = /^$/]) => {
  const warnings = [];
  const scope = {
    own: new Set(['PORT', 'LATER']),
    lookUp: (name) => KNOWN[name],
    warn: (fault) => warnings.push(fault),
  };
  expect(expand(value.replaceAll('@', '$'), scope)).toBe(expected.replaceAll('@', '$'));
  expect(warnings.join()).toMatch(warning);
});

test('generated files are read as dotenv reads them', () => {
  const text = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((all) => all.join(''));
  const common = ['a', ' ', '=', '#', '\\n', '$B', 'é', '\\x', ':'];
  const quoted = ['"', "'", '`'].map((q) => text(...common, '\n', '\r\n', `\\${q}a`).map((inner) => q + inner + q));
  const value = fc.oneof(text(...common, 'b"c', "d'e"), ...quoted);
  const [start, sign, end] = [
    ['', ' ', 'export '],
    ['=', ' = ', ': '],
    ['', ' # c'],
  ].map((all) => fc.constantFrom(...all));
  const assignment = fc.tuple(start, fc.constantFrom('A', 'b.c', 'D-1'), sign, value, end).map((all) => all.join(''));
  const file = fc
    .array(fc.oneof(assignment, assignment, fc.constantFrom('', '# A=1', 'stray')))
    .map((all) => all.join('\n'));
  const property = fc.property(file, (whole) => {
    const pairs = scanEnv(whole).assignments.map(({ name, value }) => [name, value]);
    expect(Object.fromEntries(pairs)).toEqual(dotenv.parse(whole));
  });
  fc.assert(property, { seed: 22, numRuns: Number(process.env.FUZZ_RUNS ?? 500) });
});
