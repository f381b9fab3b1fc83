import fs from 'node:fs';
import { expect, test } from '../support/rig.js';
import { firing, initialise, paragraph } from './support.js';

const ALL = 'added, modified, removed';

test('options, placeholders and launchers become their equivalents', async ({ project }) => {
  const rows = {
    npx: ['npx -y onchange@7 a.md -- cat {{changed}}', `watch[name=npx, ${ALL}]: a.md -> cat {path}`],
    env: ['A=1 cross-env B="x y" onchange a.md -- env', `watch[name=env, ${ALL}]: a.md -> A=1 B="x y" env`],
    kill: ['onchange -k -f add -f change a.md -- make', 'watch[name=kill, added, modified, interrupt]: a.md -> make'],
    server: ['onchange -ik --kill-signal SIGINT a.md -- ./s', 'serve[name=server, signal=SIGINT]: a.md -> ./s'],
    parts: [
      "onchange a.md -o '> {{fileDir}}/{{fileBaseNoExt}}.html' -- md {{fileBase}}",
      `watch[name=parts, ${ALL}]: a.md -> md {name} > {dir}/{stem}.html`,
    ],
    first: ['chokidar a.md --initial --command="a && b"', `watch[name=first, ${ALL}, initial]: a.md -> a && b`],
    signal: [
      'nodemon -w a.md -s SIGHUP --inspect dist/a.js --port $PORT | tee log',
      'serve[name=signal, signal=SIGHUP]: a.md -> node --inspect dist/a.js --port $PORT | tee log',
    ],
    later: ['yarn nodemon -w a.md -x make', 'serve[name=later]: a.md -> make'],
    main: ['nodemon -w a.md --inspect', 'serve[name=main]: a.md -> node --inspect main.js'],
    typed: ['nodemon -w a.md b.ts', 'serve[name=typed]: a.md -> ts-node b.ts'],
    shell: ['cross-env-shell A=1 "nodemon -w a.md c.js"', 'serve[name=shell]: a.md -> A=1 node c.js'],
    before: ['(cd x && make) || true && nodemon f.js', 'start[name=before]: (cd x && make) || true\n'],
    layers: ['A=script nodemon --config c.json g.js', '-> A=file A=script node g.js'],
    node: [
      'node -r ./r.js --watch-path=./src --watch-path a.md d.js -p 1',
      'serve[name=node]: src/**, a.md -> node -r ./r.js d.js -p 1',
    ],
    imports: ['node --env-file=.env --watch e.js', '**/*.{js,mjs,cjs,json}, .env -> node --env-file=.env e.js'],
    'a, b]': ['onchange a.md -- true', 'watch[name=a--b-, '],
  };
  const scripts = Object.fromEntries(Object.entries(rows).map(([name, [script]]) => [name, script]));
  const { text } = await initialise(
    project,
    { main: 'main.js', scripts },
    { 'a.md': '', 'c.json': '{"env":{"A":"file"}}' },
  );
  for (const [name, [, expected]] of Object.entries(rows)) expect(paragraph(text, name)).toContain(expected);
});

