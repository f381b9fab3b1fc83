import { minimatch } from 'minimatch';
import { basename, contains, dirname } from '../../base/paths.js';
import { below, isGlob, mayNameFolder, tidy } from '../globs.js';
import type { Manifest } from '../manifest.js';
import type { Work } from '../task.js';
import type { Config } from './nodemon-settings.js';

// Spotter skips nodemon's other defaults, .git and node_modules, by itself.
const IGNORED_FOLDERS = ['bower_components', 'coverage'];
const IGNORED_DOT_FOLDERS = ['.nyc_output', '.sass-cache'];

/** The files that make nodemon restart. No `extensions` means any. */
export function nodemonPaths(
  config: Config,
  extensions: string[],
  script: string | undefined,
  manifest: Manifest,
): Pick<Work, 'inputs' | 'excludes' | 'skips' | 'notes'> {
  const entries = (key: string) => config.list(key).flatMap((entry) => entry.trim() || []);
  const negated = entries('watch').flatMap((entry) => (entry.startsWith('!') ? entry.slice(1) : []));
  const listed = entries('watch').filter((entry) => !entry.startsWith('!'));
  const watched = (listed.length > 0 ? listed : ['.']).map((entry) => (/^\.\*?$/.test(entry) ? '*.*' : entry));
  const roots = watched.map((entry) => rootOf(tidy(entry, manifest.cwd)));

  const notes: string[] = [];
  const inputs = watched.map((entry) => {
    // A pattern matches at any depth, but only within the folders that some entry leads to.
    const glob = toGlob(entry, roots.includes('.'), manifest);
    const exempt = !isGlob(basename(glob)) || (entry !== '*.*' && entry.endsWith('*.*'));
    if (exempt || extensions.length === 0) return glob;
    const narrowed = withExtensions(glob, extensions);
    if (!narrowed)
      notes.push(`nodemon skipped ${entry}, as its extensions were ${extensions.join(',')}; now it counts.`);
    return narrowed ?? glob;
  });
  // The script counts whatever its extension.
  const reached = script && roots.some((root) => root === '.' || contains(root, script));
  if (reached && manifest.stat(script)?.isFile() && !inputs.some((glob) => minimatch(script, glob, { dot: true }))) {
    inputs.push(script);
  }

  const excludes = [...entries('ignoreRoot'), ...entries('ignore'), ...negated].flatMap((entry) => {
    const glob = toGlob(entry, true, manifest);
    return entry.startsWith('**/') && mayNameFolder(glob) ? [glob, below(glob)] : glob;
  });
  // Watching one dotfile turns off the rule against all of them.
  const seesDotfiles = roots.some((root) => /(^|\/)\.[^./]/.test(root));
  const folders = config.values.ignoreRoot ? [] : [...IGNORED_FOLDERS, ...(seesDotfiles ? IGNORED_DOT_FOLDERS : [])];
  const skips = [...(seesDotfiles ? [] : ['**/.*{,/**}']), ...folders.map((name) => `**/${name}/**`)];
  return { inputs, excludes, skips, notes };
}

function rootOf(path: string): string {
  return isGlob(path) ? dirname(path.replace(/[*?[{].*/s, 'x')) : path;
}

function toGlob(entry: string, anyDepth: boolean, manifest: Manifest): string {
  let glob = tidy(entry, manifest.cwd);
  const anchored = !anyDepth || /^([./]|\*\*\/)/.test(entry);
  if (entry.endsWith('/') && !manifest.stat(glob)) glob += '/**/*';
  else if (!isGlob(glob) && manifest.isFolder(glob)) return `${below(glob)}/*`;
  else if (/(?<!\*|\*\*\/)\*$/.test(glob) && !glob.includes('*.')) glob += /(^|\/)\*$/.test(glob) ? '*/*' : '/*';
  return anchored ? glob : `**/${glob}`;
}

/** What is left of a glob when only these extensions count, if anything is. */
function withExtensions(glob: string, extensions: string[]): string | undefined {
  const full = glob.replace(/(^|\/)\*\*$/, '$&/*');
  const [, stem = full, own = '*'] = /^(.*)\.(\{[^/{}]*\}|[^./{}]*)$/s.exec(full) ?? [];
  const left = extensions.filter((extension) => minimatch(extension, own));
  if (left.length === 0) return undefined;
  return `${stem}.${left.length > 1 ? `{${left.join(',')}}` : left[0]}`;
}
