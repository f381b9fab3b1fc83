import { compose } from '../../src/init/compose.ts';
import { Project } from '../../src/project/project.ts';
import { expect, test } from '../support/rig.js';

/** What init would write for these files, of which objects are JSON. The text has to load without a warning. */
function composed(project, files) {
  const texts = Object.entries(files).map(([path, one]) => [path, typeof one === 'string' ? one : JSON.stringify(one)]);
  const p = project(Object.fromEntries(texts));
  const result = compose(p.dir);
  expect(new Project(p.dir, [{ name: '.spotter', text: result.text }], {}, true).warnings).toEqual([]);
  return { ...result, lines: result.text.match(/(?<=^ *)[a-z].*/gm) };
}

const TYPESCRIPT = { 'tsconfig.json': { compilerOptions: { outDir: 'dist' }, include: ['src'] }, 'src/main.ts': '' };
const BUILT = ['group: dev', 'watch: src/ -> tsc -w', 'serve: node dist/main.js'];

test.for([
  [
    { dev: 'tsc && concurrently "tsc -w" "nodemon -w dist dist/main.js" "vitest"' },
    [...BUILT, 'group: tests', 'test[imports]: *.{test,spec}.{js,jsx,ts,tsx} -> vitest run {paths}'],
  ],
  [{ dev: 'tsc -w & node --watch dist/main.js' }, BUILT],
  [{ dev: 'tsc-watch --onSuccess "node dist/main.js"' }, BUILT],
  [{ dev: 'tsc-watch --noClear --noColors --silent --onSuccess "node dist/main.js"' }, BUILT],
  [
    { dev: 'tsc-watch --compiler x/tsc --onSuccess "node dist/main.js"' },
    ['group: dev', 'serve: tsc-watch --compiler x/tsc --onSuccess "node dist/main.js"'],
  ],
  [
    { build: 'tsc', dev: 'npm run build && run-p w:*', 'w:ts': 'tsc -w', 'w:js': 'nodemon -w dist dist/main.js' },
    ['group[after=w:js]: dev', 'group: w:js', ...BUILT.slice(1)],
  ],
  [
    { dev: 'concurrently "babel src -d lib -w" "nodemon lib/a.js"' },
    ['group: dev', 'watch: src/ -> babel src -d lib', 'serve: *.{js,mjs,cjs,json}, !lib/ -> node lib/a.js'],
  ],
  [
    { dev: 'nodemon -w src -e ts -x "tsc && node dist/main.js"' },
    ['group: dev', 'watch: src/**/*.ts -> tsc', 'serve: node dist/main.js'],
  ],
  [
    { dev: 'concurrently "tsc -w --noEmit" "nodemon -w dist dist/main.js"' },
    [
      'group[after=tsc main]: dev',
      'group: tsc',
      'serve: tsc -w --noEmit',
      'group: main',
      'serve: dist/**/*.{js,mjs,cjs,json} -> node dist/main.js',
    ],
  ],
  [
    { dev: 'run-p api web', api: 'node api.js', web: 'wait-on tcp:3005 && vite' },
    [
      'group[after=api web]: dev',
      'group: api',
      'serve[ready=3005]: node api.js',
      'group[after=api]: web',
      'serve[ready]: vite',
    ],
  ],
  [
    { dev: 'concurrently -n ts,app "tsc -w" "wait-on -t 9000 dist/main.js && electron ."' },
    ['group[after=ts app]: dev', 'group: ts', 'watch: src/ -> tsc -w', 'group[after=ts]: app', 'serve: electron .'],
  ],
  [
    {
      dev: 'concurrently npm:api npm:web',
      api: 'tsc -w & nodemon --watch dist dist/main.js',
      web: 'wait-on tcp:3000 && vite',
    },
    [
      'group[after=api web]: dev',
      'group: api',
      BUILT[1],
      'serve[ready=3000]: node dist/main.js',
      'group[after=api]: web',
      'serve[ready]: vite',
    ],
  ],
  [
    { dev: 'vite & wait-on tcp:5432 && ./api' },
    [
      'group[after=vite api]: dev',
      'group: vite',
      'serve[ready]: vite',
      'group: api',
      'start: wait-on tcp:5432',
      'serve: ./api',
    ],
  ],
  [{ dev: 'fastify start a.js', 'docker:stop:dev': './down' }, ['group: dev', 'serve[ready]: fastify start a.js']],
  [{ dev: 'next dev -p 3001' }, ['group: dev', 'serve[ready=3001]: next dev -p 3001']],
  [{ dev: './own --port=3001' }, ['group: dev', 'serve[ready=3001]: ./own --port=3001']],
  [{ dev: 'vite build --watch' }, ['group: dev', 'serve: vite build --watch']],
  [
    {
      start: 'npm-run-all css -p watch:*',
      css: 'sass a b',
      'watch:css': 'sass -w a b',
      'watch:html': 'eleventy --serve',
      'serve:prod': 'node a.js',
    },
    [
      'group[after=watch:css watch:html]: start',
      'group: start:setup',
      'start: npm run css',
      'group[after=start:setup]: watch:css',
      'serve: sass -w a b',
      'group[after=start:setup]: watch:html',
      'serve[ready]: eleventy --serve',
    ],
  ],
  [
    { dev: 'vite', start: 'node a.js', test: 'vitest' },
    [
      'group: dev',
      'serve[ready]: vite',
      'group[optional]: tests',
      'test[imports]: *.{test,spec}.{js,jsx,ts,tsx} -> npm run --silent test -- --run {paths}',
    ],
  ],
])('the scripts %j', ([scripts, lines], { project }) => {
  expect(composed(project, { 'package.json': { scripts }, ...TYPESCRIPT }).lines).toEqual(lines);
});

