import { fileURLToPath } from 'node:url';
import { basename, join } from '../../base/paths.js';
import { isProgram } from './environment.js';
import type { ProcessInfo, ProcessTable } from './process-table.js';

// What a command opens for the user, as `vite --open` does, is the user's from then on. So is a shared daemon.

/** Set by bin/openers/xdg-open. */
const OPENED = 'SPOTTER_TREE=opened';
const OPENER = /^(xdg-open|(gnome|gvfs|exo)-open|kde-open\d?|wslview|(sensible|x-www|gnome-www)-browser)$/;
const BROWSER =
  /^(firefox|librewolf|waterfox|floorp|zen|(google-)?chrome|chromium|brave|msedge|microsoft-edge|opera|vivaldi|epiphany|falkon|konqueror|qutebrowser|([\w.]+-)?browser)(-(bin|esr|stable|beta|dev|browser))?$/;
// An error page may open the file at fault.
const EDITOR = /^(code(-insiders)?|codium|cursor|zed(-editor)?|sublime_text|gvim|idea|webstorm|pycharm|rubymine)$/;
const CRASH_REPORTER = /^(\w+_crashpad_handler|crashhelper)$/;
const MAC_APPLICATION = /^(\/System|\/Users\/[^/]+)?\/Applications\/[^/]+\.app\/Contents\/MacOS\//;
// A browser that a program drives is that program's helper, and so are a browser's own processes.
const DRIVEN = / --?(headless|remote-debugging|marionette|enable-automation|user-data-dir|profile |type=|contentproc)/;
// The first client starts one of these, and every other client fails if it ends: Sass, for one, uses any Watchman.
const SHARED_DAEMON =
  /^(\S*\/)?(watchman|gpg-agent|adb|sccache)( |$)|^\S*git fsmonitor--daemon |\/nx\/(dist\/)?src\/daemon\/server\/start\.js/;
const INTERPRETER = /^((ba|da|z)?sh|node|python[\d.]*|perl|ruby)$/;

/** `inScript` says that a shell of the command runs it as one of its own steps. */
export function isForUser(table: ProcessTable, info: ProcessInfo, inScript: boolean): boolean {
  const line = table.argv(info).join(' ');
  const [first = '', second = ''] = line.split(' ').map((word) => basename(word));
  const names = INTERPRETER.test(first) ? [second] : [first, basename(table.program(info))];
  const environment = table.environment(info);
  if (environment.includes(OPENED) || names.some((name) => OPENER.test(name))) return true;
  if (inScript || DRIVEN.test(line)) return false;
  if (environment.includes(`GIO_LAUNCHED_DESKTOP_FILE_PID=${info.pid}`)) return true;
  if (info.parent === 1 && MAC_APPLICATION.test(line)) return true;
  const setting = environment.find((entry) => entry.startsWith('BROWSER='))?.slice('BROWSER='.length) ?? '';
  const chosen = setting.split(':').map((command) => basename(command.split(' ')[0] ?? ''));
  const isKnown = (name: string) => [BROWSER, EDITOR, CRASH_REPORTER].some((kind) => kind.test(name));
  return names.some((name) => name !== '' && (chosen.includes(name) || isKnown(name)));
}

/** Only ask about a process that has left its session, since a client may have the same name as its daemon. */
export function isSharedDaemon(table: ProcessTable, info: ProcessInfo): boolean {
  return SHARED_DAEMON.test(table.argv(info).join(' '));
}

/** Puts spotter's `xdg-open` before the system's, if there is one, so that whatever it opens is marked. */
export function markingOpened(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const folders = env.PATH?.split(':') ?? [];
  const index = folders.findIndex((folder) => folder.startsWith('/') && isProgram(join(folder, 'xdg-open')));
  if (index < 0) return env;
  const own = fileURLToPath(new URL('../bin/openers', import.meta.url));
  if (folders[index] === own || own.includes(':')) return env;
  folders.splice(index, 0, own);
  return { ...env, PATH: folders.join(':') };
}
