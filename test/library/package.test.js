import { join } from 'node:path';
import { linkPackages } from '../support/package.js';
import { expect, need, REPOSITORY, test } from '../support/rig.js';

const CONSUMER = `
import { writeFileSync } from 'node:fs';
import type { Changeset, Plugin, SpotterEvent } from 'spotter';

const traces = () => JSON.stringify([process.eventNames(), process.getActiveResourcesInfo().filter((name) => !/Req/.test(name))]);
const before = traces();
const { createSpotter, parse, watch } = await import('spotter');
if (traces() !== before) throw new Error('importing has side effects');
process.exit = () => {
  throw new Error('it called process.exit');
};

export const plugin: Plugin = { onChanges: (paths) => paths.length > 0 };
console.log(parse('wacth: * -> x').errors[0]?.remedy);

const changes = watch('.', { patterns: ['*.txt'] });
await changes.ready;
writeFileSync('a.txt', '');
for await (const changeset of changes) {
  console.log((changeset satisfies Changeset).added.join());
  break;
}

const spotter = createSpotter({ directives: ['watch: b.txt -> echo {path}', 'serve: *.c -> sleep 100'], capture: true });
spotter.on('output', ({ text }) => console.log(text.trim()));
// @ts-expect-error: each event has its own fields
spotter.on('done', ({ text }) => text);
spotter.on('event', (event: SpotterEvent) => event.type === 'done' && void spotter.stop());
await spotter.start();
writeFileSync('b.txt', '');
`;

test('the packed tarball, without koffi, serves a typed consumer and the command line', async ({ project, skip }) => {
  need(skip, 'npm', 'tar');
  const p = project({ 'package.json': '{ "type": "module" }', 'main.ts': CONSUMER });
  // A copy is packed, because packing builds again, and other tests are running the build.
  await p.sh(
    `mkdir -p ../copy node_modules/spotter; cd "$REPOSITORY"; cp -R package.json README.md LICENSE bin dist src docs "$OLDPWD/../copy"
    cd "$OLDPWD/../copy"; : > build.js; npm pack --silent --offline; tar xzf *.tgz --strip-components 1 -C ../project/node_modules/spotter`,
    { REPOSITORY, npm_config_update_notifier: 'false' },
  );
  const { dependencies } = JSON.parse(p.read('node_modules/spotter/package.json'));
  linkPackages(p, [...Object.keys(dependencies), '@types/node']);
  expect(() => p.read('node_modules/spotter/src/index.ts')).toThrow();

  const tsc = p.spawn(
    join(REPOSITORY, 'node_modules/.bin/tsc'),
    '--strict --module nodenext --types node main.ts'.split(' '),
  );
  expect(await tsc.ended()).toMatchObject({ code: 0, stdout: '' });
  const consumer = await p.spawn(process.execPath, ['main.js']).ended();
  expect(consumer).toMatchObject({ code: 0, stderr: '', stdout: 'did you mean "watch"?\na.txt\nb.txt\n' });

  const cli = 'node_modules/spotter/bin/spotter.js';
  const spotter = p.spawn(p.path(cli), ['-q', '-e', 'watch: *.txt -> echo saved {path} > /dev/stderr; false']);
  await spotter.prints(/watching.*chokidar/);
  p.write('c.txt');
  await spotter.prints('saved c.txt\n');
  const refused = await p.spawn(p.path(cli), ['--backend', 'inotify', '-e', 'start: :']).ended();
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('cannot use inotify') });
});
