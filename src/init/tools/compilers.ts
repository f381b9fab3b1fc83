import { parseTsconfig } from 'get-tsconfig';
import { dirname, join, resolve } from '../../base/paths.js';
import { below, tidy, watchedAt } from '../globs.js';
import type { Manifest } from '../manifest.js';
import { literal, readCommand, textOf, tokenize } from '../shell.js';
import { attempt, type Work, workOf } from '../task.js';

// Spotter follows the rounds of these. Any other compiler is run anew for each change.
const STAYS_UP = /^(tsc|tsup|rollup|webpack)$/;
const COMPILER = /^(tsc|tsc-watch|tsup|tsup-node|tsdown|rollup|webpack|esbuild|babel|swc|vite)$/;
const WATCH_FLAG = /^(-w|--watch(=.*)?|--preserveWatchOutput)$/;
const OUTPUT_FLAG = /^(--(outDir|outdir|out-dir|outfile|out-file|dir|file|output-path)|-[do])$/;
// tsc-watch cannot give way to tsc if it has one of these.
const TSC_WATCH_ONLY =
  /^--(on(First|Fail|Comp|Emit)\w*|compiler|compileCommand|maxNodeMem|signalEmittedFiles|noWatch)$/;
export const USUAL_OUTPUT = /^(dist|build|lib|out)$/;

export interface Compiler {
  watches: boolean;
  /** As a build step. Its outputs are a guess if nothing names them. */
  step: Work;
  /** The same, ending after one build. */
  once: string;
  /** What it starts after each build. */
  server?: string;
}

/** The compiler that a simple command runs. Undefined for any other program, and for one that writes nothing. */
export function compilerIn(command: string, manifest: Manifest): Compiler | undefined {
  const words = attempt(
    () => [],
    () => tokenize(command),
  );
  const { program, args, tail } = readCommand(words, manifest.scripts);
  if (tail || !COMPILER.test(program)) return undefined;
  const values = args.flatMap(({ value }) => value.split(/(?<=^--[\w-]+)=(.*)/s, 2));
  const given = (flag: RegExp) => values.find((_, at) => flag.test(values[at - 1] ?? ''));
  const isTsc = program.startsWith('tsc');
  if (values.some((value) => /^(--noEmit|serve|--serve(dir)?)$/.test(value) || TSC_WATCH_ONLY.test(value))) return;
  if (program === 'vite' && values[0] !== 'build') return undefined;

  const server = given(/^--on-?[sS]uccess$/);
  const isForWrapper = (value: string) => program === 'tsc-watch' && /^--(noClear|noColors|silent)$/.test(value);
  const own = args.filter(({ value }) => value !== server && !/^--on-?[sS]uccess/.test(value) && !isForWrapper(value));
  const tool = literal(program.replace('-watch', ''));
  const once = textOf([tool, ...own.filter(({ value }) => !WATCH_FLAG.test(value))]);
  const watching = program === 'tsc-watch' ? `${once} -w` : textOf([tool, ...own]);
  const isBuild = values.some((value) => /^(-b|--build)$/.test(value));
  const projects = isBuild ? values.filter((value) => manifest.stat(value)) : [given(/^(-p|--project)$/) ?? []].flat();
  const configured = isTsc ? filesOfProjects(projects.length > 0 ? projects : ['.'], isBuild, manifest) : undefined;
  if (configured === null) return undefined;
  const named = given(isTsc ? /^--outDir$/ : OUTPUT_FLAG);
  const outputs = named ? [tidy(named, manifest.cwd)] : (configured?.outputs ?? []);
  const inputs = configured?.inputs.length ? configured.inputs : [sourcesOf(manifest)];
  return {
    watches: program === 'tsc-watch' || args.some(({ value }) => /^(-w|--watch(=(?!false).*)?)$/.test(value)),
    step: workOf('build', STAYS_UP.test(tool.value) ? watching : once, { inputs, outputs }),
    once,
    server,
  };
}

/** The sources and output folders of TypeScript projects and those that they refer to. Null if none writes a file. */
function filesOfProjects(
  projects: string[],
  withReferences: boolean,
  manifest: Manifest,
): { inputs: string[]; outputs: string[] } | null {
  const [inputs, outputs] = [new Set<string>(), new Set<string>()];
  const queue = new Set(projects.map((path) => tidy(path, manifest.cwd)));
  let emits = false;
  for (const project of queue) {
    const file = project.endsWith('.json') ? project : join(project, 'tsconfig.json');
    const { compilerOptions: options = {}, include, files, references = [] } = tsconfigAt(file, manifest);
    const near = (path: string) => tidy(resolve(manifest.cwd, dirname(file), path), manifest.cwd);
    for (const { path } of withReferences ? references : []) queue.add(near(path));
    if (files?.length === 0 && !include?.length) continue;
    emits ||= !options.noEmit;
    if (options.outDir) outputs.add(near(options.outDir));
    const sources = include ?? (manifest.stat(near('src')) ? ['src'] : ['**/*.{ts,tsx,mts,cts}']);
    for (const path of sources.map(near).filter((one) => !one.includes('node_modules'))) {
      inputs.add(path === '.' ? '**/*.{ts,tsx,mts,cts}' : watchedAt(path, manifest));
    }
  }
  return emits ? { inputs: [...inputs], outputs: [...outputs] } : null;
}

export function sourcesOf(manifest: Manifest): string {
  return manifest.stat('src') ? below('src') : '**/*.{js,jsx,mjs,cjs,ts,tsx,mts,cts}';
}

function tsconfigAt(file: string, manifest: Manifest): ReturnType<typeof parseTsconfig> {
  try {
    const config = parseTsconfig(resolve(manifest.cwd, file));
    const paths = [...(config.include ?? []), ...(config.references ?? []).map(({ path }) => path)];
    return [...paths, config.compilerOptions?.outDir ?? ''].every((path) => typeof path === 'string') ? config : {};
  } catch {
    // The file may be missing, or extend a package that is not installed yet.
    const outDir = /^[^/\n]*"outDir"\s*:\s*"([^"]+)"/m.exec(manifest.peek(file))?.[1];
    return { compilerOptions: { outDir } };
  }
}
