import { join, resolve, upwards } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import type { Template } from '../directives/templates/template.js';
import { statPath } from '../watch/stamp.js';

const SCRIPT_CALL =
  /\b(?:npm|pnpm|yarn|bun|node)\s+(?:-\S+\s+)*?(?:(?:run|run-script|--run)\s+(?:-\S+\s+)*)?(\w[\w:.-]*)/g;
const SCRIPT_FILE =
  /(?:^|[;&|(]|\b(?:exec|(?:ba|da|z)?sh)\s)\s*(?:\w+=\S*\s+)*(?!(?:exec|(?:ba|da|z)?sh)\s)([\w./-]+)/gm;
const LARGEST_SCRIPT_BYTES = 64 * 1024;
const DEEPEST = 3;

/** A command, followed by the package's scripts and the shell scripts that it calls. */
export function expandScripts(command: string, cwd: string, depth = 0): string {
  const inner = depth === DEEPEST ? [] : [...packageScripts(command, cwd), ...shellScripts(command, cwd)];
  return [command, ...[...new Set(inner)].map((text) => expandScripts(text, cwd, depth + 1))].join('\n');
}

/** Those of the nearest package.json. */
export function scriptsAt(cwd: string): Record<string, unknown> {
  const folder = upwards(cwd).find((one) => statPath(join(one, 'package.json')));
  return (folder && readManifest(join(folder, 'package.json')).scripts) || {};
}

/** A command without its placeholders. */
export function wordsOf({ command }: { command: Template }): string {
  return command.filter((part) => typeof part === 'string').join(' ');
}

/** Each with the arguments that its call passes on, as in `npm run build -- --watch`. */
function packageScripts(command: string, cwd: string): string[] {
  const calls = [...command.matchAll(SCRIPT_CALL)];
  const scripts = calls.length > 0 ? scriptsAt(cwd) : {};
  return calls.flatMap(({ 0: call, 1: name = '', index }) => {
    const script = scripts[name === 't' ? 'test' : name];
    const [rest = ''] = command.slice(index + call.length).split(/[;&|\n"']/, 1);
    // npm keeps the flags before `--` for itself.
    const passed = call.startsWith('npm') ? (/ --( .*)/.exec(rest)?.[1] ?? '') : rest.replace(/^ --(?= )/, '');
    return typeof script === 'string' ? script + passed.trimEnd() : [];
  });
}

function shellScripts(command: string, cwd: string): string[] {
  // A script is the first word of a command, or follows a shell's name.
  return [...command.matchAll(SCRIPT_FILE)].flatMap(([, name = '']) => {
    const path = resolve(cwd, name);
    const text =
      /[./]/.test(name) && (statPath(path)?.stats.size ?? Infinity) < LARGEST_SCRIPT_BYTES ? readIfThere(path) : '';
    return name.endsWith('.sh') || /^#!.*sh\b/.test(text) ? text.replace(/^\s*#.*/gm, '') : [];
  });
}

export function readManifest(path: string): { version?: unknown; scripts?: Record<string, unknown> } {
  try {
    return JSON.parse(readIfThere(path).replace(/^\ufeff/, '')) ?? {};
  } catch {
    return {};
  }
}
