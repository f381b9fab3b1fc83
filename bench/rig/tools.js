import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { spotter } from './spotter.js';
import { watchmanArguments, watchmanReady } from './watchman.js';

export const PEERS_FOLDER = join(import.meta.dirname, '../peers');

// entr drops a save that comes straight after a run.
const ENTR_DEAF_MS = 250;

const fromNpm = (bin, ...args) => [process.execPath, join(PEERS_FOLDER, 'node_modules/.bin', bin), ...args];
const inShell = (script, command) => ['/bin/sh', '-c', script, command];

/**
 * Each runs the command when a .js file below src/ is saved, at its defaults but for a flag that makes it say when
 * it is ready. `perFile` marks those that watch or stat every file: on a large tree two of them would exceed the
 * watch limit, or take the processor from the others.
 */
export const TOOLS = [
  { name: 'spotter', ...spotter('inotify') },
  { name: 'spotter-debounce-0', ...spotter('inotify', '--debounce', '0') },
  { name: 'spotter-chokidar', ...spotter('chokidar', '--backend', 'chokidar'), perFile: true },
  { name: 'spotter-poll', ...spotter('poll', '--poll'), perFile: true },
  {
    name: 'inotifywait',
    versionFrom: ['inotifywait', '--help'],
    readyLine: /Watches established/,
    prepare: ({ command }) =>
      inShell(
        'inotifywait -mr -e close_write --format %f src | while read -r f; do case $f in *.js) "$0";; esac; done',
        command,
      ),
  },
  {
    name: 'watchman',
    versionFrom: ['watchman', '--version'],
    prepare: watchmanArguments,
    ready: watchmanReady,
  },
  {
    name: 'entr',
    versionFrom: ['entr'],
    perFile: true,
    prepare: ({ command }) => inShell('find src -name "*.js" | entr -n "$0"', command),
    // It prints nothing, but runs the command once its watches are set.
    async ready(instance) {
      const { at } = await instance.run(0);
      await sleep(ENTR_DEAF_MS);
      return at;
    },
  },
  {
    name: 'nodemon',
    npm: true,
    perFile: true,
    readyLine: /watching \d+ file/,
    prepare: ({ command }) =>
      fromNpm('nodemon', '-V', '--no-update-notifier', '--on-change-only', '-w', 'src', '-e', 'js', '-x', command),
  },
  {
    name: 'onchange',
    npm: true,
    perFile: true,
    readyLine: /watcher ready/,
    prepare: ({ command }) => fromNpm('onchange', '-v', 'src/**/*.js', '--', command),
  },
  {
    name: 'chokidar-cli',
    npm: true,
    perFile: true,
    readyLine: /Watching/,
    prepare: ({ command }) => fromNpm('chokidar', 'src/**/*.js', '-c', command),
  },
].map((tool) => ({ fault: /.*ENOSPC.*/, ...tool }));

/** Spotter at its defaults, once on each source. */
export function sourcesAmong(tools) {
  return tools.filter(({ name, source }) => source && name !== 'spotter-debounce-0');
}
