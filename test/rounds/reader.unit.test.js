import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Reader } from '../../src/rounds/reader.ts';
import { PROJECTS } from '../tools/projects.js';

// What the tools of test/tools printed for its projects, with stack traces cut short. On a terminal they ran behind npm.
const { watching, cold } = JSON.parse(fs.readFileSync(new URL('recordings.json', import.meta.url), 'utf8'));

const RECORDINGS = Object.entries(watching).flatMap(([name, ways]) =>
  Object.entries(ways).map(([way, steps]) => ({ name, way, steps, ...PROJECTS[name] })),
);
// These compile on request, so their output decides nothing about a source file.
const ASKED = ['Vite', 'Next'];
const NEED_THE_COMMAND = ['webpack', 'Next', 'node --watch', 'tsx watch'];

function stateOf(reader) {
  const states = [...reader.parts.values()].map(({ state }) => state);
  return ['busy', 'failed', 'passed'].find((state) => states.includes(state)) ?? 'unknown';
}

function read(command, text, texts) {
  const reader = new Reader(command, texts);
  reader.write(Buffer.from(text));
  return reader;
}

const labelled = (label, text) => text.replace(/^(?=.)/gm, label);

test.for(RECORDINGS)('$name on a $way', ({ name, tool, command, steps, error }) => {
  for (const known of NEED_THE_COMMAND.includes(name) ? [command] : [command, './dev.sh']) {
    const reader = new Reader(known);
    const states = Object.values(steps).map((text) => {
      reader.write(Buffer.from(text));
      const outputs = [...reader.parts.values()].map(({ output }) => output).join();
      return stateOf(reader) === 'failed' && outputs.includes(error) ? 'failed with its error' : stateOf(reader);
    });
    const broken = ASKED.includes(name) ? 'passed' : 'failed with its error';
    expect(states).toEqual(['passed', 'passed', broken, 'passed', 'passed']);
    expect(reader.tools.map((one) => one.name)).toEqual([tool]);
    expect([...reader.addresses.values()].join()).toMatch(ASKED.includes(name) ? /^http:\/\/127.0.0.1:\d+/ : /^$/);
  }
});

test.for(Object.entries(cold))('a single build is no round: %s', ([command, text]) => {
  const reader = read(command, text);
  expect([reader.expected, reader.tools]).toEqual([[], []]);
});

test.for([
  'node app.js --watch',
  'node --test --watch',
  'node --watch --test',
  'tsc --watch false',
  'tsc && grep -w x y',
  'next build',
  'next start -p 3000',
  'webpack --no-watch',
  'sass a b; wc -w b',
  'npm run watch-sass -w web',
])('%s names no watching tool, whatever it logs', (command) => {
  const logs =
    'Error: no\nCompiled a.scss to a.css.\nFound 2 errors\n✓ Ready in 3s\nbuild started...\nNode.js v20.1.0\n';
  expect(read(command, logs).expected).toEqual([]);
});

test('chunks and colours make no difference', () => {
  const COLOURS = ['\x1b[0m', '\x1b[1;31m', '\x1b[38;5;208m'];
  const places = fc.array(fc.nat(), { maxLength: 40 });
  const summary = (command, chunks) => {
    const reader = new Reader(command);
    const marks = chunks.flatMap((chunk) => reader.write(chunk));
    return [marks, [...reader.parts].map(([key, { state, output }]) => [key, state, output])];
  };
  const same = fc.property(fc.constantFrom(...RECORDINGS), places, places, ({ command, steps }, cuts, paints) => {
    const text = steps.start + steps.good + steps.broken;
    const words = text.split(' ');
    for (const at of paints) words[at % words.length] += COLOURS[at % COLOURS.length];
    const bytes = Buffer.from(words.join(' '));
    const ends = [...cuts.map((at) => at % bytes.length).sort((a, b) => a - b), bytes.length];
    const chunks = ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
    expect(summary(command, chunks)).toEqual(summary(command, [Buffer.from(text)]));
  });
  fc.assert(same, { seed: 1, numRuns: 200 });
});

test('random bytes announce nothing, and hide no later round', () => {
  const noise = fc.array(fc.uint8Array({ size: 'large' }));
  const harmless = fc.property(fc.constantFrom(...RECORDINGS), noise, ({ name, command, steps }, chunks) => {
    const reader = read(command, steps.start);
    expect([...chunks, Buffer.from('\n')].flatMap((chunk) => reader.write(chunk))).toEqual([]);
    reader.write(Buffer.from(steps.broken));
    expect(stateOf(reader)).toBe(ASKED.includes(name) ? 'passed' : 'failed');
  });
  fc.assert(harmless, { seed: 1, numRuns: 100 });
});

test.for(['[api] ', 'api:dev: ', 'apps/api dev: ', 'api-1  | '])('copies of a tool are told apart by %j', (label) => {
  const { start, good, broken, fix } = watching['tsc 5'].pipe;
  const [api, web] = [label, label.replace('api', 'web')].map(
    (own) => (text) => labelled(own, text.replaceAll('\x1b[2J\x1b[3J\x1b[H', '')),
  );
  const reader = read('./dev.sh', api(start) + web(start) + api(broken) + web(good));
  expect(stateOf(reader)).toBe('failed');
  reader.write(Buffer.from(api(fix)));
  expect(stateOf(reader)).toBe('passed');
});

