import { extname } from '../../base/paths.js';
import { tidy, unquotedNotes } from '../globs.js';
import type { Manifest } from '../manifest.js';
import { literal, type Word } from '../shell.js';
import { Unconvertible, type Work } from '../task.js';
import { nodemonPaths } from './nodemon-paths.js';
import { Config, type NodemonSettings, readNodemonSettings } from './nodemon-settings.js';

const INTERPRETERS = { py: 'python', rb: 'ruby', ts: 'ts-node', coffee: 'coffee' };

export function convertNodemon(words: Word[], manifest: Manifest): Work[] {
  const settings = readNodemonSettings(words, manifest);
  const { config } = settings;
  const { command, script } = commandOf(settings, manifest);
  const program = script && tidy(script.value, manifest.cwd);
  const own = extname(program ?? '').slice(1);
  const defaults = `${/^([cm]?js)?$/.test(own) ? 'js,mjs,cjs' : own},json`;
  const extensions = (config.values.ext === undefined ? defaults : config.list('ext').join(','))
    .split(/[,*\s]+/)
    .flatMap((extension) => extension.replace(/^\./, '') || []);
  const { inputs, excludes, skips, notes } = nodemonPaths(config, [...new Set(extensions)], program, manifest);

  const { runOnChangeOnly, legacyWatch, exitCrash, events, watchOptions } = config.values;
  const signal = config.text('signal');
  notes.push(...unquotedNotes(settings.paths));
  if (runOnChangeOnly) notes.push('Other rules wait for this command; if it is a server, use "serve" for it.');
  if (runOnChangeOnly && signal) notes.push(`An interrupted command gets SIGTERM, not ${signal}.`);
  if (exitCrash) notes.push('Spotter goes on watching after a crash.');
  if (events) throw new Unconvertible(`${config.source} has "events"; see the "on:" hooks`);
  if (watchOptions) notes.push(`"watchOptions" in ${config.source} is left out; see "spotter --help".`);
  const env = Object.entries(config.table('env')).map(([name, value]) => {
    if (!/^[A-Za-z_]\w*$/.test(name)) throw new Unconvertible(`a shell cannot set "${name}"; rename it in "env"`);
    return `${name}=${literal(value).raw}`;
  });
  return [
    {
      role: runOnChangeOnly ? 'watch' : 'serve',
      inputs,
      excludes,
      skips,
      command,
      env,
      options: runOnChangeOnly ? ['interrupt'] : signal && signal !== 'SIGTERM' ? [`signal=${signal}`] : [],
      program: program ?? /(?<=^|\s)[\w./-]+\.[cm]?[jt]s(?=$|\s)/.exec(command)?.[0].replace(/^\.\//, ''),
      delayMs: config.number('delay'),
      poll: legacyWatch ? { intervalMs: config.number('pollingInterval') } : undefined,
      notes,
    },
  ];
}

function commandOf(settings: NodemonSettings, manifest: Manifest): { command: string; script?: Word } {
  const { config, args } = settings;
  let { script, position = 0 } = settings;
  let exec = config.list('exec').join(' ');
  // Node finds `server.js` for `server`, and a variable names whatever it holds.
  const named = args.some((word) => !word.value.startsWith('-') && (word.expands || manifest.stat(`${word.value}.js`)));
  if (!script && !exec && !named) {
    const main = new Config(manifest.json, 'package.json').text('main') ?? (manifest.stat('index.js') && 'index.js');
    const start = manifest.scripts.get('start') ?? '';
    if (main) script = literal(main);
    else if (start && !start.split(' ').includes('nodemon')) exec = start;
    else if (args.every(({ value }) => value.startsWith('-'))) {
      throw new Unconvertible('it names nothing to run; give it a script, or set "main" in package.json');
    }
    position = settings.position ?? args.length;
  }
  const interpreters = new Map(Object.entries({ ...INTERPRETERS, ...config.table('execMap') }));
  exec ||= interpreters.get(extname(script?.value ?? '').slice(1)) ?? 'node';

  const passed = script && !exec.includes('{{filename}}') ? args.toSpliced(position, 0, script) : args;
  const options = [...config.list('execArgs'), ...(exec === 'node' ? config.list('nodeArgs') : [])];
  // Unless it runs node, nodemon hands a word without spaces to a second shell unquoted, so '&&' is an operator.
  const texts = passed.map(({ raw, value, expands }) =>
    exec === 'node' || expands || !/^\S+$/.test(value) ? raw : value,
  );
  const head = exec.replaceAll('{{filename}}', () => script?.raw ?? '').replaceAll('{{pwd}}', () => '${PWD}');
  return { command: [head, ...options, ...texts].join(' '), script };
}
