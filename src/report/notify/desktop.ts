import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { codeOf } from '../../base/errors.js';
import { describeExit } from '../../exec/outcome.js';
import type { Notice, Notifier } from './notice.js';

const ICONS = { success: 'dialog-information', warning: 'dialog-warning', failure: 'dialog-error' };

// notify-send reads C escapes in the body, and the desktop reads it as markup.
const BODY_ESCAPES: Record<string, string> = { '\\': '\\\\', '&': '&amp;', '<': '&lt;', '>': '&gt;' };

// The texts are arguments, so nothing in them can become script.
const APPLESCRIPT = ['on run argv', 'display notification (item 2 of argv) with title (item 1 of argv)', 'end run'];

export function desktop(): Notifier {
  if (process.platform === 'darwin') {
    const script = APPLESCRIPT.flatMap((line) => ['-e', line]);
    return {
      remedy: 'Allow Script Editor to send notifications in System Settings.',
      send: ({ title, text }, signal) => run('osascript', [...script, '--', title, text], signal),
    };
  }
  if (process.platform === 'win32') {
    const send = () => Promise.reject(new Error('spotter has none for Windows'));
    return { remedy: 'Use the title or the bell instead.', send };
  }
  return {
    remedy: 'It needs notify-send (libnotify) and a desktop session.',
    // In another locale, notify-send refuses all text outside ASCII.
    send: (notice, signal) => run('notify-send', notifySendArguments(notice), signal, { LC_ALL: 'C.UTF-8' }),
  };
}

function notifySendArguments({ level, title, text }: Notice): string[] {
  const body = text.replace(/[\\&<>]/g, (char) => BODY_ESCAPES[char] ?? char);
  return ['--app-name=spotter', `--icon=${ICONS[level]}`, '--', title, body];
}

async function run(program: string, args: string[], signal: AbortSignal, env?: NodeJS.ProcessEnv): Promise<void> {
  // In a group of its own, which Ctrl-C does not reach, and which takes a wrapper script's children with it.
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: 'ignore', detached: true });
  const kill = () => {
    try {
      if (child.pid) process.kill(-child.pid, 'SIGKILL');
    } catch {
      // It has just ended.
    }
  };
  signal.addEventListener('abort', kill);
  process.on('exit', kill);
  try {
    const [code, killer] = await once(child, 'exit', { signal });
    if (code !== 0) throw new Error(`${program}: ${describeExit({ code, signal: killer })}`);
  } catch (error) {
    throw codeOf(error) === 'ENOENT' ? new Error(`${program} is not installed`) : error;
  } finally {
    process.off('exit', kill);
  }
}
