import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { OPTIONS, SUBCOMMANDS } from '../src/cli/options.ts';
import { parse } from '../src/index.ts';
import { expect, REPOSITORY, test } from './support/rig.js';

const read = (path) => fs.readFileSync(join(REPOSITORY, path), 'utf8');
const PAGES = [
  'README.md',
  'examples/README.md',
  ...fs
    .readdirSync(join(REPOSITORY, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

test('every sample of directives parses', () => {
  const samples = PAGES.flatMap((file) =>
    [...read(file).matchAll(/^```spotter\n(.*?)^```/gms)].map(([, text]) => ({ file, text })),
  );
  expect(samples.length).toBeGreaterThan(8);
  for (const { file, text } of [...samples, { file: '.spotter', text: read('.spotter') }]) {
    expect(parse(text, { file })).toMatchObject({ errors: [], warnings: [] });
  }
});

test('every link leads to a file, and to a heading in it', () => {
  const anchors = (path) =>
    read(path)
      .match(/(?<=^#+ ).*/gm)
      .map((title) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return fs.existsSync(join(REPOSITORY, target)) && (!anchor || anchors(target).includes(anchor))
        ? []
        : `${page} ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the manual names every option, subcommand and event', () => {
  const words = [...OPTIONS.map(({ name }) => `--${name}`), ...Object.keys(SUBCOMMANDS).map((name) => `\`${name}`)];
  expect(words.filter((word) => !read('docs/command-line.md').includes(word))).toEqual([]);
  const types = read('src/events.ts').match(/(?<=type: ')[\w-]+/g);
  expect(types.filter((type) => !read('docs/events.md').includes(`\`${type}\``))).toEqual([]);
});
