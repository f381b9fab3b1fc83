import fs from 'node:fs';
import { freePort } from '../support/ports.js';
import { expect, test } from '../support/rig.js';
import { filesOf, MODULES, PROJECTS, UNUSED } from './projects.js';

if (!fs.existsSync(MODULES)) throw new Error('install the tools first: npm ci --prefix test/tools --ignore-scripts');

for (const [name, tool] of Object.entries(PROJECTS)) {
  test(`wait is right about ${name} as a server`, async ({ project }) => {
    // Behind a script, only the output and the manifest tell which tool it is.
    const p = await start(project, tool, 'serve: npm run dev');
    const read = async () => {
      if (!tool.result.startsWith('/')) return p.read(tool.result);
      return (await fetch(`http://127.0.0.1:${p.env.PORT}${tool.result}`)).text();
    };
    await saveAndWait(p, tool, read);
  });

  if (!tool.compiles) continue;
  test(`wait is right about ${name} as a build step, and the server runs only what has passed`, async ({ project }) => {
    const server = `echo $(grep -o 'mark-[0-9]' ${tool.result} | head -1) >> "$LOG"; echo open; exec sleep 1000`;
    const p = await start(project, tool, `watch: src/ -> ${tool.command}\nserve[ready="open"]: ${server}`);
    await saveAndWait(p, tool, () => p.log().at(-1));
    // Later ones depend on how the quick saves fall, and a tool may build again for a file that it does not use.
    expect(p.log().slice(0, 3)).toEqual(['mark-0', 'mark-1', 'mark-2']);
  });
}

test('a command that clears its output at each start is not restarted for that', async ({ project }) => {
  const files = { 'lib/main.js': '', 'src/main.ts': "import { a } from '../missing/main.js';\n" };
  const tool = { ...PROJECTS['tsc 5'], good: () => files['src/main.ts'] };
  const command = 'echo started >> "$LOG"; rm -r lib; sleep 0.2; tsc -w --outDir lib';
  const p = await start(project, { ...tool, files: { ...tool.files, ...files } }, `serve: ${command}`);
  expect((await p.run(['wait'])).code).toBe(1);
  p.write('src/main.ts', 'export {};\n');
  expect([(await p.run(['wait'])).code, p.log()]).toEqual([0, ['started']]);
});

test('tsc follows a needed library whose build clears its output', async ({ project }) => {
  const tool = PROJECTS['tsc 5'];
  const files = { ...tool.files, 'lib/types': 'export declare const value: number;\n' };
  const main = "import { value } from '../lib/dist/index.js';\nexport const mark: number = value;\n";
  const build = 'rm -rf dist; sleep 1.5; mkdir dist; head -1 types > dist/index.d.ts';
  const rules = ['group[in=lib]: lib', `watch[outputs=dist/]: types -> ${build}`];
  rules.push('group[needs=lib]: api', 'watch: src/ -> tsc -w', 'serve: sleep 1000');
  const p = await start(project, { ...tool, files, good: () => main }, rules.join('\n'));
  const codes = [(await p.run(['wait'])).code];
  for (const type of ['string;', 'number;', 'number;\n// The output stays the same.']) {
    p.write('lib/types', `export declare const value: ${type}\n`);
    codes.push((await p.run(['wait'])).code);
  }
  expect(codes).toEqual([0, 1, 0, 0]);
});

async function start(project, tool, rules) {
  const files = filesOf(tool);
  const manifest = { ...JSON.parse(files['package.json']), scripts: { dev: tool.command } };
  const p = project({ ...files, 'package.json': JSON.stringify(manifest), '.spotter': `${rules}\n` });
  fs.symlinkSync(MODULES, p.path('node_modules'));
  const offline = { NEXT_TELEMETRY_DISABLED: '1', npm_config_update_notifier: 'false' };
  Object.assign(p.env, offline, { PORT: String(await freePort()) });
  // Sass would otherwise use the machine's Watchman, if there is one.
  p.env.WATCHMAN_SOCK = p.path('../no-watchman');
  p.spotter = await p.watch();
  return p;
}

/** `wait` follows each save at once. `read` gives what the tool has made of the source. */
async function saveAndWait(p, { source, good, broken, error, part, command, tool }, read) {
  const wait = async (step, ...saves) => {
    for (const [path, content] of saves) {
      if (content === undefined) fs.rmSync(p.path(path), { recursive: true });
      else p.write(path, content);
    }
    const waiting = p.start(['wait', '--timeout', '3m']);
    await new Promise((ended) => waiting.child.on('close', ended));
    return { code: waiting.exit.code, said: waiting.output, story: `${step}\n${waiting.output}\n${p.spotter.output}` };
  };
  const passes = async (mark, ...step) => {
    const { code, story } = await wait(...step);
    expect(code, story).toBe(0);
    expect(await read(), story).toContain(mark);
  };
  const failsWith = async (text, ...step) => {
    const { code, said, story } = await wait(...step);
    // This tool really loses a save that falls into a round, and no restart mends that.
    if (command.startsWith('tsc -b') && said.includes('tsc may have missed the last save')) return;
    expect(code, story).toBe(1);
    expect(said, story).toContain(text);
  };
  const fails = (...step) => failsWith(error, ...step);
  await passes('mark-0', 'the start');
  await passes('mark-1', 'a good save', [source, good('mark-1')]);
  await fails('a broken save', [source, broken]);
  await passes('mark-2', 'its fix', [source, good('mark-2')]);
  await passes('mark-2', 'a file that the tool does not use', [UNUSED, 'one']);
  await fails('a good save and a broken one', [source, good('mark-3')], [source, broken]);
  await fails('a file that the tool does not use, after a failure', [UNUSED, 'two']);
  await passes('mark-4', 'a broken save and a good one', [source, `${broken}\n`], [source, good('mark-4')]);

  const replace = (content) => {
    p.write('../draft', content);
    fs.renameSync(p.path('../draft'), p.path(source));
  };
  replace(good('mark-7'));
  await passes('mark-7', 'a save by a rename');
  replace(broken);
  await fails('a second one');

  const [path, content, use] = part;
  await failsWith('part', 'an import of a missing file', [source, use + good('mark-5')]);
  await passes('mark-5', 'that file', [path, content]);
  // Eleventy builds nothing for a removal.
  if (tool === 'Eleventy') expect((await wait('its removal', [path])).said).toMatch(/not checked: .*Eleventy/);
  else await failsWith('part', 'its removal', [path]);
  await passes('mark-6', 'its return', [path, content], [source, use + good('mark-6')]);
  if (tool === 'tsc') {
    await fails('a new broken file that nothing imports', ['src/new.ts', broken]);
    await passes('mark-6', 'its removal', ['src/new.ts']);
  }
  if (tool !== 'tsc' && tool !== 'vite build') return;
  await passes('mark-6', 'a folder that is made anew', ['src/parts'], [path, content]);
  await failsWith('part', 'a broken save in that folder', [path, content + broken]);
}
