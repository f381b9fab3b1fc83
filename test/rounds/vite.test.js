import fs from 'node:fs';
import { join } from 'node:path';
import { Rounds } from '../../src/rounds/rounds.ts';
import { start } from '../process/support.js';
import { freePort } from '../support/ports.js';
import { expect, REPOSITORY, test, until } from '../support/rig.js';

test('Vite is asked for what its page loads, below its root and base', async ({ project }) => {
  const p = project({
    'web/index.html': '<script type="module" src="./main.ts"></script>',
    'web/main.ts': "import './style.css';\nexport const later = () => import('./my page');\n",
    'web/my page.ts': "export {\n  one,\n} from './one';\n",
    'web/one.ts': 'export const one = 1;\n',
    'web/style.css': 'a { color: red }\n',
  });
  const vite = join(REPOSITORY, 'node_modules/vite/bin/vite.js');
  const command = `node ${vite} web --base /shop/ --host 127.0.0.1 --port ${await freePort()}`;
  const tree = start(p, command, { onOutput: (bytes) => rounds.write(bytes) });
  const rounds = new Rounds({ command, cwd: p.dir, tree, onChange() {} });
  p.defer(() => rounds.close());
  const save = async (path, content) => {
    if (content === undefined) fs.rmSync(p.path(path));
    else p.write(path, content);
    rounds.noteSave(performance.now(), p.path(path));
    await rounds.settled();
    return `${rounds.state.kind} ${rounds.state.output ?? rounds.state.reason ?? ''}`;
  };
  await until(() => rounds.state.kind === 'passed');
  expect(await save('web/one.ts', 'export const = ;')).toMatch(/^failed .*one\.ts/s);
  expect(await save('notes.txt', '')).toMatch(/^failed .*one\.ts/s);
  expect(await save('web/one.ts', 'export const one = 2;')).toBe('passed ');
  expect(await save('server.ts', 'export const = ;')).toBe("unchecked no page of Vite's loads server.ts");
  expect(await save('web/one.ts')).toMatch(/^failed .*\/one/s);
  expect(await save('web/my page.ts', '')).toBe('passed ');
  p.write('web/added.js', "import './missing.js';");
  p.write('web/plugin.js', "/* from a plugin */import './added.js';");
  expect(await save('web/my page.ts', "import './plugin.js';")).toMatch(/^failed .*added\.js/s);
});
