import fs from 'node:fs';
import fc from 'fast-check';
import { formatDiagnostic } from '../../src/directives/diagnostic.ts';
import { compile } from '../../src/directives/parse.ts';
import { renderCommand } from '../../src/directives/templates/render.ts';
import { readEnvFiles } from '../../src/project/env-files.ts';
import { readIndex } from '../../src/watch/git/index-file.ts';
import { expect, need, test } from '../support/rig.js';

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 22), numRuns: Number(process.env.FUZZ_RUNS ?? 300) };

/** Text of the given pieces and of any characters, in which a piece may stand very many times in a row. */
function soup(pieces, mostRepeats) {
  const piece = fc.oneof(
    { arbitrary: fc.constantFrom(...pieces), weight: 9 },
    fc.string({ unit: 'binary', maxLength: 2 }),
  );
  const times = fc.oneof({ arbitrary: fc.constant(1), weight: 40 }, fc.integer({ min: 2, max: mostRepeats }));
  return fc.array(fc.tuple(piece, times)).map((all) => all.map(([text, count]) => text.repeat(count)).join(''));
}

/** Reads a directive file, and renders its commands. Returns its errors as they are printed. */
function read(text) {
  const { files, errors, warnings } = compile([{ text, name: 'file' }], '/project');
  const members = errors.length > 0 ? [] : files[0].blocks.flatMap(({ rules, tasks }) => [...rules, ...tasks]);
  for (const { command, patterns } of members) {
    if (command) renderCommand(command, () => "it's");
    for (const pattern of patterns?.includes ?? []) pattern.match('a/é漢.js');
  }
  return [...errors, ...warnings].map(formatDiagnostic);
}

test('generated directives and templates give rules, or errors that name a place', () => {
  const start = fc.constantFrom(
    ...['', 'watch: ', 'watch: re:', 'watch: * -> ', 'test: re:(a) -> ', 'serve[', 'watch[', 'group[', 'group: '],
    ...['define: a -> ', 'ignore: ', 'set: jobs -> ', 'map: * -> ', 'plugin: * -> ', 'on: fail -> ', 'start: '],
  );
  const words = 'a {a} {path} {paths} {1} {path:>9} {{ }} $( $(( ${ -> ]: **/ ../ re: ready= in= after= hosts= 80 let';
  const rest = soup([...words.split(' '), ...' \t{}[]()"\'`\\,:=*?!|;&<>$#/.-+^', ', ', '\\\n', '\r'], 2000);
  const line = fc.tuple(start, rest, fc.constantFrom('', ' -> a', ']: a')).map((parts) => parts.join(''));
  const property = fc.property(fc.array(line, { maxLength: 3 }), (lines) => {
    for (const message of read(lines.join('\n'))) expect(message).toMatch(/^file:\d+:\d+: .+\n.*\n.*\^ .+$/);
  });
  fc.assert(property, RUNS);
});

const doubling = Array.from({ length: 12 }, (_, n) => `define: d${n + 1} -> {d${n}}{d${n}}\n`).join('');

test.for([
  ['x\n'.repeat(500_000), 'over 100 errors'],
  [`watch[${'a,'.repeat(40_000)}]: a -> b`, 'over 100 errors'],
  ['stop: a\n'.repeat(10_001), 'over 10000 directives'],
  [`start: ${'a'.repeat(100_000)}`, 'over 100000 characters'],
  [`watch: ${'{a,b}'.repeat(9)} -> a\n`.repeat(10_000), 'over 20000 patterns'],
  [`define: d0 -> ${'a'.repeat(10)}\n${doubling}${'start: {d12}\n'.repeat(9000)}`, 'over 5000000 characters'],
  [`watch: re:${'${'.repeat(40_000)} -> a`, 'bad regular expression'],
  [`${'\r'.repeat(1_000_000)}x`, 'file:1000001:1'],
])('a large directive file is refused (%#)', ([text, message]) => {
  expect(read(text).join()).toContain(message);
});

test('generated env files give variables that a command can have, or an error', ({ project }) => {
  const p = project();
  const pieces = ['\nA=', '\nB=', '$A', '${A}', '${B:-', '${C:?', '${A:+', 'export ', 'é', ...'\n\r "\'`\\#$}{=:a'];
  const place = { file: 'file', line: 1, column: 1, length: 1, source: '' };
  const property = fc.property(soup(pieces, 100_000), (text) => {
    p.write('.env', `A=a${text}`);
    const { values, diagnostics } = readEnvFiles([{ path: '.env', place }], p.dir);
    for (const entry of Object.entries(values)) expect(Buffer.byteLength(entry.join('='))).toBeLessThan(128 * 1024);
    expect(diagnostics.length).toBeLessThanOrEqual(11);
    for (const { message } of diagnostics) expect(message).toMatch(/^\.env (line \d+: |has |is )/);
  });
  fc.assert(property, RUNS);
});

test.for(['--index-version 2', '--index-version 4', '--split-index'])(
  "git's index (%s) is read, and a damaged one gives a bounded list",
  async (form, { project, skip }) => {
    need(skip, 'git');
    const p = project(Object.fromEntries(['a', 'ab/c', 'ab/d', 'é'].map((name) => [name, ''])));
    await p.sh(`git init -q; git add .; git update-index ${form}; git rm -qf a`);
    const repository = { gitDir: p.path('.git'), commonDir: p.path('.git') };
    expect(readIndex(repository).count).toBe(3);
    const whole = fs.readFileSync(p.path('.git/index'));
    const edit = fc.tuple(fc.nat(whole.length - 1), fc.oneof(fc.constantFrom(0, 0xff, 0x83), fc.nat(255)), fc.nat(6));
    const property = fc.property(fc.array(edit), fc.nat(4 * whole.length), (edits, length) => {
      const bytes = Buffer.from(whole);
      for (const [at, byte, count] of edits) bytes.fill(byte, at, Math.min(at + count, bytes.length));
      p.write('.git/index', bytes.subarray(0, length));
      const names = readIndex(repository);
      expect(names.bytes.length).toBeLessThan(33 * whole.length);
      expect(names.without(names)).toEqual([]);
    });
    fc.assert(property, RUNS);
  },
);

test('an index whose names would fill the memory counts as damaged', ({ project }) => {
  const entry = (name) => Buffer.concat([Buffer.alloc(63), Buffer.from(`${name}\0`)]);
  const header = Buffer.from('DIRC\0\0\0\x04\0\0\xff\xff', 'latin1');
  const p = project({ index: Buffer.concat([header, entry('a'.repeat(60_000)), ...Array(0xffff).fill(entry(''))]) });
  expect(readIndex({ gitDir: p.dir, commonDir: p.dir }).count).toBe(0);
});