const uses = (...names) => Object.fromEntries(names.map((name) => [`@x/${name}`, '*']));
const library = (name, dependencies, scripts = { build: 'tsc', dev: 'tsc -w' }) => ({
  [`packages/${name}/package.json`]: { name: `@x/${name}`, main: 'dist/index.js', scripts, dependencies },
  [`packages/${name}/src/index.ts`]: '// app.listen(3000)',
  [`packages/${name}/README.md`]: '',
});
const workspace = (scripts, files) => ({
  'package.json': { workspaces: ['packages/*', 'apps/*'], scripts },
  ...library('a'),
  ...library('b', uses('a')),
  'apps/api/package.json': { name: 'api', scripts: { dev: 'tsx watch main.ts' }, dependencies: uses('b') },
  'apps/api/main.ts': 'app.listen(3000)',
  'apps/web/package.json': { name: 'web', scripts: { dev: 'vite', build: 'vite build' }, dependencies: uses('a') },
  ...files,
});
const LIBS = ['group[each=packages/*]: libs', 'watch[outputs=dist/]: src/, ./*.json -> npm run build'];
const API = ['group[in=apps/api, needs=libs]: api', 'serve[imports, ready]: main.ts -> tsx main.ts'];
const WEB = ['group[in=apps/web, after=libs]: web', 'serve[ready]: vite'];

test.for([
  'turbo run dev',
  'turbo dev --parallel --no-cache',
  'turbo watch dev --filter=./apps/* --filter "@x/*"',
  'npm run dev --workspaces --if-present',
  'npm run dev -ws',
  'pnpm -r --parallel dev',
  'pnpm --filter "api..." --filter web run dev',
  'yarn workspaces foreach -Api run dev',
  'bun --filter "*" dev',
  'lerna run dev --parallel --stream',
  'nx run-many -t dev',
  'nx run-many --target=dev --all',
  'npm run build -w @x/a && npm run build -w @x/b && concurrently "npm run dev -w @x/a" "npm run dev -w api" "npm run dev -w web"',
])('%s becomes a set and its apps', (dev, { project }) => {
  const { lines, needed } = composed(project, workspace({ dev }));
  expect(lines.slice(1).sort()).toEqual([...LIBS, ...API, ...WEB].sort());
  expect(/^group\[after=(.*)\]: dev$/.exec(lines[0])[1].split(' ').sort()).toEqual(['api', 'libs', 'web']);
  expect(needed).toEqual(['build (packages/a, packages/b)']);
});

test.for([
  'npm run dev -w api',
  'turbo run dev --filter=!web --filter=!@x/*',
  'nx dev api',
  'nx run api:dev',
  'turbo run api#dev',
])('%s gets its libraries built', (dev, { project }) => {
  const { lines } = composed(project, workspace({ dev }));
  expect(lines.slice(0, 5)).toEqual(['group[after=api]: dev', ...API, ...LIBS]);
  expect(lines[5]).toContain('optional]: web');
});

