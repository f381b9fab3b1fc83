import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { startStack } from '../groups/support.js';
import { expect, isAlive, Project, test, until } from '../support/rig.js';

const RUNS = Number(process.env.OUTPUTS_RUNS ?? 2);
const SEED = Number(process.env.OUTPUTS_SEED ?? 1);
const SIZE = 4;

// The output is the source without its comment, and the outputs of the dependencies. It is emptied first.
const BUILD = `echo "$SPOTTER_GROUP" >> "$LOG"; echo $$ >> ../../../pids; rm -rf dist; mkdir dist
text=$(sed 's/#.*//' src); sleep 0.01
for need in $(cat needs); do text="$text($(cat ../$need/dist/out))"; done; echo "$text" > dist/out; ! grep -q bad src`;
const LINES = [
  'group[each=packages/*]: libs',
  'watch[outputs=dist/]: src, needs -> sh ../../build.sh',
  'group[needs=libs]: app',
  'serve[ready=UP]: cat packages/*/dist/out > served; echo UP; exec sleep 1000',
];

const edit = fc.record({
  kind: fc.constantFrom('save', 'save', 'comment', 'disguise', 'undo', 'undo', 'break', 'spoil', 'remove'),
  at: fc.nat(SIZE - 1),
  pauseMs: fc.constantFrom(0, 0, 10, 40),
});
const spoils = ({ kind }) => kind === 'spoil' || kind === 'remove';
const edits = fc.array(edit, { maxLength: 3 });
const scenario = fc.record({
  edges: fc.array(fc.subarray([0, 1, 2]), { minLength: SIZE, maxLength: SIZE }),
  sessions: fc.array(
    fc.record({ before: edits, during: edits, end: fc.constantFrom('rest', 'rest', 'stop', 'kill') }),
    {
      minLength: 4,
      maxLength: 5,
    },
  ),
});

/** The libraries as the test knows them, and the files that say so. */
class Model {
  #count = 100;

  constructor(p, edges) {
    this.p = p;
    p.write('build.sh', BUILD);
    this.libraries = edges.map((others, at) => {
      const needs = others.filter((other) => other < at).map((other) => `l${other}`);
      const dependencies = Object.fromEntries(needs.map((name) => [name, '*']));
      p.write(`packages/l${at}/package.json`, JSON.stringify({ name: `l${at}`, dependencies }));
      p.write(`packages/l${at}/needs`, needs.join(' '));
      p.write(`packages/l${at}/src`, 'v100');
      return { name: `l${at}`, needs, texts: ['v100'] };
    });
  }

  apply({ kind, at }) {
    const { p } = this;
    const { name, texts } = this.libraries[at];
    const [source, output] = [`packages/${name}/src`, `packages/${name}/dist/out`];
    if (kind === 'spoil') return p.write(output, 'spoiled');
    if (kind === 'remove') return fs.rmSync(p.path(output), { force: true });
    const count = ++this.#count;
    const text = { comment: `${texts.at(-1)}#${count}`, undo: texts.at(-2), break: 'bad' }[kind] ?? `v${count}`;
    const { atime, mtime } = fs.statSync(p.path(source));
    texts.push(text);
    p.write(source, text);
    if (kind === 'disguise') fs.utimesSync(p.path(source), atime, mtime);
  }

  /** What a library's output has to be. Undefined if it fails, or is held by one that does. */
  outputOf(name) {
    const { needs, texts } = this.libraries.find((one) => one.name === name);
    const [text, others] = [texts.at(-1).replace(/#.*/, ''), needs.map((other) => this.outputOf(other))];
    return text === 'bad' || others.includes(undefined) ? undefined : text + others.map((one) => `(${one})`).join('');
  }

  /** Returns whether all has passed. */
  async check(spotter) {
    const failures = await spotter.client.wait([], { timeout: 45_000 });
    const outputs = this.libraries.map(({ name }) => this.outputOf(name));
    expect(failures.length > 0).toBe(outputs.includes(undefined));
    for (const [at, text] of outputs.entries())
      if (text) expect(this.p.read(`packages/l${at}/dist/out`)).toBe(`${text}\n`);
    if (failures.length === 0) expect(this.p.read('served')).toBe(`${outputs.join('\n')}\n`);
    return failures.length === 0;
  }
}

/** Resolves when the reaper has ended the builds too. */
async function kill(spotter, p) {
  process.kill(spotter.pid, 'SIGKILL');
  await spotter.ended();
  await until(() =>
    p
      .read('../pids')
      .trim()
      .split('\n')
      .every((pid) => !isAlive(Number(pid))),
  );
}

async function play({ edges, sessions }) {
  const p = new Project();
  try {
    const model = new Model(p, edges);
    let isCurrent = false;
    for (const { before, during, end } of [...sessions, { before: [], during: [], end: 'rest' }]) {
      for (const one of before) model.apply(one);
      const builds = p.log().length;
      const spotter = await startStack(p, LINES);
      const hasPassed = await model.check(spotter);
      if (isCurrent && before.length === 0) expect(p.log().slice(builds)).toEqual([]);
      // An output that is edited while its step runs is that step's output, for all that anyone can tell.
      for (const one of [...during.filter(spoils), ...during.filter((other) => !spoils(other))]) {
        model.apply(one);
        await sleep(one.pauseMs);
      }
      // Nothing watches the outputs, so one that is spoiled now is mended only by the next start.
      const isSpoiled = during.some(spoils);
      isCurrent = during.length === 0 ? hasPassed : end === 'rest' && !isSpoiled && (await model.check(spotter));
      await (end === 'kill' ? kill(spotter, p) : spotter.stop());
    }
  } finally {
    await p.dispose();
  }
}

test('whatever is edited, and however spotter ends, a start leaves no stale output', { timeout: RUNS * 120_000 }, () =>
  fc.assert(fc.asyncProperty(scenario, play), { numRuns: RUNS, seed: SEED, endOnFailure: true }),
);