test('what has no equivalent becomes a comment that says why', async ({ project }) => {
  const rows = {
    tsc: ['tsc -w', 'does its own watching'],
    wrapped: ['dotenv -e .env -- nodemon a.js', 'runs behind another command'],
    either: ['test -f x || nodemon a.js', 'runs behind another command'],
    variable: ['onchange "$SRC/*.js" -- make', 'only known when the script runs'],
    folder: ['cd api && nodemon a.js', 'another folder'],
    quote: ['nodemon -x "make', 'is not closed'],
    silent: ['chokidar src', 'has no command'],
    option: ['onchange --wat src -- make', '--wat is unknown'],
    back: ['onchange src -- npm run indirect', 'starts another watcher (tsc)'],
    self: ['nodemon -x "npm run self"', 'starts another watcher (nodemon)'],
    npm: ['nodemon a.js $npm_package_version', 'only npm sets $npm_package_version'],
    lines: ['chokidar src -c "echo \'a\nb\'"', 'does not fit on one line'],
    signal: ['nodemon -s NOPE a.js', 'unknown signal'],
    config: ['nodemon --config gone.json a.js', 'gone.json does not exist'],
    tasks: ['npm-watch', 'needs a "watch" object'],
  };
  const scripts = Object.fromEntries(Object.entries(rows).map(([name, [script]]) => [name, script]));
  const others = { indirect: 'run-s tsc', say: 'echo nodemon', loop: 'npm run loop' };
  const { text, stderr } = await initialise(project, { scripts: { ...scripts, ...others } });
  for (const [name, [, why]] of Object.entries(rows)) {
    expect(paragraph(text, name)).toMatch(/^# Not converted: .*$/);
    expect(paragraph(text, name)).toContain(why);
  }
  expect(text).not.toMatch(/# (say|loop):/);
  expect(stderr).toContain('15 things could not be converted');
});

test('a command does what it did, whatever its quotes, variables and braces', async ({ project }) => {
  const commands = [
    `echo "$HOME" '$HOME' \${HOME}x a#b 'two  spaces' >> $LOG`,
    `echo a b | awk '{print $2}' >> $LOG && echo '{name} {{x}} {"a":{"b":1}} {}' >> $LOG`,
    `echo "$(echo "a  b")" \`echo c\` '->' $MODE >> $LOG`,
  ];
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const scripts = commands.map((command, index) => [index, `MODE=dev chokidar a.md -c ${quoted(command)}`]);
  const { p } = await initialise(project, { scripts: Object.fromEntries(scripts) }, { 'a.md': '' });
  await p.sh(commands.join('\n'), { MODE: 'dev' });
  const original = p.log();
  expect((await p.run(['run', 'a.md'])).code).toBe(0);
  expect(p.log()).toEqual([...original, ...original]);
});

test('a script that runners reach many times gives one rule', async ({ project }) => {
  const { text, directives } = await initialise(project, {
    scripts: {
      clean: 'rm -rf out',
      'w:css': 'onchange a.css -- css',
      'w:js': 'onchange a.js -d 250 -- js',
      'w:js:deep': 'onchange b.js -p 50 -- deep',
      one: 'npm-run-all clean -p w:*',
      two: 'concurrently -k -n a,b "npm:w:*(!css)" "onchange \'c.js\' -- inline" "http-server out"',
      three: 'yarn w:css & pnpm run w:js & wait',
    },
  });
  expect(directives).toEqual([
    'set: continue -> true',
    'set: debounce -> 250ms',
    'set: poll -> true',
    'set: interval -> 50ms',
    `watch[name=w:css, ${ALL}]: a.css -> css`,
    `watch[name=w:js, ${ALL}]: a.js -> js`,
    `watch[name=w:js:deep, ${ALL}]: b.js -> deep`,
    'start[name=one]: npm run clean',
    `watch[name=two, ${ALL}]: c.js -> inline`,
    'serve[name=two]: package.json -> http-server out',
  ]);
  expect(paragraph(text, 'one')).toContain('--only w:css,w:js\n');
  expect(paragraph(text, 'two')).toContain('--only two,w:js,w:js:deep\n');
  expect(paragraph(text, 'three')).toBe('# Now: spotter --only w:css,w:js');
});

test('one server under two names starts once, and --only picks the other', async ({ project }) => {
  const scripts = { debug: 'npm run dev -- --debug', dev: 'nodemon app.js' };
  const { p, text } = await initialise(project, { scripts }, { 'app.js': '' });
  expect(paragraph(text, 'debug')).toMatch(/-> node app.js --debug$/);
  const acting = async (...args) => (await p.run(['explain', ...args, 'app.js'])).stdout.match(/(?<=✓.*name=)\w+/g);
  expect(await acting()).toEqual(['dev']);
  expect(await acting('--only', 'debug')).toEqual(['debug']);
});

test('configuration that no script uses is converted too', async ({ project }) => {
  const config = { watch: ['a.md'], delay: 2500, env: { A: 'x y' }, execMap: { js: 'bun' } };
  const files = { 'nodemon.json': `\ufeff${JSON.stringify(config)}`, 'index.js': '' };
  const nodemon = await initialise(project, { nodemonConfig: { exec: 'hidden' } }, files);
  expect(nodemon.directives).toEqual(['set: debounce -> 2500ms', "serve[name=nodemon]: a.md -> A='x y' bun index.js"]);

  const watch = { lint: { patterns: 'a.md', runOnChangeOnly: true }, gone: 'a.md', wrong: { patterns: [1] } };
  const { text } = await initialise(project, { scripts: { lint: 'x', wrong: 'x' }, watch });
  expect(paragraph(text, 'lint')).toContain(`watch[name=lint, ${ALL}, interrupt]: a.md -> npm run --silent lint`);
  expect(paragraph(text, 'gone')).toContain('there is no script "gone"');
  expect(paragraph(text, 'wrong')).toContain('make it a string or a list of strings');
});

test("one script's ignores leave the others alone, and an unbuilt program counts", async ({ project }) => {
  const scripts = {
    dev: 'nodemon -i src dist/main.js',
    lint: "onchange '**/*.js' --exclude-path .gitignore -- lint",
  };
  const { p } = await initialise(project, { scripts }, { '.gitignore': 'dist\n', '.git/HEAD': '', 'src/a.js': '' });
  const paths = ['src/a.js', 'dist/util.js'];
  expect(await firing(p, paths, ['--only', 'dev'])).toEqual(['dist/util.js']);
  expect(await firing(p, paths, ['--only', 'lint'])).toEqual(['src/a.js']);
});

test('converted rules build, serve and hear of each event, even after a failure', async ({ project }) => {
  const scripts = {
    fails: 'onchange src -- false',
    events: `chokidar src -c 'echo {event} {path} >> $LOG'`,
    predev: 'true',
    dev: `echo built >> $LOG && nodemon -w app.js -x 'echo serving >> $LOG; exec sleep 600'`,
  };
  const files = { 'app.js': '', 'src/old': '', 'node_modules/.bin/npm': '#!/bin/sh\necho "$@" >> $LOG' };
  const { p } = await initialise(project, { scripts }, files);
  fs.chmodSync(p.path('node_modules/.bin/npm'), 0o755);
  const spotter = await p.watch();
  const changes = [
    () => {},
    () => p.write('src/a b'),
    () => p.write('src/old', 'x'),
    () => fs.rmSync(p.path('src/old')),
    () => p.write('app.js', 'x'),
  ];
  for (const [index, change] of changes.entries()) {
    change();
    await spotter.until(() => p.log().length >= index + 3);
  }
  const log = ['run predev', 'built', 'serving', 'add src/a b', 'change src/old', 'unlink src/old', 'serving'];
  expect(p.log()).toEqual(log);
});
