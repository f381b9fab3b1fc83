import { below, tidy } from '../globs.js';
import type { Manifest } from '../manifest.js';
import { type Draft, Unconvertible } from '../rule.js';
import { known, literal, textOf, type Word } from '../shell.js';

// Their values must not be taken for the program, after which all options are the program's own.
const VALUED =
  /^(-[rCep]|--(require|import|(experimental-)?loader|conditions|eval|print|env-file(-if-exists)?|title|inspect-port|disable-warning|watch-(path|kill-signal)|test-(reporter(-destination)?|(name|skip)-pattern|concurrency|timeout)))$/;

export function convertNode(args: Word[], manifest: Manifest): Draft[] {
  const queue = [...args];
  const kept: Word[] = [];
  const given: { name: string; value: Word }[] = [];
  for (let word = queue[0]; word && /^-(?!-$)/.test(word.value); word = queue[0]) {
    const [name = '', attached = ''] = word.value.split(/=(.*)/s);
    const words = queue.splice(0, VALUED.test(word.value) ? 2 : 1);
    given.push({ name, value: words[1] ?? { ...word, value: attached } });
    if (!name.startsWith('--watch')) kept.push(...words);
  }
  const values = (name: RegExp) => given.filter((option) => name.test(option.name)).map(({ value }) => known(value));
  if (values(/^--watch(-path)?$/).length === 0) {
    throw new Unconvertible(`${queue[0]?.raw} does its own watching; keep running it beside spotter`);
  }

  const paths = (name: RegExp) => values(name).map((path) => tidy(path, manifest.cwd));
  const includes = paths(/^--watch-path$/).map((path) => (manifest.isFolder(path) ? below(path) : path));
  const notes: string[] = [];
  if (includes.length === 0) {
    const typed = args.some(({ value }) => /\.[cm]?tsx?$|^(--\w+=)?(tsx|ts-node)\b|-types$/.test(value));
    includes.push(`**/*.{js,mjs,cjs,json${typed ? ',ts,mts,cts,tsx' : ''}}`, ...paths(/^--env-file/));
    notes.push('Node watched only the files that the program loaded; narrow the pattern to where those are.');
  }
  return [
    {
      directive: 'serve',
      includes,
      excludes: [],
      command: textOf([literal('node'), ...kept, ...queue]),
      options: values(/^--watch-kill-signal$/).map((signal) => `signal=${signal}`),
      program: queue[0] && tidy(queue[0].value, manifest.cwd),
      notes,
    },
  ];
}
