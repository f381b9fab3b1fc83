import type { Manifest } from './manifest.js';

type Scripts = Manifest['scripts'];

const word = (choices: string) => new RegExp(`(?<![\\w.:-])(?:${choices})(?![\\w.:/-])`);

const WATCHER = word(
  [
    'nodemon|onchange|chokidar|npm-watch|spotter|ts-node-dev|tsnd|node-dev|supervisor|watchify|watchexec|entr|tsc-watch',
    '--watch(?:All|-path)?(?!=false)|--hot|--reload|(?<=^|(?:tsx|gulp|grunt|parcel|cargo|mix|dotnet) )watch',
    // Elsewhere `-w` means a workspace, a width or "write".
    '(?:tsc|webpack|rollup|sass|node-sass|babel|swc|mocha|ava|postcss|tailwindcss|stylus|pug|coffee) (?:[^&|;]* )?-c?w',
  ].join('|'),
);
const DEV_SERVER =
  /\S (dev|develop|(--)?serve|runserver)( |$)|(hugo|rails) s(erver)?( |$)|dev-server|live-server|browser-sync|(scripts|expo|craco|rewired) start|^(vite|next|nuxt|parcel)\b(?! (build|start|preview|lint|generate|export))/;
const DEV_NAME = /(^|[^a-z])(dev|develop(ment)?|watch|serve|server|start|debug)($|[^a-z])/;
export const TASK_NAME =
  /^(build|compile|deploy|release|publish|db|migrat|prisma|seed|test|e2e|lint|format|clean|install|stop)/;
const MAIN_NAMES = ['dev', 'start:dev', 'dev:start', 'start-dev', 'develop', 'devstart', 'devStart', 'development'];

const CMD_SYNTAX = [
  /(^|[&|("])\s*set "?\w+=/i,
  /%[a-z_]\w{2,}%|> ?nul\b/i,
  /(^|[&|(])\s*(cls\b|(call|copy|rd|start|title|if (not )?exist) |(cd|del|rmdir) \/[a-z] )/i,
];

/** Whether a script relies on the shell that runs scripts on Windows. A POSIX shell would drop a path's backslash. */
export function isForCmd(script: string): boolean {
  const unquoted = script.replace(/\\['"]|"(\\.|[^"\\])*"|'[^']*'/g, ' ');
  return CMD_SYNTAX.some((syntax) => syntax.test(script)) || /[\w.]\\[\w.*]/.test(unquoted);
}

/** Whether a command seems to watch files, itself or through the scripts that it names. */
export function watches(command: string, scripts: Scripts, watcher = WATCHER): boolean {
  // What a script does is in its text, and not in its name.
  return commandsBehind(command, scripts).some((text) => !scripts.has(calledBy(text)) && watcher.test(text));
}

/** The NAME of a command that is just `npm run NAME`, or else nothing. */
export function calledBy(command: string): string {
  return /^(?:npm|pnpm|yarn|bun)(?: run)? (\S+)$/.exec(command)?.[1] ?? '';
}

/** A command, and the scripts that it seems to run, directly or not. */
export function commandsBehind(command: string, scripts: Scripts): string[] {
  const clean = (text: string) => text.replace(/\b(echo|rm|pkill|killall|which|npm (i|install)) [^&|;]*/g, '');
  const commands = new Set([clean(command)]);
  for (const text of commands)
    for (const name of scriptsNamedBy(text, scripts)) commands.add(clean(scripts.get(name) ?? ''));
  return [...commands];
}

/** The scripts of its own package that a command seems to run. */
export function scriptsNamedBy(command: string, scripts: Scripts): string[] {
  const words = [...command.matchAll(/\b(?:npm|pnpm|yarn|bun|run-[ps]|npm-run-all)[ :]([^&|;]*)/g)].flatMap(
    ([, rest = '']) => (/--(prefix|workspace|filter|cwd)|-w /.test(rest) ? [] : rest.split(/[\s"']+|\bnpm:/)),
  );
  return words.flatMap((word) => {
    const prefix = /^([^*]+)\*/.exec(word)?.[1];
    return prefix ? [...scripts.keys()].filter((name) => name.startsWith(prefix)) : scripts.has(word) ? word : [];
  });
}

/** Whether a script is known to follow the source, by itself or as a development server. */
export function isLive(name: string, { scripts, json }: Manifest): boolean {
  const text = scripts.get(name) ?? '';
  if (text === 'wireit') return Boolean(Object(json.wireit)[name]?.service);
  return watches(text, scripts) || (!TASK_NAME.test(name) && watches(text, scripts, DEV_SERVER));
}

/** The scripts that a developer keeps running. */
export function devScripts(manifest: Manifest): string[] {
  const { scripts } = manifest;
  return [...scripts].flatMap(([name, text]) => {
    const isHook = /^(pre|post)/.test(name) && scripts.has(name.replace(/^(pre|post)/, ''));
    if (isHook || !text.trim() || name.startsWith('//') || watches(text, scripts, word('spotter'))) return [];
    const spaced = name.replace(/(?<=[a-z])[A-Z]/g, '-$&').toLowerCase();
    const named =
      /watch/.test(spaced) ||
      (DEV_NAME.test(spaced) && !TASK_NAME.test(name) && !/(build|setup)$|:(build|stop):/.test(name));
    return named || isLive(name, manifest) ? name : [];
  });
}

/** The script that starts work on a package. A `start` that does not follow the source is the last resort. */
export function mainScript(manifest: Manifest): string | undefined {
  const names = devScripts(manifest);
  const usual = [...MAIN_NAMES, ...(isLive('start', manifest) ? ['start'] : []), 'watch', 'serve'];
  const isOnlyChoice = names.every((name) => !isLive(name, manifest) || TASK_NAME.test(name));
  return [...usual, ...(isOnlyChoice ? ['start'] : [])].find((name) => names.includes(name));
}
