import fs from 'node:fs';
import { join } from 'node:path';
import { CLI, expect, need, REPOSITORY, test } from '../support/rig.js';

const PAGE = fs.readFileSync(join(REPOSITORY, 'docs/editors.md'), 'utf8');
const sample = (language) => PAGE.split(`\`\`\`${language}\n`)[1].split('```')[0];

const ODD_SPEC = "spec/it's 100%! #a_spec.rb";

/** The page's own rule, with an `rspec` that only logs what it was asked. */
async function watched(project) {
  const p = project({
    '.spotter': sample('spotter'),
    'spec/a_spec.rb': '',
    [ODD_SPEC]: 'one\ntwo\nthree\n',
    '../bin/rspec': '#!/bin/sh\necho "$1" >> "$LOG"; echo 1 example\n',
    '../bin/spotter': `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`,
  });
  await p.sh('chmod +x ../bin/*');
  p.env.PATH = `${p.path('../bin')}:${p.env.PATH}`;
  await p.watch();
  return p;
}

test('the Vim mapping runs the test at the cursor', async ({ project, skip }) => {
  need(skip, 'vim');
  const p = await watched(project);
  p.write('../vimrc', sample('vim'));
  await p.sh(`vim -N -u ../vimrc -i NONE -n -es -c 2 -c 'normal \\t' -c q "$SPEC" </dev/null`, { SPEC: ODD_SPEC });
  expect(p.log()).toEqual([`${ODD_SPEC}:2`]);
});

test('the Emacs function runs the test at point and shows the result', async ({ project, skip }) => {
  need(skip, 'emacs');
  const p = await watched(project);
  const use = `(add-hook 'compilation-finish-functions
      (lambda (buffer _) (princ (with-current-buffer buffer (buffer-string))) (kill-emacs 0)))
    (find-file (getenv "SPEC"))
    (forward-line 2)
    (call-interactively #'spotter-test-at-point)
    (while t (accept-process-output nil 1))`;
  p.write('../init.el', sample('elisp') + use);
  const { stdout } = await p.spawn('emacs', ['-Q', '--batch', '-l', '../init.el'], { env: { SPEC: ODD_SPEC } }).ended();
  expect(p.log()).toEqual([`${ODD_SPEC}:3`]);
  expect(stdout).toContain('1 example');
  expect(stdout).toContain('Compilation finished');
});

test('the connect() example runs, and its process ends', async ({ project }) => {
  const p = await watched(project);
  p.write('../example.mjs', sample('js'));
  fs.mkdirSync(p.path('../node_modules'));
  fs.symlinkSync(REPOSITORY, p.path('../node_modules/spotter'));
  const ended = await p.spawn(process.execPath, ['../example.mjs']).ended();
  expect(ended).toMatchObject({ code: 0, stdout: 'spec/a_spec.rb passed\n[]\n' });
  expect(p.log()).toEqual(['spec/a_spec.rb:42']);
});
