import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { catchUp, expect, need, Project, SOURCES, test, until } from '../support/rig.js';
import { Model } from './model.js';
import { startStack } from './support.js';

const RUNS = Number(process.env.GROUP_RUNS ?? 4);
const SEED = Number(process.env.GROUP_SEED ?? 1);
const MOST_GROUPS = 4;

const shape = fc.record({
  edges: fc.array(fc.constantFrom('none', 'needs', 'needs', 'after'), {
    minLength: MOST_GROUPS,
    maxLength: MOST_GROUPS,
  }),
  serves: fc.constantFrom(true, true, false),
  step: fc.constantFrom('whole', 'whole', 'each', 'each', 'resident'),
  seconds: fc.constantFrom('0', '0.02', '0.05'),
});
/** When the next thing is done: after so many milliseconds, or when a step begins, or when a server restarts. */
const moment = fc.constantFrom(0, 0, 5, 30, 80, 'run', 'run', 'server');
const action = fc.record({
  kind: fc.constantFrom(
    ...['save', 'save', 'save', 'undo', 'undo', 'save and undo', 'save and undo', 'save and undo'],
    ...['add', 'add', 'remove', 'add and remove', 'add and remove', 'rename and back'],
    ...['stash and pop', 'checkout and back', 'env', 'comment', 'edit', 'toggle', 'remove a group and put it back'],
  ),
  group: fc.nat(MOST_GROUPS - 1),
  isBad: fc.constantFrom(false, false, true),
  moments: fc.tuple(moment, moment),
});
const scenario = fc.record({
  shapes: fc.array(shape, { minLength: 1, maxLength: MOST_GROUPS, size: 'max' }),
  isNamed: fc.constantFrom(true, true, false),
  inPlace: fc.boolean(),
  rounds: fc.array(fc.array(action, { minLength: 1, maxLength: 4 }), { minLength: 4, maxLength: 6 }),
});

test.for(Object.keys(SOURCES))(
  'random groups, saves, undos, failures, stashes and reloads on %s',
  { timeout: RUNS * 120_000 },
  (source, { skip }) => {
    if (process.platform === 'win32') skip('needs a POSIX shell');
    need(skip, 'git');
    return fc.assert(
      fc.asyncProperty(scenario, (one) => play(one, source)),
      { numRuns: RUNS, seed: SEED + source.length, endOnFailure: true, unbiased: true, includeErrorInReport: true },
    );
  },
);

async function play({ shapes, isNamed, inPlace, rounds }, source) {
  const p = new Project();
  let spotter;
  try {
    // Only inotify says when a file that is written in place is complete.
    const model = new Model(p, shapes, { isNamed, inPlace: inPlace && source === 'inotify' });
    if (rounds.flat().some(({ kind }) => /stash|checkout/.test(kind))) await model.initGit();
    spotter = await startStack(p, model.lines, [...SOURCES[source], '--debug'], { wholeSaves: false });
    await spotter.ran();
    let heldAtStart = [];
    for (const round of rounds) {
      const seen = spotter.events().length;
      const causes = [...heldAtStart];
      for (const one of round) causes.push(...(await act(model, spotter, one, source)));
      // A deadlock ends in this timeout.
      const failures = await spotter.client.wait([], { timeout: 60_000 });
      await catchUp();
      expect(failures.length > 0, 'wait reports a failure').toBe(model.groups.some(model.isBad));
      // A group that is put back begins only when the groups that it comes after are ready.
      const held = (await spotter.client.status()).filter(({ state }) => state === 'held').map(({ name }) => name);
      heldAtStart = model.groups.filter((group) => held.includes(group.name) && model.mayWaitToBegin(group));
      checkOutputs(model, heldAtStart);
      checkBuildCounts(model, spotter.events().slice(seen), causes);
    }
    expect((await spotter.stop()).code).toBe(0);
    expect(spotter.events('warning')).toEqual([]);
    checkStarts(model, spotter.events());
  } catch (error) {
    throw new Error(`${error.message}\n${spotter?.stdout.slice(-30_000)}`, { cause: error });
  } finally {
    await p.dispose();
  }
}

/** Returns the groups that it has given a reason to build, once for each reason. */
async function act(model, spotter, action, source) {
  const causes = [];
  const seen = spotter.events('debug').length;
  for (const [index, step] of model.stepsOf(action).entries()) {
    // A scan cannot find a file that has come and gone since the scan before.
    if (index === 1 && action.kind === 'add and remove' && source !== 'inotify') {
      const isAdded = ({ message }) => /src\/\w+: (added|modified)/.test(message) && !message.includes('main');
      await until(() => spotter.events('debug').slice(seen).some(isAdded));
    }
    await reach(spotter, action.moments[index]);
    causes.push(...(await step()));
  }
  return causes;
}

async function reach({ client }, moment) {
  if (typeof moment === 'number') return moment > 0 && sleep(moment);
  let listener;
  const happened = new Promise((resolve) => (listener = resolve));
  client.on(moment, listener);
  await Promise.race([happened, client.wait([], { timeout: 60_000 }).catch(() => {})]);
  client.off(moment, listener);
}

/** Every output and server shows what the sources now hold. */
function checkOutputs(model, heldAtStart) {
  const { p } = model;
  for (const { name, dir, serves, env, step, files } of model.groups) {
    if (model.upstream(name).some((group) => model.isBad(group) || heldAtStart.includes(group))) continue;
    expect(p.read(`${dir}out/all`), `${name}'s output`).toBe(`${model.outputOf(name)}\n`);
    for (const [file, text] of step === 'each' ? Object.entries(files) : [])
      expect(p.read(`${dir}out/${file}`), `${name}'s output for ${file}`).toBe(`${text}\n`);
    if (serves) expect(p.read(`${dir}serving`), `${name}'s server`).toBe(`${model.outputOf(name)} ${env}\n`);
  }
}

/** Nothing is built more often than it was given a reason to be. */
function checkBuildCounts(model, events, causes) {
  for (const { name } of model.groups) {
    // A tool that watches by itself decides on its own rounds.
    if (model.upstream(name).some(({ step }) => step === 'resident')) continue;
    const runs = events.filter((event) => event.type === 'run' && (event.group ?? '') === name && isForMain(event));
    const reasons = causes.filter((cause) => model.upstream(name).includes(cause));
    expect(runs.length, `builds of ${name}`).toBeLessThanOrEqual(reasons.length);
  }
}

/** At each start of a server, its build and all that this rests on have passed, in order, on their latest sources. */
function checkStarts(model, events) {
  const builds = new Map();
  for (const [at, event] of events.entries()) {
    const { type, group = '', id } = event;
    if (type === 'run' && isForMain(event)) builds.set(group, { id, began: at, verdict: 'running' });
    const last = builds.get(group);
    if (type === 'output' && id === last?.id) last.stale = event.text.includes('STALE');
    if (type === 'result' && id === last?.id)
      Object.assign(last, { verdict: last.stale ? 'stale' : event.outcome, ended: at });
    if (type !== 'server' || event.state !== 'started') continue;
    for (const { name, needs, step } of model.upstream(group)) {
      expect(builds.get(name)?.verdict, `${name}'s build at a start of ${group}`).toBe('pass');
      for (const need of step === 'whole' ? needs : [])
        expect(builds.get(name).began, `${name} after ${need}`).toBeGreaterThan(builds.get(need).ended);
    }
  }
}

function isForMain({ command }) {
  return !command.includes('each.sh') || command.includes('src/main');
}
