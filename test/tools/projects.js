import { join } from 'node:path';

export const MODULES = join(import.meta.dirname, 'node_modules');

/** No tool uses this file. */
export const UNUSED = 'src/notes.txt';

const tsconfig = (more) =>
  JSON.stringify({
    compilerOptions: { rootDir: 'src', outDir: 'dist', module: 'nodenext', lib: ['es2022'], types: [], ...more },
    include: ['src'],
  });

const typescript = {
  files: { 'tsconfig.json': tsconfig({ skipLibCheck: true }) },
  source: 'src/main.ts',
  good: (mark) => `export const mark: string = '${mark}';\n`,
  broken: 'export const mark: string = 1;\n',
  error: 'TS2322',
  part: ['src/parts/part.ts', 'export const part = 1;\n', "export { part } from './parts/part.js';\n"],
  result: 'dist/main.js',
  compiles: true,
};

const bundled = {
  source: 'src/main.js',
  good: (mark) => `console.log('${mark}');\n`,
  broken: 'console.log(;\n',
  error: 'main.js',
  part: ['src/parts/part.js', 'console.log(1);\n', "import './parts/part.js';\n"],
  result: 'dist/main.js',
  compiles: true,
};

const program = {
  source: 'src/main.js',
  good: (mark) => `require('node:fs').writeFileSync('result.txt', '${mark}');\nsetInterval(() => {}, 1e6);\n`,
  broken: "throw new Error('no such luck');\n",
  error: 'no such luck',
  part: ['src/parts/part.js', '', "require('./parts/part.js');\n"],
  result: 'result.txt',
};

const nestMain = (mark) => `import { writeFileSync } from 'node:fs';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

@Module({})
class App {}

NestFactory.createApplicationContext(App).then(() => writeFileSync('result.txt', '${mark}'));
setInterval(() => {}, 1e6);
`;

// Next asks the registry for its newest version, whatever its telemetry is set to.
const NEXT_CONFIG = `const { fetch } = globalThis;
globalThis.fetch = (url, ...rest) =>
  /^https:/.test(url.url ?? url) ? Promise.reject(new Error('offline')) : fetch(url, ...rest);
module.exports = { turbopack: { root: '/' } };
`;

const next = {
  tool: 'Next',
  files: {
    'next.config.js': NEXT_CONFIG,
    'src/app/layout.js': 'export default ({ children }) => <html><body>{children}</body></html>;\n',
  },
  source: 'src/app/page.js',
  good: (mark) => `export default function Page() { return <p>${mark}</p>; }\n`,
  broken: 'export default function Page() { return <p>; }\n',
  error: 'page.js',
  part: ['src/parts/part.js', 'console.log(1);\n', "import '../parts/part.js';\n"],
  result: '/',
};

/**
 * A tiny project for each tool. `good(mark)` is a version of `source` that puts the mark in `result`, which is a file,
 * or a path on the tool's server. `broken` makes the tool print `error`. `part` is a second file's path and content,
 * and the line with which `source` uses that file. A tool that `compiles` can be a build step.
 */
export const PROJECTS = {
  'tsc 5': { ...typescript, tool: 'tsc', command: 'tsc -w' },
  'tsc 7': { ...typescript, tool: 'tsc', command: 'node node_modules/typescript7/bin/tsc -w' },
  'tsc -b': { ...typescript, tool: 'tsc', command: 'tsc -b -w' },
  'vue-tsc': { ...typescript, tool: 'tsc', command: 'vue-tsc -w' },
  'tsc-watch': { ...typescript, tool: 'tsc', command: 'tsc-watch --onSuccess "node dist/main.js"' },
  Nest: {
    ...typescript,
    tool: 'tsc',
    command: 'nest start --watch',
    files: {
      'nest-cli.json': '{}',
      'tsconfig.json': tsconfig({ skipLibCheck: true, experimentalDecorators: true, types: ['node'] }),
    },
    good: nestMain,
    result: 'result.txt',
    compiles: false,
  },
  esbuild: { ...bundled, tool: 'esbuild', command: 'esbuild src/main.js --bundle --outdir=dist --watch=forever' },
  tsup: { ...typescript, tool: 'tsup', command: 'tsup src/main.ts --format cjs,esm --dts --watch src' },
  Rollup: { ...bundled, tool: 'Rollup', command: 'rollup src/main.js --dir dist --watch' },
  webpack: { ...bundled, tool: 'webpack', command: 'webpack ./src/main.js --mode development --watch' },
  Sass: {
    tool: 'Sass',
    command: 'sass --watch src:dist',
    source: 'src/main.scss',
    good: (mark) => `a { content: '${mark}'; }\n`,
    broken: 'a { content: $missing; }\n',
    error: 'Undefined variable',
    part: ['src/parts/_part.scss', 'b { color: red; }\n', "@use 'parts/part';\n"],
    result: 'dist/main.css',
    compiles: true,
  },
  Eleventy: {
    tool: 'Eleventy',
    command: 'eleventy --input=src --output=dist --watch',
    source: 'src/index.njk',
    good: (mark) => `<p>${mark}</p>\n`,
    broken: '{% nonsense %}\n',
    error: 'nonsense',
    part: ['src/_includes/part.njk', 'part\n', '{% include "part.njk" %}\n'],
    result: 'dist/index.html',
    compiles: true,
  },
  Vite: {
    ...bundled,
    tool: 'Vite',
    command: 'vite --host 127.0.0.1 --port $PORT --base /shop/',
    files: { 'index.html': '<script type="module" src="/src/entry.js"></script>', 'src/entry.js': "import './main';" },
    result: '/shop/src/main.js',
    compiles: false,
  },
  'vite build': {
    ...bundled,
    tool: 'vite build',
    command: 'vite build --watch --ssr src/main.js',
    files: { 'package.json': '{ "type": "module" }' },
  },
  Next: { ...next, command: 'next dev -H 127.0.0.1' },
  'Next with webpack': { ...next, command: 'next dev --webpack -H 127.0.0.1' },
  nodemon: { ...program, tool: 'nodemon', command: 'nodemon --no-update-notifier src/main.js' },
  'node --watch': { ...program, tool: 'node --watch', command: 'node --watch src/main.js' },
  'tsx watch': { ...program, tool: 'tsx watch', command: 'tsx watch src/main.js' },
};

/** The files that a project starts with. */
export function filesOf({ files, source, good }) {
  return { 'package.json': '{}', ...files, [source]: good('mark-0'), [UNUSED]: '' };
}
