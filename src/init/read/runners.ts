import { minimatch } from 'minimatch';
import { Flags } from '../flags.js';
import type { Manifest } from '../manifest.js';
import { literal, type Word } from '../shell.js';

/** Commands that run side by side once those `before` have passed, or just another script. */
type Runner = { before: string[]; commands: string[]; names?: string[]; notes: string[] } | { script: string };

// Its other options change what runs, and when.
const CONCURRENTLY = [
  ...['names n=', 'name-separator=', 'prefix p=', 'prefix-colors c=', 'prefix-length l=', 'timestamp-format t='],
  ...['success s=', 'kill-signal=', 'kill-timeout=', 'default-input-target=', 'kill-others k', 'kill-others-on-fail'],
  ...['raw r', 'no-color', 'color', 'handle-input i', 'pad-prefix', 'timings', 'group g'],
];
const ENDED_TOGETHER = 'When one of these ended, so did the others; now they stay up.';

/** Reads a program that runs other commands; undefined for any other. */
export function readRunner(program: string, args: Word[], manifest: Manifest): Runner | undefined {
  if (program === 'sh')
    return args[0]?.value === '-c' && args.length === 2 ? { script: args[1]?.value ?? '' } : undefined;
  if (program === 'cross-env-shell') {
    return { script: args.map(({ raw, value }) => (/^\w+=/.test(raw) ? `export ${raw} &&` : value)).join(' ') };
  }
  if (/^(npm-run-all2?|run-[ps])$/.test(program)) return readRunAll(program === 'run-p', args, manifest);
  if (!/^conc(urrently)?$/.test(program)) return undefined;
  const flags = new Flags(args, CONCURRENTLY);
  const commands = flags.words.flatMap(({ value }) => expandShorthand(value, manifest));
  const names = flags.text('names')?.split(flags.text('name-separator') ?? ',');
  const notes =
    flags.has('kill-others') || flags.has('kill-others-on-fail') ? [`concurrently -k: ${ENDED_TOGETHER}`] : [];
  return commands.length > 0 ? { before: [], commands, names, notes } : undefined;
}

/** concurrently's `npm:build`, `npm:watch:*` and `npm:lint:*(!fix)`. Its `*` crosses `:`. */
function expandShorthand(command: string, { scripts }: Manifest): string[] {
  const [, runner, name, args] = /^(npm|yarn|pnpm|bun|node):(\S+)(.*)$/s.exec(command) ?? [];
  if (name === undefined) return [command];
  const omitted = /\(!([^)]+)\)/.exec(name)?.[1]?.split('|') ?? [];
  const [before = '', after] = name.replace(/\(![^)]+\)/, '').split(/\*(.*)/);
  const fits = (script: string) =>
    script.startsWith(before) &&
    script.slice(before.length).endsWith(after ?? '') &&
    !omitted.some((part) => script.slice(before.length).includes(part));
  const names = after === undefined ? [name] : [...scripts.keys()].filter(fits);
  return names.map((script) => `${runner} ${runner === 'node' ? '--run' : 'run'} ${literal(script).raw}${args}`);
}

/** npm-run-all's stages run one after another. Its `*` stops at `:`. */
function readRunAll(parallel: boolean, args: Word[], manifest: Manifest): Runner | undefined {
  const stages: string[][] = [[]];
  const asPath = (name: string) => name.replace(/[:/]/g, (char) => (char === ':' ? '/' : ':'));
  const notes: string[] = [];
  let together = parallel;
  for (const { value, expands } of args) {
    // To run-p, `-s` means silent.
    if (/^(--parallel|-[lnc]*p[lnc]*|--serial|--sequential|-s)$/.test(value)) {
      together = parallel || /^(--parallel|-\w*p\w*)$/.test(value);
      stages.push([]);
    } else if (/^(-r|--race)$/.test(value)) notes.push(ENDED_TOGETHER);
    else if (
      !/^(-[ln]+|--(print-(label|name)|silent))$/.test(value) &&
      !(together && /^(-c|--continue-on)/.test(value))
    ) {
      const [pattern = '', rest = ''] = value.split(/( .*)/s);
      const names = [...manifest.scripts.keys()].filter((name) => minimatch(asPath(name), asPath(pattern)));
      if (names.length === 0 || expands || /\{[\d@*]/.test(rest)) return undefined;
      for (const command of names.map((name) => manifest.run(name) + rest)) {
        if (!together) stages.push([command]);
        else if (!stages.at(-1)?.includes(command)) stages.at(-1)?.push(command);
      }
    }
  }
  const [commands, ...earlier] = stages.filter((stage) => stage.length > 0).reverse();
  // A start command cannot run beside another.
  if (!commands || earlier.some((stage) => stage.length > 1)) return undefined;
  return { before: earlier.reverse().flat(), commands, notes };
}
