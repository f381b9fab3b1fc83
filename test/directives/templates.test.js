import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, need, test } from '../support/rig.js';

/** What each command prints for one file, each under a rule of its own. */
async function printed(project, commands, { pattern = 'src/**/*.ts', more = '' } = {}) {
  const rules = commands.map((command) => `watch: ${pattern} -> ${command}`);
  const p = project({ 'src/a/b.ts': '', '.spotter': `${rules.join('\n')}\n${more}` });
  const { stdout, stderr, code } = await p.run(['run']);
  expect(code, stderr).toBe(0);
  return stdout.replaceAll(p.dir, '/project').split('\n').slice(0, -1);
}

test('each placeholder has its value', async ({ project }) => {
  const commands = [
    'echo {filename} <filename> {filenames}',
    'echo {path} {paths} {dir} {name} {stem} {ext} {subpath} {event} "[{from}]"',
  ];
  expect(await printed(project, commands)).toEqual([
    '/project/src/a/b.ts /project/src/a/b.ts /project/src/a/b.ts',
    'src/a/b.ts src/a/b.ts src/a b.ts b .ts a/b modified []',
  ]);
  const pattern = 're:^src/(.+)/(?<base>.+)\\.ts$';
  expect(await printed(project, ['echo {1} {2} {base}'], { pattern })).toEqual(['a b b']);
});

test('braces that are not placeholders stay as typed', async ({ project }) => {
  const commands = [
    'dir=shell; echo ${dir} {name} {a,b} {} {3}',
    `echo x y | awk '{print $2}'`,
    `echo '{"a": {"b": "{stem}"}}'`,
    "echo '{{literal}}' {stem}",
    '{ echo {stem}; }',
  ];
  expect(await printed(project, commands)).toEqual([
    'shell b.ts {a,b} {} {3}',
    'y',
    '{"a": {"b": "b"}}',
    '{literal} b',
    'b',
  ]);
});

test('a definition is shell text, may hold placeholders, and the last one wins', async ({ project }) => {
  const more = 'define: show -> first\ndefine: show -> echo {dir} {stem} | tr a-z A-Z\ndefine: dir -> "mine"';
  expect(await printed(project, ['{show}'], { more })).toEqual(['MINE B']);
});

test('a Python format string means what it means in Python', async ({ project, skip }) => {
  need(skip, 'python3');
  const commands = [
    '{x!r}',
    '{x:>10}|',
    '{x:*^9.2}',
    '{{{x}}}',
    '{x[1]}',
    '{x!s:<{w}}|',
    '{filename!r}',
    '{filename:.0}|',
  ].map((field) => `echo "${field}"`);
  const script =
    'import sys; print("\\n".join(c.format(x="word", w="7", filename="/project/src/a/b.ts") for c in sys.argv[1:]))';
  const expected = execFileSync('sh', [
    '-c',
    execFileSync('python3', ['-c', script, ...commands], { encoding: 'utf8' }),
  ]);
  const more = 'define: x -> word\ndefine: w -> 7';
  expect(await printed(project, commands, { more })).toEqual(String(expected).split('\n').slice(0, -1));
});

const CONTEXTS = [
  'show {path}',
  'show "{path}"',
  "show '{path}'",
  'v=$(printf "%s." {path}); show "${v%.}"',
  'v="$(printf "%s." "{path}")"; show "${v%.}"',
  `v="$(printf '%s.' '{path}')"; show "\${v%.}"`,
  'v=`printf "%s." {path}`; show "${v%.}"',
  'v="$(case x in x) printf "%s." {path};; esac)"; show "${v%.}"',
  'v={filename}; v=${v#"$PWD"/}; case $v in -*) v=./$v;; esac; show "$v"',
  '{indirect}',
  `: "it's" '"' \\'; show {path} # isn't {path}`,
];
const LIST_CONTEXTS = ['show {paths}', 'show "{paths}"', "show '{paths}'"];

for (const shell of ['/bin/sh', 'bash']) {
  test(`any file name reaches ${shell} exactly, however it is quoted`, async ({ project, skip }) => {
    need(skip, shell);
    const nasty = fc.constantFrom(
      ...' \t\n\r\'"`$\\;&|<>(){}[]*?!#~=%-\x01\x7fé😀',
      '$(touch pwned)',
      '{path}',
      '${_s0}',
    );
    const name = fc.array(fc.oneof(nasty, nasty, fc.string({ unit: 'grapheme', maxLength: 2 })), { maxLength: 7 });
    const generated = fc
      .sample(name, { seed: 1, numRuns: 30 })
      .map((parts) => parts.join('').replace(/[/\0\ufffd]/g, ''));
    const names = [...new Set([...generated.filter((text) => !/^\.*$/.test(text)), '-rf', 'a\n', ' '])].sort();
    const rules = [CONTEXTS.join('; '), ...LIST_CONTEXTS].map(
      (command) => `watch: * -> show() { printf '%s\\0' "$@"; }; ${command}`,
    );
    const p = project({ '../rules': `${rules.join('\n')}\ndefine: indirect -> show "{path}"` });
    for (const file of names) p.write(`./${file}`);
    const { stdout } = await p.run(['run', '--no-ignore', '--shell', shell, '-f', '../rules', '.']);
    const expected = names.map((file) => (file.startsWith('-') ? `./${file}` : file));
    expect(stdout.split('\0').slice(0, -1)).toEqual([
      ...expected.flatMap((file) => CONTEXTS.map(() => file)),
      ...LIST_CONTEXTS.flatMap(() => expected),
    ]);
  });
}

test('5,000 long paths in one {paths} are all delivered', async ({ project }) => {
  const p = project();
  const folder = `${'long'.repeat(50)}/it's`;
  await p.sh(`mkdir -p "${folder}"; cd "${folder}"; seq -f %g.js 5000 | xargs touch`);
  const { stdout } = await p.run(['run', '-e', "watch: *.js -> /usr/bin/printf '%s\\n' {paths}"]);
  const expected = Array.from({ length: 5000 }, (_, index) => `${folder}/${index + 1}.js`).sort();
  expect(stdout.split('\n').slice(0, -1)).toEqual(expected);
});