test('twenty libraries, two apps and their tests take at most twelve lines', ({ project }) => {
  const libraries = Array.from({ length: 18 }, (_, at) => library(`l${at}`, uses(at > 0 ? `l${at - 1}` : 'a')));
  const api = { name: 'api', scripts: { dev: 'tsc -w & nodemon -w dist dist/main.js' }, dependencies: uses('l17') };
  const files = Object.assign({ 'apps/api/package.json': api }, ...libraries);
  const { lines } = composed(project, workspace({ dev: 'turbo run dev', test: 'vitest' }, files));
  expect(lines.length).toBeLessThanOrEqual(12);
  expect(lines).toEqual(
    expect.arrayContaining([...LIBS, 'group[needs=libs, optional]: tests', 'serve: node dist/main.js']),
  );
});

test('packages that are built in another way, or not at all, are left out of the set', ({ project }) => {
  const files = {
    ...library('b', uses('a', 'odd', 'plain')),
    'packages/odd/package.json': { name: '@x/odd', exports: { '.': './lib/a.js' }, scripts: { build: 'make' } },
    'packages/plain/package.json': { name: '@x/plain', main: 'index.js' },
    'turbo.json': '{ // a comment\n "tasks": { "dev": { "dependsOn": ["^build", "generate"], } } }',
    'apps/web/package.json': { name: 'web', scripts: { dev: 'vite', generate: 'x' } },
  };
  expect(composed(project, workspace({ dev: 'turbo dev' }, files)).lines).toEqual(
    expect.arrayContaining([
      'start: turbo run generate',
      'group[each=packages/* !packages/odd !packages/plain, after=dev:setup]: libs',
      'watch[outputs=dist/]: src/, ./*.json, ../plain/ -> npm run build',
      'watch[outputs=lib/]: ./*.json -> npm run build',
      'group[in=apps/api, needs=libs libs-2, after=dev:setup]: api',
    ]),
  );
});

test.for([
  ['turbo run dev', library('a', uses('b')), 'the packages form a cycle: a -> b -> a'],
  ['turbo run dev --affected', {}, 'its option --affected is unknown'],
  ['nx run-many -t dev', { 'apps/api/project.json': {} }, 'a project.json may change'],
])('%s is kept whole where it is not understood, and its scripts are listed', ([dev, files, why], { project }) => {
  const { text, lines, needed } = composed(project, workspace({ dev }, files));
  expect(text).toContain(why);
  expect(lines.slice(0, 2)).toEqual(['group: dev', `serve: ${dev}`]);
  expect(needed).toContain('dev (packages/a, packages/b, apps/api and 1 more)');
});

test.for([
  ['bun src/index.ts --port 3001', ['group[in=packages/a]: a', 'serve[ready=3001]: bun src/index.ts --port 3001']],
  [
    'tsx watch src/index.ts',
    [LIBS[0], 'group[in=packages/a, needs=a]: dev:a', 'serve[imports]: src/index.ts -> tsx src/index.ts'],
  ],
  ['storybook dev', [LIBS[0], 'group[in=packages/a, needs=a]: dev:a', 'serve[ready]: storybook dev']],
  ['./own', [LIBS[0], 'group[in=packages/a, needs=a]: dev:a', 'serve: ./own']],
])('the dev script "%s" of a package that others use still runs', ([dev, lines], { project }) => {
  const files = workspace({ dev: 'turbo dev' }, library('a', {}, { build: 'tsc', dev }));
  expect(composed(project, files).lines).toEqual(expect.arrayContaining(lines));
});

test.for([
  ['webpack serve', 'after'],
  ['remix vite:dev', 'after'],
  ['remix dev', 'needs'],
  ['eleventy --serve', 'needs'],
  ['./own --port 3001', 'needs'],
])('only a server that follows its imports is left running when a library changes: %s', ([dev, key], { project }) => {
  const files = { 'apps/web/package.json': { name: 'web', scripts: { dev }, dependencies: uses('a') } };
  expect(composed(project, workspace({ dev: 'turbo dev' }, files)).lines).toContain(
    `group[in=apps/web, ${key}=libs]: web`,
  );
});

test('a root script that Turborepo runs as //#NAME is the build step of the server that it restarts', ({ project }) => {
  const scripts = { dev: 'turbo run dev //#compile', compile: 'npm run build -- -w', build: 'tsc -p api' };
  const { lines } = composed(project, {
    'package.json': { workspaces: ['api'], scripts },
    'api/package.json': { name: 'api', scripts: { dev: 'nodemon -w dist dist/main.js' } },
    'api/tsconfig.json': TYPESCRIPT['tsconfig.json'],
  });
  expect(lines).toEqual(
    expect.arrayContaining(['group[in=api, needs=build]: api', 'watch: api/src/ -> tsc -p api -w']),
  );
});

