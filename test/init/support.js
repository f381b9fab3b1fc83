import { expect } from '../support/rig.js';

/** Runs `spotter init` in a new project with this package.json, and checks what it wrote. */
export async function initialise(project, manifest, files = {}) {
  const p = project({ ...(manifest && { 'package.json': JSON.stringify(manifest) }), ...files });
  const result = await p.run(['init']);
  expect(result, result.stderr).toMatchObject({ code: 0, stdout: '' });
  const check = await p.run(['check']);
  expect(check.code, check.stderr).toBe(0);
  const text = p.read('.spotter');
  const directives = text.split('\n').filter((line) => /^[a-z]/.test(line));
  return { p, text, directives, stderr: result.stderr };
}

/** The lines of one script's paragraph, without its heading. */
export function paragraph(text, name) {
  const found = text.split('\n\n').find((lines) => lines.startsWith(`# ${name}: `));
  return found?.trim().split('\n').slice(1).join('\n');
}

/** The paths whose change would run a rule. */
export async function firing(p, paths, args = []) {
  const { stdout } = await p.run(['explain', ...args, ...paths]);
  const answers = stdout.split(/^If /m).slice(1);
  expect(answers).toHaveLength(paths.length);
  return paths.filter((_, index) => answers[index].includes('✓'));
}
