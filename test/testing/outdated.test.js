import fs from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { vi } from 'vitest';
import { Runner } from '../../src/exec/runner.ts';
import { Tasks } from '../../src/exec/tasks.ts';
import { Project } from '../../src/project/project.ts';
import { Store } from '../../src/testing/store.ts';
import { Suite } from '../../src/testing/suite.ts';
import { testAt } from '../../src/testing/targets.ts';
import { expect, test } from '../support/rig.js';

const FILES = {
  '.spotter': 'map: src/*.rb -> {stem}.t\ntest: *.t -> sh {path}',
  ...{ 'a.t': '', 'b.t': 'false', 'new.t': '', 'src/a.rb': '', 'lib/x': '', 'lib/y': '' },
};

/** The suite of a spotter that has just started. b.t imports all that is in lib/. */
function start(p) {
  const project = Project.load({ cwd: p.dir });
  const runner = new Runner(() => {}, {});
  p.defer(() => runner.close());
  const files = () => fs.readdirSync(p.dir, { recursive: true }).filter((path) => /\w\.\w/.test(path));
  const inputsOf = (path) => (path === 'b.t' ? fs.readdirSync(p.path('lib')).map((name) => `lib/${name}`) : []);
  vi.stubEnv('XDG_STATE_HOME', p.env.XDG_STATE_HOME);
  const store = new Store(p.dir, () => {});
  vi.unstubAllEnvs();
  const host = { group: '', runner, tasks: new Tasks('', runner), project: () => project, files, inputsOf };
  const suite = new Suite(host, store);
  return {
    suite,
    outdated: () => suite.outdated(project, inputsOf).map(({ change }) => change.path),
    async run(...paths) {
      const tests = paths.map((path) => testAt(project, project.rules, path));
      await suite.run(project, tests);
      await suite.finish(project);
      await nextTurn();
    },
  };
}

test.for([
  ['touch a.t lib/x; echo >notes.md', []],
  ['echo >>a.t', ['a.t']],
  ['echo >>src/a.rb', ['a.t']],
  ['rm src/a.rb', ['a.t']],
  ['echo >>lib/x; touch -d 2001-01-01 lib/x', ['b.t']],
  ['rm lib/y', ['b.t']],
  ['rm a.t', []],
  ['rm -r "$XDG_STATE_HOME"/spotter/*/runs', ['a.t', 'b.t']],
  ['for f in "$XDG_STATE_HOME"/spotter/*/runs/*; do echo { >"$f"; done', ['a.t', 'b.t']],
])('after "%s" while spotter was off, %j are outdated until they run', async ([script, paths], { project }) => {
  const p = project(FILES);
  await start(p).run('a.t', 'b.t');
  await p.sh(script);
  const later = start(p);
  expect([later.outdated(), later.suite.countNeverRun()]).toEqual([paths, 1]);
  await later.run(...paths);
  expect([later.outdated(), start(p).outdated()]).toEqual([[], []]);
});

test('an input that is saved during the run outdates it, unless the test always writes it so', async ({ project }) => {
  const p = project({ ...FILES, 'b.t': 'sleep 0.03; echo made >lib/x' });
  const { run, outdated } = start(p);
  await run('b.t');
  expect(outdated()).toEqual(['b.t']);
  await run('b.t');
  expect(outdated()).toEqual([]);
});
