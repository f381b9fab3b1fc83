import { basename, resolve } from '../../base/paths.js';
import type { CommandRule, Rule } from '../../directives/rules.js';
import { renderCommand } from '../../directives/templates/render.js';
import { expand, parseChain } from '../../directives/templates/words.js';
import type { Project } from '../../project/project.js';
import { scriptsAt } from '../../project/scripts.js';

const FILTERS = ['path', 'paths', 'filename', 'filenames', 'location'];
const STAND_IN = 'spotter-filter';
const VITEST = /^vitest(@[\w.^~]+|\.mjs|\.cmd)?$/;
const LAUNCHER = /^(npx|npm|pnpm|pnpx|yarn|bunx?|corepack|node|cross-env|env)(\.cmd|\.exe)?$/;
// These start vitest in other packages, or with variables from a file.
const ELSEWHERE = /^(-[rwCF]|--(recursive|filter|workspaces?|prefix|dir|cwd|env-file[\w-]*)(=.*)?|workspaces?)$/;
const ONE_OFF = /^--(changed|merge-?reports|inspect(-?brk)?|ui|standalone)(=|$)/i;
const DEEPEST = 3;

/** The placeholder that names the files to run. */
export function filterOf({ command }: CommandRule): string | undefined {
  return namesIn(command).find((name) => FILTERS.includes(name));
}

/** Undefined if a rule's command can stay running. Starts nothing. */
export function warningOf(project: Project, rule: Rule): string | undefined {
  const reason = 'command' in rule && whyCold(project, rule);
  return reason ? describeCold(reason) : undefined;
}

export function describeCold(reason: string): string {
  return `"warm" has no effect, since ${reason}: write a command like "vitest run {paths}", or remove "warm"`;
}

function whyCold(project: Project, rule: CommandRule): string | undefined {
  const env = project.environmentOf(rule.group);
  const { plain } = renderCommand(rule.command, (name) => (name === 'report' ? name : STAND_IN));
  const words = plain && expand(plain, (name) => env[name])?.argv;
  if (!words) return 'the command is more than one program with its arguments';
  const names = namesIn(rule.command).filter((name) => name !== 'report');
  const isFilter = names.length === 1 && filterOf(rule) && words.includes(STAND_IN);
  const obstacle = obstacleIn(words, scriptsAt(resolve(project.cwd, rule.dir)));
  return obstacle ?? (names.length === 0 || isFilter ? undefined : 'its placeholders do more than name the files');
}

/** All that the command does besides starting vitest would be done only once, and so there must be nothing else. */
function obstacleIn(words: string[], scripts: Record<string, unknown>, depth = 0): string | undefined {
  const [program = ''] = words.map((word) => basename(word));
  const at = words.findIndex((word) => VITEST.test(basename(word)));
  const own = words.slice(0, at >= 0 ? at : words.includes('--') ? words.indexOf('--') : undefined);
  if (at !== 0 && !LAUNCHER.test(program)) return `${program} is not vitest`;
  const odd = own.find((word) => ELSEWHERE.test(word)) ?? words.find((word) => ONE_OFF.test(word));
  if (odd) return `the command has "${odd}"`;

  const rest = words.slice(1).filter((word) => !/^(-|(run(-script)?|exec|dlx|x)$|\w+=)/.test(word));
  if (at !== 0 && LAUNCHER.test(rest[0] ?? ''))
    return obstacleIn(words.slice(words.indexOf(rest[0] ?? '', 1)), scripts, depth);
  const name = /^(npm|pnpm|yarn|bun|node)\b/.test(program) ? (rest[0] === 't' ? 'test' : rest[0]) : undefined;
  const script = name && scripts[name];
  if (typeof script !== 'string' || depth === DEEPEST) {
    if (at < 0 || (at > 0 && words[at] !== rest[0])) return 'the command does not run vitest';
    return /^(related|bench|list|init)$/.test(words[at + 1] ?? '') ? `it is "vitest ${words[at + 1]}"` : undefined;
  }
  const hook = [`pre${name}`, `post${name}`].find((other) => scripts[other]);
  if (hook) return `the script "${hook}" has to run each time`;
  const [only, more] = parseChain(script) ?? [];
  const inner = only && !more && expand(only.plain, () => '')?.argv;
  return inner
    ? obstacleIn(inner, scripts, depth + 1)
    : `the script "${name}" is more than one program with its arguments`;
}

function namesIn(command: CommandRule['command']): string[] {
  return command.flatMap((part) => (typeof part === 'string' ? [] : part.name));
}
