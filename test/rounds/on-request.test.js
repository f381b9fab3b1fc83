import fs from 'node:fs';
import { join } from 'node:path';
import { Rounds } from '../../src/rounds/rounds.ts';
import { startStack } from '../groups/support.js';
import { start } from '../process/support.js';
import { freePort } from '../support/ports.js';
import { expect, REPOSITORY, test, until } from '../support/rig.js';

const VITE = join(REPOSITORY, 'node_modules/vite/bin/vite.js');

// It answers /NAME with the error that app/NAME/page.js holds, in the way that Next does.
const NEXT = `const server = require('http').createServer(({ url }, response) => {
  const message = url === '/' ? '' : require('fs').readFileSync('app' + url + '/page.js', 'utf8');
  response.writeHead(message ? 500 : 200).end('<script id="__NEXT_DATA__">' + JSON.stringify({ err: { message } }) + '</script>');
}).listen(0, '127.0.0.1', () => console.log('- Local: http://127.0.0.1:' + server.address().port + '\\n✓ Ready in 1ms'));`;

/** Saves a file, and returns the exit code and the summary of the `wait` that follows. */
async function saveAndWait(p, path, content) {
  p.write(path, content);
  const { code, stdout, stderr } = await p.run(['wait']);
  return `${code} ${stdout}${stderr}`;
}

test('wait names what Vite does not load, also after a later save, and fails for a missing entry', async ({
  project,
}) => {
  const page = '<!-- <script type="module" src="/old.js"></script> --><script type="module" src="/main.js"></script>';
  const p = project({ 'index.html': page, 'main.js': "import './[id].js';", '[id].js': '' });
  const spotter = await startStack(p, [`serve[ready]: node ${VITE} --host 127.0.0.1 --port ${await freePort()}`]);
  await spotter.ran();
  expect(await saveAndWait(p, '[id].js', '1;')).toMatch(/^0 ✓ serving on \S+\n$/);
  p.write('uno.config.js', 'const = ;');
  await spotter.until(() => spotter.events('round').at(-1).state === 'unchecked');
  expect(await saveAndWait(p, 'other.js', '')).toContain("no page of Vite's loads other.js, uno.config.js");
  expect(await saveAndWait(p, '[id].js', '2;')).toMatch(/^0 ✓ serving on \S+\n$/);
  expect(await saveAndWait(p, 'index.html', page.replace('main', 'mian'))).toMatch(/^1 a page loads \/mian\.js/);
});

test("a framework's module that is only for the server is named, and no failure", async ({ project }) => {
  const guard = `{ name: 'guard', load(id) { if (id.includes('.server.')) throw new Error('not for browsers'); } }`;
  const p = project({ 'vite.config.mjs': `export default { plugins: [${guard}] }` });
  await (await startStack(p, [`serve[ready]: node ${VITE} --host 127.0.0.1 --port ${await freePort()}`])).ran();
  expect(await saveAndWait(p, 'db.server.js', '')).toMatch(/^0 .*Vite does not serve db\.server\.js/s);
  expect(await saveAndWait(p, 'page.js', 'const = ;')).toMatch(/^1 .*page\.js/s);
});

test("a page of Next's that throws is named until it is mended, and any that does not compile fails", async ({
  project,
}) => {
  const p = project({ 'next.cjs': NEXT, 'app/a/page.js': '' });
  await (await startStack(p, ['serve[ready]: node next.cjs next dev'])).ran();
  expect(await saveAndWait(p, 'app/a/page.js', 'no login')).toMatch(/^0 .*Next answered \/a with 500/s);
  expect(await saveAndWait(p, 'app/b.css', '')).toMatch(/^0 .*\/a with 500.*may not use app\/b\.css/s);
  expect(await saveAndWait(p, 'app/a/page.js', './app/a/page.js\nA loader has failed')).toMatch(/^1 .*A loader/s);
  expect(await saveAndWait(p, 'app/a/page.js', '')).toMatch(/^0 ✓ serving on \S+\n$/);
});

test('Vite is asked for what its page loads, below its root and base', async ({ project }) => {
  const p = project({
    'web/index.html': '<script type="module" src="./main.ts"></script>',
    'web/main.ts': "import './style.css';\nexport const later = () => import('./my page');\n",
    'web/my page.ts': "export {\n  one,\n} from './one';\n",
    'web/one.ts': 'export const one = 1;\n',
    'web/style.css': 'a { color: red }\n',
  });
  const command = `node ${VITE} web --base /shop/ --host 127.0.0.1 --port ${await freePort()}`;
  const tree = start(p, command, { onOutput: (bytes) => rounds.write(bytes) });
  const rounds = new Rounds({ command, cwd: p.dir, tree, onChange() {} });
  p.defer(() => rounds.close());
  const save = async (path, content) => {
    if (content === undefined) fs.rmSync(p.path(path));
    else p.write(path, content);
    rounds.noteSave(performance.now(), { path: p.path(path), kind: content === undefined ? 'removed' : 'modified' });
    await rounds.settled();
    rounds.noteReported();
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
