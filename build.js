import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';

const run = (command, ...args) => execFileSync(command, args, { stdio: 'inherit' });
process.chdir(import.meta.dirname);

// A global install from git runs this in a clone that has no development dependencies.
if (!existsSync('node_modules/esbuild')) {
  run('npm', 'ci', '--include=dev', '--ignore-scripts', '--global=false', '--prefix=.');
}

const { build } = await import('esbuild');
rmSync('dist', { recursive: true, force: true });

// Bundled because Node spends about a millisecond on each module it loads. Dynamic imports stay separate files.
await build({
  entryPoints: { index: 'src/index.ts', cli: 'src/cli/main.ts', reaper: 'src/process/reaper-main.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  packages: 'external',
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
});

// The bundle alone is enough to try a change.
if (!process.argv.includes('--no-types')) run('node_modules/.bin/tsc');