test('a label counts although the screen is cleared after it', () => {
  const { start, good, broken } = watching['tsc 5'].pipe;
  const text = labelled('[0] ', start) + labelled('[1] ', start) + labelled('[0] ', broken) + labelled('[1] ', good);
  expect(stateOf(read('./dev.sh', text))).toBe('failed');
});

const sass = watching.Sass.pipe;
const tsc = watching['tsc 5'].pipe;
const rollup = watching.Rollup.pipe;
const other = (text) => text.replaceAll('main', 'other');
const CRASH = 'Error: no\n\nNode.js v20.20.2\n';

test.for([
  ['another file of Sass does not mend a broken one', 'x', sass.start + sass.broken + other(sass.good), 'failed'],
  ['nor does another bundle of Rollup', 'x', rollup.start + rollup.broken + other(rollup.good), 'failed'],
  ['nor does another tool', 'x', tsc.start + sass.start + tsc.broken + sass.good, 'failed'],
  ['a first round may fail before the proof', 'x', `${sass.broken}Sass is watching for changes.\n`, 'failed'],
  [
    'a warning of Sass is no error',
    'x',
    `${sass.start}WARNING: old\n    src/main.scss 1:1  root stylesheet\n`,
    'passed',
  ],
  ['tsup is busy until its last format ends', 'x', watching.tsup.pipe.start.replace(/DTS ⚡.*\n/, ''), 'busy'],
  ["Eleventy's configuration throws", 'x', `${watching.Eleventy.pipe.start}[11ty] Eleventy watch error:\n`, 'failed'],
  ['React Router runs Vite', 'react-router dev', '  ➜  Local:   http://localhost:5173/\n', 'passed'],
  ["Nest's app crashes", 'nest start --watch', tsc.start + CRASH, 'failed'],
  ['and the next round starts it again', 'nest start --watch', tsc.start + CRASH + tsc.good, 'passed'],
  ["a crash beside tsc is not tsc's", 'tsc -w & node x', tsc.start + CRASH, 'passed'],
])('%s', ([, command, text, state]) => {
  expect(stateOf(read(command, text))).toBe(state);
});

test.for([
  [{ busy: 'go (', passed: 'ok', failed: 'bad' }, 'go (1)\n', 'busy'],
  [{ busy: 'go', passed: 'ok', failed: 'bad' }, 'go\nbad\nok\n', 'failed'],
  [{ busy: 'go', passed: 'ok', failed: 'bad' }, 'go\nbad\ngo\n50%\rok\n', 'passed'],
  [{ passed: ' 0 errors', failed: 'errors' }, 'with 2 errors\nwith 0 errors\n', 'passed'],
  [{ busy: 'go', failed: 'bad' }, 'go\nbad\ngo\n', 'passed'],
  [{ busy: 'go', passed: 'ok' }, tsc.start, 'unknown'],
])('the texts %j make %j %s', ([texts, text, state]) => {
  expect(stateOf(read('tsc -w', text, texts))).toBe(state);
});

test('a flood of errors, or one endless line, is cut', () => {
  const reader = read('x', tsc.start + tsc.broken);
  for (const text of ['error\n', 'x']) for (let n = 0; n < 5; n++) reader.write(Buffer.from(text.repeat(20_000)));
  reader.write(Buffer.from('\n'));
  expect([...reader.parts.values()][0].output.length).toBeLessThan(100_000);
});

test.for(['ready -', '- ready'])('an older Next says "%s" and its address in one line', (word) => {
  const reader = read('next dev', `${word} started server on 0.0.0.0:3000, url: http://localhost:3000\n`);
  expect(stateOf(reader)).toBe('passed');
  expect([...reader.addresses.values()]).toEqual(['http://localhost:3000']);
});

test('any mixture of real lines, bytes and floods is read in bounded memory', () => {
  const lines = RECORDINGS.flatMap(({ steps }) => Object.values(steps).flatMap((text) => text.split(/(?<=\n)/)));
  const line = fc.constantFrom(...new Set(lines));
  const flood = fc.tuple(line, fc.nat(40), fc.constantFrom(50, 3000)).map(([text, end, times]) => {
    return text.slice(0, end).repeat(times);
  });
  const piece = fc.oneof(line, line, flood, fc.uint8Array({ maxLength: 200 }));
  const bounded = fc.property(fc.constantFrom(...RECORDINGS), fc.array(piece, { size: 'medium' }), (tool, pieces) => {
    const reader = read(tool.command, tool.steps.start + (tool.steps.broken ?? ''));
    for (const one of pieces) reader.write(Buffer.from(one));
    const longest = Math.max(0, ...[...reader.parts.values()].map(({ output }) => output.length));
    expect(longest).toBeLessThanOrEqual((64 + 8) * 1024 + 1);
  });
  fc.assert(bounded, { seed: 1, numRuns: 60 });
});
