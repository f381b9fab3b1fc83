import type { Manifest } from '../manifest.js';
import { type Task, taskOf, Unconvertible } from '../task.js';
import type { ScriptReader } from './script-reader.js';

// As foreman numbers them.
const FIRST_PORT = 5000;
const PORT_STEP = 100;

/** The processes of Procfile.dev, or else of Procfile, side by side. */
export function readProcfile(manifest: Manifest, reader: ScriptReader): Task | undefined {
  const file = ['Procfile.dev', 'Procfile'].find((name) => manifest.stat(name)?.isFile());
  const members: Task[] = [];
  for (const [at, line] of (file ? manifest.peek(file) : '').split(/\r\n?|\n/).entries()) {
    const [, name, command] = /^\s*([\w.-]+)\s*:\s*(\S.*?)\s*$/s.exec(line) ?? [];
    // The release process runs at a deployment.
    if (/^\s*(#|$)/.test(line) || name === 'release') continue;
    try {
      if (!name || !command) throw new Unconvertible('write it as "name: command"');
      const base = `\${PORT:-${FIRST_PORT}}`;
      const port = `PORT=${members.length === 0 ? base : `$((${base} + ${members.length * PORT_STEP}))`}`;
      const env = name === 'web' || /\$\{?PORT\b/.test(command) ? [port] : [];
      const task = reader.command(manifest, name, command, env, manifest.stat('.env') && ['.env']);
      if (name === 'web' && task.role === 'serve') task.ready ??= 'ready';
      members.push(task);
    } catch (error) {
      // Unlike a script, it cannot be left to the package manager.
      if (!(error instanceof Unconvertible)) throw error;
      manifest.faults.push(`${name ? `"${name}"` : `line ${at + 1}`} in ${file}: ${error.message}`);
    }
  }
  return members.length > 0 ? taskOf('procfile', '.', { source: file, members }) : undefined;
}
