import fs from 'node:fs';
import { Project } from '../../src/project/project.ts';
import { build, say, server, startStack } from '../groups/support.js';
import { expect, test } from '../support/rig.js';

const manifest = (name, ...names) =>
  JSON.stringify({ name, dependencies: Object.fromEntries(names.map((one) => [one, '*'])) });

const REPOSITORY = {
  'package.json': manifest('root'),
  'packages/a/package.json': manifest('@x/a'),
  'packages/b/package.json': manifest('@x/b', '@x/a', 'left-pad'),
  'packages/c/package.json': manifest('@x/c'),
  'apps/api/package.json': manifest('api', '@x/b'),
};
const LIBS = 'group[each=packages/*]: libs\nwatch: src/ -> make\n';

/** Each selected group, with what it needs and, behind a `>`, what it comes after. */
function graph(p, text, only) {
  const { groups } = Project.load({ cwd: p.dir, directives: [text], only });
  const named = [...groups.values()].slice(1);
  return named.map(({ name, needs, after }) => [`${name}:`, ...needs, ...after.map((one) => `>${one}`)].join(' '));
}

test.for([
  ['a member needs what it depends on', LIBS, {}, ['a:', 'b: a', 'c:', 'libs: a b c']],
  ['an app means what it uses, also indirectly', `${LIBS}group[in=apps/api, needs=libs]: api`, {}, ['api: b a']],
  ['so it does with "after"', `${LIBS}group[in=apps/api, after=libs]: api`, {}, ['api: >b >a']],
  ['the root means all', `${LIBS}group[needs=libs]: tests`, {}, ['tests: a b c']],
  ['as does a folder that is no package', `${LIBS}group[in=apps, needs=libs]: tests`, {}, ['tests: a b c']],
  ['a set may name a set', `${LIBS}group[each=apps/*, after=libs]: apps`, {}, ['api: >b >a', 'apps: api']],
  ['members of two sets find each other', `${LIBS}group[each=apps/*]: apps`, {}, ['api: b a']],
  ['a written-out group takes a place', `${LIBS}group[in=packages/a]: first`, {}, ['b: first', 'libs: first b c']],
  ['and keeps the dependencies', `group[in=packages/b]: b\n${LIBS}`, {}, ['b: a', 'libs: a b c']],
  ['unless it names the member', `${LIBS}group[in=packages/a, needs=a]: docs`, {}, ['docs: a', 'libs: a b c']],
  [
    'a folder that is left out is passed through',
    'group[each=packages/* !packages/b]: libs\ngroup[in=apps/api, needs=libs]: api',
    {},
    ['libs: a c', 'api: a'],
  ],
  [
    'a dependency may be a path or an alias',
    LIBS,
    { 'packages/c/package.json': '\ufeff{"devDependencies":{"one":"file:../a","two":"workspace:@x/b@*"}}' },
    ['c: a b'],
  ],
  [
    'files, hidden folders and what a branch left behind are no members',
    LIBS,
    { '.git/HEAD': '', '.gitignore': 'dist', 'packages/old/dist/a': '', 'packages/.x/a': '', 'packages/README': '' },
    ['libs: a b c'],
  ],
  ['a folder needs no package.json', LIBS, { 'packages/my go/go.mod': '' }, ['libs: a b c my-go']],
  ['except under **', 'group[each=**]: all', { 'packages/a/src/x': '' }, ['all: api a b c']],
])('%s', ([, text, files, expected], { project }) => {
  expect(graph(project({ ...REPOSITORY, ...files }), text)).toEqual(expect.arrayContaining(expected));
});

test('selecting an app brings only its libraries, and selecting the set all of them', ({ project }) => {
  const [p, text] = [project(REPOSITORY), `${LIBS}group[in=apps/api, needs=libs]: api`];
  expect(graph(p, text, ['api'])).toEqual(['a:', 'b: a', 'api: b a']);
  expect(graph(p, text, ['libs'])).toEqual(['a:', 'b: a', 'c:', 'libs: a b c']);
});

const chain = (link) => Array.from({ length: 2000 }, (_, at) => `group${link(at)}: g${at}`).join('\n');

