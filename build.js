import { execSync, spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';

process.chdir(import.meta.dirname);

// A git URL needs the script "prepare". The tarball is built already, yet npm would ask its users to approve that
// script, so it has another name while the tarball is made.
const renameScript = (from, to) =>
  writeFileSync('package.json', readFileSync('package.json', 'utf8').replace(`"${from}":`, `"${to}":`));
if (process.argv.includes('--after-pack')) {
  renameScript('prepared', 'prepare');
  process.exit();
}

// A global install from git, and any by bun, runs this in a clone that has no development dependencies.
if (!existsSync('node_modules/esbuild')) {
  execSync('npm ci --include=dev --ignore-scripts --global=false --prefix=.', { stdio: 'inherit' });
}

const { build, transform } = await import('esbuild');
rmSync('dist', { recursive: true, force: true });

// Bundled because Node spends about a millisecond on each module it loads.
const shared = { outdir: 'dist', bundle: true, packages: 'external', platform: 'node', target: 'node20.19' };
const asCjs = { outExtension: { '.js': '.cjs' } };

// koffi has an install script, which pnpm, Yarn and bun want approved. Its binaries come in packages that have none,
// so spotter depends on those, and carries the few lines that choose between them.
await build({
  ...{ ...shared, ...asCjs },
  entryPoints: { koffi: 'node_modules/koffi/index.cjs' },
  format: 'cjs',
  banner: { js: '// The loader of koffi (https://koffi.dev), under the licence in koffi.LICENSE.txt.' },
});
copyFileSync('node_modules/koffi/LICENSE.txt', 'dist/koffi.LICENSE.txt');

await build({
  ...shared,
  entryPoints: {
    index: 'src/index.ts',
    ask: 'src/imports/runners/ask-main.ts',
    reaper: 'src/process/posix/reaper-main.ts',
    interrupter: 'src/process/windows/interrupter-main.ts',
  },
  format: 'esm',
  splitting: true,
});

// The command line is CommonJS, which spares its start the ES module loader.
const commonJs = {
  format: 'cjs',
  define: { 'import.meta.url': 'moduleUrl' },
  banner: "'use strict';\nconst moduleUrl = require('node:url').pathToFileURL(__filename).href;",
};

await build({
  ...{ ...shared, ...commonJs, ...asCjs },
  entryPoints: {
    windows: 'src/process/windows/index.ts',
    gate: 'src/preload/gates/node.ts',
    warm: 'src/testing/warm/inside/main.ts',
  },
  banner: { js: commonJs.banner },
});

// A project may run on a much older Node than spotter does.
await build({
  ...{ ...shared, ...asCjs },
  entryPoints: { trace: 'src/preload/gates/trace.ts' },
  format: 'cjs',
  target: 'node12',
});

// Node parses all of a file at the start, so what is imported dynamically goes in files of its own. esbuild splits only
// ES modules, hence the second step. Injecting the entry point keeps all that the start needs in one piece.
const { outputFiles } = await build({
  ...{ ...shared, ...asCjs },
  entryPoints: { cli: 'src/cli/main.ts' },
  inject: ['src/cli/main.ts'],
  chunkNames: 'cli-[name]-[hash]',
  format: 'esm',
  splitting: true,
  write: false,
});
const startFile = outputFiles.find(({ text }) => text.includes('// src/cli/main.ts'));
for (const file of outputFiles) {
  const { platform, target } = shared;
  const { code } = await transform(file.text, { ...commonJs, platform, target, sourcefile: 'cli.mjs' });
  const linked = code.replace(/import\(("\.\/cli-[\w-]+\.cjs")\)/g, 'Promise.resolve().then(() => require($1))');
  if (file === startFile) writePrecompiled(file.path, linked);
  else writeFileSync(file.path, linked);
}

for (const name of ['gate.rb', 'gate-reads.rb', 'trace.py']) copyFileSync(`src/preload/gates/${name}`, `dist/${name}`);

// The bundle alone is enough to try a change.
if (!process.argv.includes('--no-types')) {
  const { status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
  // bun builds inside node_modules, where TypeScript cannot name some private types, but still writes the public ones.
  const isInstalled = /[\\/]node_modules[\\/]/.test(import.meta.dirname) && existsSync('dist/types/index.d.ts');
  if (status !== 0 && !isInstalled) process.exit(1);
}

if (process.argv.includes('--before-pack')) renameScript('prepare', 'prepared');

/**
 * Compiling takes a fifth of the start, so V8's bytecode is kept beside the source. Any other Node than the one that
 * has built it compiles the source as usual. A script from bytecode has no `import()`, so its loader hands one in.
 */
function writePrecompiled(path, code) {
  const source = `(function (exports, require, module, __filename, __dirname, importModule) {${code.replace(/\bimport\(/g, 'importModule(')}\n})`;
  setFlagsFromString('--no-lazy');
  const script = new Script(source);
  setFlagsFromString('--lazy');
  writeFileSync(`${path}.js`, source);
  writeFileSync(`${path}.${process.version}-${process.arch}`, script.createCachedData());
  writeFileSync(
    path,
    `const { existsSync, readFileSync } = require('node:fs');
const [filename, cache] = [__filename + '.js', __filename + '.' + process.version + '-' + process.arch];
const cachedData = existsSync(cache) ? readFileSync(cache) : undefined;
const script = new (require('node:vm').Script)(readFileSync(filename, 'utf8'), { filename, cachedData });
script.runInThisContext()(exports, require, module, __filename, __dirname, (name) => import(name));
`,
  );
}
