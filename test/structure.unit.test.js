import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, REPOSITORY, test } from './support/rig.js';

const SOURCES = fs
  .readdirSync(join(REPOSITORY, 'src'), { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => join('src', name));
const read = (path) => fs.readFileSync(join(REPOSITORY, path), 'utf8');
const importsOf = (path) =>
  [...read(path).matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)].map(([, name]) => join(dirname(path), `${name}.ts`));
const IMPORTS = SOURCES.flatMap((from) => importsOf(from).map((to) => [from, to]));

test('no module imports itself through others, not even for a type', () => {
  const cleared = new Set();
  const circles = [];
  const visit = (path, chain) => {
    if (chain.includes(path)) circles.push([...chain.slice(chain.indexOf(path)), path].join(' -> '));
    else if (!cleared.has(path)) for (const next of importsOf(path)) visit(next, [...chain, path]);
    cleared.add(path);
  };
  for (const path of SOURCES) visit(path, []);
  expect(cleared.size).toBeGreaterThan(100);
  expect(circles).toEqual([]);
});

test('each part of src/ imports only the parts that docs/architecture.md allows', () => {
  const rows = read('docs/architecture.md').match(/^\| \d+ \| `.*/gm);
  const layers = new Map(
    rows.flatMap((row) => {
      const [, layer, places] = row.split('|');
      return places.match(/(?<=`)[\w./-]+(?=`)/g).map((place) => [`src/${place}`, Number(layer)]);
    }),
  );
  const layerOf = (path) => [...layers].find(([place]) => path.startsWith(place))?.[1];
  expect(SOURCES.filter((path) => layerOf(path) === undefined)).toEqual([]);
  expect(IMPORTS.filter(([from, to]) => layerOf(to) > layerOf(from))).toEqual([]);
});

test.for([
  ['engine/plan/ knows neither the groups nor their control', 'engine/plan/', /^src\/engine\/(group|control)\//],
  ['engine/loops/ knows no more than that', 'engine/loops/', /^src\/engine\/(group|control|plan)\//],
  ['engine/group/ does not know its control', 'engine/group/', /^src\/engine\/control\//],
  ['the proxy reads only the view', 'proxy/', /^src\/engine\/(?!control\/(view|control)\.ts)/],
  ['the spares read only the view', 'preload/', /^src\/engine\/(?!control\/(view|control)\.ts)/],
  ['reports know only the Control interface', 'report/', /^src\/engine\/(?!control\/control\.ts)/],
  ['clients know only the Control interface', 'remote/', /^src\/engine\/(?!control\/control\.ts)/],
  ['the command line does not reach into a group', 'cli/', /^src\/engine\/(?!control\/)/],
])('%s', ([, folder, forbidden]) => {
  const own = IMPORTS.filter(([from]) => from.startsWith(`src/${folder}`));
  expect(own.length).toBeGreaterThan(0);
  expect(own.filter(([, to]) => forbidden.test(to))).toEqual([]);
});