test.for([
  ['-e:1:12: the set "libs" has no member', 'or make one', 'group[each=pakages/*]: libs', {}],
  [
    '-e:1:12: packages/a and apps/a are both named "a"',
    '"group[in=apps/a]: other-a"',
    'group[each=packages/* apps/*]: libs',
    { 'apps/a/package.json': '{}' },
  ],
  ['-e:3:8: packages/a and the group at -e:3 are both named "a"', 'another name', `${LIBS}group: a`, {}],
  ['-e:3:12: packages/c is a member of two sets', '!packages/c', `${LIBS}group[each=packages/c]: more`, {}],
  [
    '-e:1:12: the packages form a cycle: a -> c -> b -> a',
    'remove a dependency',
    LIBS,
    { 'packages/a/package.json': manifest('@x/a', '@x/c'), 'packages/c/package.json': manifest('@x/c', '@x/b') },
  ],
  ['-e:1:12: packages/c/package.json is not valid JSON', 'mend it', LIBS, { 'packages/c/package.json': '{' }],
  ['-e:1:16: "each" gives every member its own folder', 'remove "in"', 'group[in=apps, each=*]: x', {}],
  ['-e:1:15: the members of a set cannot share a port', 'write out', 'group[each=*, port=3000]: x', {}],
  ['-e:2:7: unknown option "x"', 'use one of', 'group[each=packages/*]: libs\nwatch[x]: a -> b', {}],
  ['more than 500 groups wait', 'join some', chain((at) => (at > 0 ? `[needs=g${at - 1}]` : '')), {}],
  ['more than 500 groups wait', 'join some', chain((at) => (at < 1999 ? `[after=g${at + 1}]` : '')), {}],
])('%s', ([message, remedy, text, files], { project }) => {
  let lines = [];
  try {
    graph(project({ ...REPOSITORY, ...files }), text);
  } catch (error) {
    lines = error.message.split('\n');
  }
  expect(lines).toEqual([expect.stringContaining(message), expect.anything(), expect.stringContaining(remedy)]);
});

test('a set that is added before its first member starts once there is one', async ({ project }) => {
  const p = project();
  const spotter = await startStack(p, ['group: other']);
  p.write('.spotter', `group[each=packages/*]: libs\nstart: ${say('$SPOTTER_GROUP')}`);
  await spotter.ran({ failing: ['reload'] });
  p.write('packages/a/x');
  expect(await p.logged(1)).toEqual(['a']);
});

test('members come and go with their folders, and follow their package.json', async ({ project }) => {
  const p = project({ ...REPOSITORY, 'packages/a/src/x': '', 'packages/b/src/x': '', 'packages/c/src/x': '' });
  const spotter = await startStack(p, [
    'group[each=packages/*]: libs',
    `watch: src/ -> ${build('$SPOTTER_GROUP')}`,
    `stop: ${say('$SPOTTER_GROUP stopped')}`,
    'group[in=apps/api, needs=libs]: api',
    server('api'),
  ]);
  const first = await spotter.ran();
  expect([first.filter((line) => line !== 'c'), first.length]).toEqual([['a', 'b', 'api'], 4]);
  p.write('packages/c/src/x', '1');
  expect(await spotter.ran()).toEqual(['c']);

  p.write('../d/src/x');
  p.write('../d/package.json', manifest('@x/d'));
  fs.renameSync(p.path('../d'), p.path('packages/d'));
  expect(await spotter.ran()).toEqual(['d']);
  p.write('apps/api/package.json', manifest('api', '@x/d'));
  await spotter.ran();
  p.write('packages/d/src/x', '1');
  expect(await spotter.ran()).toEqual(['d', 'api']);

  p.write('packages/d/package.json', '{');
  await spotter.ran({ failing: ['reload'] });
  p.write('packages/d/package.json', manifest('@x/d'));
  await spotter.ran();

  fs.renameSync(p.path('packages/c'), p.path('../c'));
  await spotter.ran();
  expect(await spotter.stateOf('c')).toBeUndefined();
});
