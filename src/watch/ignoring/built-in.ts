const FOLDERS = new Set(['.git', '.hg', '.svn', 'node_modules']);

const TEMPORARY = new RegExp(
  [
    '~$', // backups of Vim, Emacs and others
    '^\\..*\\.sw[a-px]$|\\.sw[op]$', // swap files of Vim and nano
    '^4913$', // Vim's test that it may write to the folder
    '^\\.#|^#.*#$', // locks and auto-saves of Emacs
    '___jb_(tmp|old|bak)___$', // JetBrains
    '^\\.goutputstream-|\\.kate-swp$|^\\.subl.*\\.tmp$|\\.vsctmp$|\\.crswap$',
    '^\\.~lock\\..*#$|^~\\$', // office suites
    '^sed(?=.*[A-Z0-9])[A-Za-z0-9]{6}$', // sed -i
    '^\\.DS_Store$',
  ].join('|'),
  's',
);

/** Why a name is always ignored, if it is. */
export function builtInReason(name: string, dir: boolean): string | undefined {
  if (FOLDERS.has(name)) return `the built-in list (${name})`;
  return !dir && TEMPORARY.test(name) ? "the built-in list (editors' temporary files)" : undefined;
}