test('a program that is yet to be built, and named without an extension, is judged by its source', ({ project }) => {
  const scripts = { dev: 'tsc-watch --onSuccess "node dist/main"' };
  const { lines } = composed(project, { 'package.json': { scripts }, ...TYPESCRIPT, 'src/main.ts': 'app.listen(1)' });
  expect(lines).toContain('serve[ready]: node dist/main');
});

test('a root script that a kept Turborepo command runs is listed', ({ project }) => {
  const { needed } = composed(project, workspace({ dev: 'turbo run dev //#codegen --affected', codegen: 'x' }));
  expect(needed).toContain('codegen');
});

test('a script of another package that a kept command runs is listed', ({ project }) => {
  const { needed } = composed(project, workspace({ dev: 'dotenv -- npm run dev -w web' }));
  expect(needed).toContain('dev (apps/web)');
});

test.for([
  ['dotenv -- turbo run dev', '../../.env'],
  ['dotenv -e .env.local -e .env -- pnpm -r dev', '../../.env ../../.env.local'],
])('%s gives its files to each app, which has one group', ([dev, files], { project }) => {
  const { lines } = composed(project, workspace({ dev }, { '.env': '', '.env.local': '' }));
  const apps = [...API, ...WEB].map((line) => line.replace(/^group\[in=[^,]*/, `$&, env=${files}`));
  expect(lines.slice(1).sort()).toEqual([...LIBS, ...apps].sort());
});

test("the tests of a workspace's packages are not handed to Node's runner", ({ project }) => {
  const files = workspace({ test: 'echo "Error: no test specified"' }, { 'apps/web/a.test.tsx': '' });
  expect(composed(project, files).text).not.toContain('node --test');
});

test("wireit's scripts become steps and servers, and those of libraries a set", ({ project }) => {
  const wired = (name, ...others) => ({
    name: `@x/${name}`,
    main: 'lib/index.js',
    scripts: { build: 'wireit' },
    dependencies: uses(...others),
    wireit: {
      build: {
        command: 'tsc',
        files: ['src/**/*.ts'],
        output: ['lib/**'],
        dependencies: others.map((one) => `../${one}:build`),
      },
    },
  });
  const wireit = {
    bundle: {
      command: 'rollup -c',
      files: ['app', '!app/*.md'],
      output: ['out.js'],
      dependencies: ['./packages/b:build'],
    },
    db: { command: './db', service: { readyWhen: { lineMatches: 'accepting connections on \\d+' } } },
    start: {
      command: 'node out.js',
      service: true,
      env: { MODE: 'dev' },
      dependencies: ['bundle', { script: 'db', cascade: false }],
    },
  };
  const files = {
    'package.json': { workspaces: ['packages/*'], scripts: { dev: 'npm start --watch', start: 'wireit' }, wireit },
    'packages/a/package.json': wired('a'),
    'packages/b/package.json': wired('b', 'a'),
  };
  expect(composed(project, files).lines).toEqual([
    'group[after=start]: dev',
    'group[needs=b, after=db]: start',
    'watch[outputs=out.js]: app/, !./app/*.md -> rollup -c',
    'serve: MODE=dev node out.js',
    'group: db',
    'serve[ready="accepting connections on"]: ./db',
    'group[each=packages/*, optional]: libs',
    'watch[outputs=lib/]: src/**/*.ts -> tsc',
  ]);
});

test.for([
  '"packages":\n  - apps/*',
  'packages :\n- "apps/*"',
  '{ packages: [apps/*] }',
  'x: &a [apps/*]\npackages: *a',
])('the pnpm-workspace.yaml %j is read', (yaml, { project }) => {
  const files = { 'pnpm-workspace.yaml': yaml, 'apps/web/package.json': { scripts: { dev: 'vite' } } };
  expect(composed(project, files).lines).toEqual(['group[in=apps/web]: web', 'serve[ready]: vite']);
});

test.for(
  [
    [{ 'pnpm-workspace.yaml': 'packages: [a' }, 'pnpm-workspace.yaml cannot be read'],
    [{ 'pnpm-workspace.yaml': 'packages: apps' }, 'is not a list of folders'],
    [{ Procfile: '  a: one\nb : two\nthree' }, /line 3 in Procfile.*serve: one.*serve: two/s],
    [{ Procfile: 'a: one', '.rspec': '' }, /group\[optional\]: tests\n.*test: spec/s],
    [
      {
        'package.json': { scripts: { dev: 'nodemon a.js' } },
        'nodemon.json': `${'{"env":'.repeat(50_000)}1${'}'.repeat(50_000)}`,
      },
      'nested over 100 levels deep',
    ],
    [
      {
        'package.json': {
          scripts: Object.fromEntries(
            Array.from({ length: 300 }, (_, at) => [at ? `s${at}` : 'dev', `npm run s${at + 1}`]),
          ),
        },
      },
      'over 100 scripts call each other',
    ],
  ].map(([files, text]) => [text, files]),
)('nothing is dropped silently: %s', ([text, files], { project }) => {
  expect(composed(project, files).text).toMatch(text);
});

test('a package.json that is nested 50,000 deep is refused', ({ project }) => {
  const p = project({ 'package.json': `{"nodemonConfig":${'['.repeat(50_000)}${']'.repeat(50_000)}}` });
  expect(() => compose(p.dir)).toThrow('package.json is nested over 100 levels deep. Flatten it');
});

const nx = (scripts, files) => ({
  'package.json': { scripts },
  'nx.json': {
    defaultProject: 'api',
    plugins: ['@nx/next/plugin', { plugin: '@nx/vite/plugin', options: { serveTargetName: 'up' } }],
  },
  'apps/api/project.json': { name: 'api', targets: { serve: { executor: '@nx/js:node' } } },
  'apps/api/src/main.ts': 'app.listen(3000)',
  'apps/web/project.json': { targets: { serve: { executor: '@nx/webpack:dev-server' } } },
  'libs/ui/project.json': { name: 'ui', projectType: 'library' },
  'libs/ui/vite.config.ts': '',
  ...files,
});
const NX_API = ['group: api', 'serve[imports, ready]: apps/api/src/ -> nx run api:serve --watch=false'];
const NX_WEB = ['group: web', 'serve[ready]: nx run web:serve'];

test.for([
  [{}, [...NX_API, ...NX_WEB]],
  [{ dev: 'nx run-many -t serve' }, ['group[after=api web]: dev', ...NX_API, ...NX_WEB]],
  [{ dev: 'nx run-many --target=serve --projects=api,web' }, ['group[after=api web]: dev', ...NX_API, ...NX_WEB]],
  [{ start: 'nx serve api' }, ['group: start', NX_API[1], 'group[optional]: web', NX_WEB[1]]],
  [{ start: 'nx serve' }, ['group: start', NX_API[1], 'group[optional]: web', NX_WEB[1]]],
  [
    { dev: 'nx serve api', 'serve:web': 'nx serve web' },
    ['group: dev', NX_API[1], 'group[optional]: serve:web', NX_WEB[1]],
  ],
  [{ dev: 'nx run api:serve' }, ['group: dev', NX_API[1], 'group[optional]: web', NX_WEB[1]]],
])("the apps in Nx's project.json files become servers, with the scripts %j", ([scripts, lines], { project }) => {
  expect(composed(project, nx(scripts)).lines).toEqual(lines);
});

test.for(['nx serve api --port 1', 'nx run api:serve:production', 'A=1 nx serve api', 'nx run-many -t serve lint'])(
  '%s says more than a target does, and is kept whole',
  (dev, { project }) => {
    expect(composed(project, nx({ dev })).lines.slice(0, 2)).toEqual(['group: dev', `serve: ${dev}`]);
  },
);

test("an app gets the target that one of Nx's plugins infers, and a library none", ({ project }) => {
  const { lines } = composed(
    project,
    nx(undefined, {
      'package.json': { workspaces: ['apps/*'] },
      'apps/shop/package.json': { name: '@x/shop' },
      'apps/shop/vite.config.ts': '',
      'apps/shop/index.html': '',
      'apps/site/project.json': {},
      'apps/site/next.config.js': '',
    }),
  );
  const inferred = ['group: shop', 'serve[ready]: nx run @x/shop:up', 'group: site', 'serve[ready]: nx run site:dev'];
  expect(lines.sort()).toEqual([...NX_API, ...NX_WEB, ...inferred].sort());
});

test.for([
  ['next dev', 3000, 'api libs'],
  ['next dev', 4000, 'libs'],
  ['next dev -p 3001', 3000, 'libs'],
])('"%s" beside a server on port %d starts after %s', ([dev, port, after], { project }) => {
  const web = { name: 'web', scripts: { dev }, dependencies: uses('a') };
  const files = { 'apps/web/package.json': web, 'apps/api/main.ts': `app.listen(${port})` };
  const { lines } = composed(project, workspace({ dev: 'turbo dev' }, files));
  expect(lines).toContain(`group[in=apps/web, after=${after}]: web`);
});
