import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CLI, need, until } from './rig.js';

/** An interactive bash in the project, on a tmux server of its own, with `spotter` on its PATH. */
export async function openTerminal(project, skip) {
  need(skip, 'tmux', 'bash');
  const bin = join(project.outside, 'bin');
  project.write(join(bin, 'spotter'), `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"\n`);
  await project.sh(`chmod +x '${bin}/spotter'`);
  // bash would write its history while the project is being removed.
  const env = { ...project.env, PATH: `${bin}:${project.env.PATH}`, SHELL: '/bin/sh', HISTFILE: '' };
  const server = ['-u', '-S', join(project.outside, 'tmux'), '-f', '/dev/null'];
  const tmux = async (...args) => (await promisify(execFile)('tmux', [...server, ...args], { env })).stdout;
  await tmux('new-session', '-d', '-x', '160', '-y', '200', '-c', project.dir, "PS1='prompt> ' exec bash --norc -i");

  let text = '';
  const terminal = {
    screen: async (...flags) => (await tmux('capture-pane', '-p', '-J', ...flags)).trimEnd(),
    press: (...keys) => tmux('send-keys', ...keys),
    type: (line) => tmux('send-keys', '-l', `${line}\r`),
    close: () => tmux('kill-server').catch(() => {}),
    shows: (expected, times = 1) =>
      until(
        async () => {
          text = await terminal.screen();
          return text.split(expected).length > times && text;
        },
        () => text.trimEnd(),
      ),
    async settings() {
      const device = (await tmux('display-message', '-p', '#{pane_tty}')).trim();
      return project.sh(`stty -a < ${device}`);
    },
    /** Waits until single keys are being read. */
    takesKeys: () => until(async () => /-isig/.test(await terminal.settings())),
  };
  project.defer(terminal.close);
  await terminal.shows('prompt>');
  return terminal;
}
