import { CHANGE_KINDS, type ChangeKind } from '../base/change.js';
import { suggest } from '../base/text.js';
import { Problem, type Span } from './diagnostic.js';
import { GROUP_OPTIONS } from './group-head.js';
import { readHosts } from './hosts.js';
import { splitOption, unquote, wordsOf } from './options-text.js';
import type { RuleOptions } from './rules.js';
import type { DirectiveName } from './syntax.js';
import { readPort, readPositiveTime, readReadiness, readSignal, readText, readTime } from './values.js';

export const DEFAULT_GRACE_MS = 5000;

const MATCHING = [...CHANGE_KINDS, 'dirs', 'imports', 'name'];
const RUNNING = [...MATCHING, 'initial', 'interrupt', 'timeout', 'debounce'];
const ROUNDS = ['busy', 'passed', 'failed'];
const TASK = ['timeout', 'name'];

const ALLOWED: Record<DirectiveName, string[]> = {
  watch: [...RUNNING, ...ROUNDS, 'outputs'],
  'watch-final': RUNNING,
  test: [...RUNNING.filter((option) => option !== 'dirs'), 'preload', 'warm'],
  serve: [
    ...MATCHING,
    'initial',
    'signal',
    'grace',
    'respawn',
    'ready',
    'timeout',
    'input',
    'debounce',
    'proxy',
    'hosts',
    'preload',
    ...ROUNDS,
  ],
  refresh: [...MATCHING, 'debounce'],
  map: MATCHING,
  plugin: [...MATCHING, 'hooks', 'initial', 'debounce'],
  start: TASK,
  stop: TASK,
  on: TASK,
  define: [],
  ignore: [],
  set: [],
  group: GROUP_OPTIONS,
};

const VALUED: Record<string, { example: string; read(text: string, isQuoted: boolean): Partial<RuleOptions> }> = {
  name: { example: 'docs', read: (text) => ({ name: readText(text) }) },
  timeout: { example: '30s', read: (text) => ({ timeoutMs: readPositiveTime(text) }) },
  signal: { example: 'SIGINT', read: (text) => ({ signal: readSignal(text) }) },
  debounce: { example: '500ms', read: (text) => ({ debounceMs: readTime(text) }) },
  ready: { example: '3000', read: (text, isQuoted) => ({ ready: readReadiness(text, isQuoted) }) },
  proxy: { example: '8080', read: (text) => ({ proxy: readPort(text) }) },
  busy: { example: '"Compiling"', read: (busy) => ({ busy }) },
  passed: { example: '"Compiled"', read: (passed) => ({ passed }) },
  failed: { example: '"Error"', read: (failed) => ({ failed }) },
  grace: { example: '10s', read: (text) => ({ graceMs: readTime(text) }) },
};

/** The options of a directive, from what `readOption` made of each. */
export function combineOptions(directive: DirectiveName, given: Partial<RuleOptions>[]): RuleOptions {
  const kinds = given.flatMap((option) => [...(option.kinds ?? [])]);
  const ownKinds = kinds.length > 0;
  if (!ownKinds) kinds.push('added', 'modified');
  if (!ownKinds && ['serve', 'plugin', 'map', 'refresh'].includes(directive)) kinds.push('removed');
  const defaults = {
    ownKinds,
    dirs: false,
    hooks: false,
    imports: false,
    initial: false,
    interrupt: false,
    respawn: false,
    input: false,
  };
  return Object.assign({ ...defaults, signal: 'SIGTERM', graceMs: DEFAULT_GRACE_MS }, ...given, {
    kinds: new Set(kinds),
  });
}

export function readOption(directive: DirectiveName, option: Span): Partial<RuleOptions> {
  const { name, value } = splitOption(option);
  if (!ALLOWED[directive].includes(name)) throw notAllowed(directive, name);
  if (name === 'hosts') return { hosts: readHosts(value) };
  if (name === 'preload') return { preload: readModules(value) };
  if (name === 'ready' && value === undefined) return { ready: { kind: 'any port' } };
  if (name === 'outputs') {
    const writes = (value ? wordsOf(value) : []).flatMap(({ text }) => text || []);
    if (writes.length === 0) throw new Problem('"outputs" needs a value', 'write it like outputs=dist/');
    return { writes };
  }
  const valued = VALUED[name];
  if (valued) {
    const text = value && unquote(value).text;
    if (!text) throw new Problem(`"${name}" needs a value`, `write it like ${name}=${valued.example}`);
    return valued.read(text, text !== value?.text);
  }
  if (value !== undefined) throw new Problem(`"${name}" takes no value`, `write just "${name}"`);
  return CHANGE_KINDS.includes(name as ChangeKind) ? { kinds: new Set([name as ChangeKind]) } : { [name]: true };
}

/** Quotes may stand around a path with spaces, or around the whole list. */
function readModules(value: Span | undefined): string[] {
  const modules = (value ? wordsOf(value) : []).flatMap(({ text }) => text.split(/\s+(?=\.\.?\/)/));
  const names = modules.flatMap((text) => (/^(\.\.?)?\//.test(text) ? text : text.split(/\s+/))).filter(Boolean);
  if (names.length === 0) throw new Problem('"preload" needs a value', 'write it like preload=express pg');
  return names;
}

function notAllowed(directive: DirectiveName, name: string): Problem {
  if (ALLOWED[directive].length === 0) return new Problem(`"${directive}" takes no options`, 'remove them');
  const takers = Object.entries(ALLOWED).flatMap(([other, names]) => (names.includes(name) ? other : []));
  return takers.length > 0
    ? new Problem(`"${name}" does not apply to "${directive}"`, `remove it; it is for ${takers.join(', ')}`)
    : new Problem(`unknown option "${name}"`, suggest(name, ALLOWED[directive]));
}
