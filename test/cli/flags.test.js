import { optionName, SETTING_KEYS } from '../../src/directives/settings.ts';
import { CLI, expect, need, REPOSITORY, test } from '../support/rig.js';

test('-h lists every option and subcommand, and -v gives the version', async ({ project }) => {
  const p = project();
  const { code, stdout } = await p.run(['-h']);
  expect(code).toBe(0);
  for (const key of SETTING_KEYS) expect(stdout).toContain(`--${optionName(key)} `);
  for (const name of ['run', 'check', 'explain', 'init', 'remote', 'engine'])
    expect(stdout).toContain(`spotter ${name}`);
  expect((await p.run(['-v'])).stdout).toBe(`${JSON.parse(p.read(`${REPOSITORY}/package.json`)).version}\n`);
});

test.for([
  ['--quite', 'unknown option --quite: did you mean --quiet?'],
  ['--debounce', '--debounce needs a value'],
  ['--debounce soon', '--debounce: "soon" is not a time'],
  ['--backend inotfy', 'did you mean "inotify"?'],
  ['-j 0', '--jobs: "0" is not a count'],
  ['--since HEAD', '--since is for "run"'],
  ['explain', 'explain needs a path'],
  ['run nonesuch', 'nonesuch does not exist'],
])('%s is a usage error', async ([args, message], { project }) => {
  const { code, stdout, stderr } = await project({ '.spotter': '' }).run(args.split(' '));
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toContain(message);
  expect(stderr.split('\n')).toHaveLength(2);
});

test('with -e, .spotter is read only if named; a file named like a subcommand takes ./', async ({ project }) => {
  const p = project({ '.spotter': 'start: echo default', run: 'start: echo run' });
  const started = async (...args) => (await (await p.watch(args)).stop()).stdout;
  expect(await started('-e', 'start: echo inline')).toBe('inline\n');
  expect(await started('.spotter', '-e', 'start: echo inline')).toBe('default\ninline\n');
  expect(await started('./run')).toBe('run\n');
});

test('a directive file may come from an installed package', async ({ project }) => {
  const p = project({ '../node_modules/@team/rules/js.spotter': 'watch: *.js -> echo {path}', 'a.js': '' });
  expect((await p.run(['run', '-f', '@team/rules/js.spotter'])).stdout).toBe('a.js\n');
});

test('bash completes subcommands and options', async ({ project, skip }) => {
  need(skip, 'bash');
  const script = `spotter() { "$NODE" "$CLI" "$@"; }; eval "$(spotter completion)"
    for word in expl --debo; do COMP_WORDS=(spotter $word); COMP_CWORD=1; _spotter_yargs_completions; echo "\${COMPREPLY[@]}"; done`;
  expect(await project().sh('bash -c "$SCRIPT"', { SCRIPT: script, NODE: process.execPath, CLI })).toBe(
    'explain\n--debounce\n',
  );
});
