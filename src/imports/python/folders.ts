import { contains, isAbsolute, join, resolve, upwards } from '../../base/paths.js';
import { readIfThere } from '../../base/read.js';
import { type Disk, namesIn, realFolder } from '../disk.js';

const SETTINGS = ['pyproject.toml', 'pytest.ini', 'setup.cfg', 'tox.ini'];
// pytest's `pythonpath`, as a list in TOML or as words in an ini file.
const PYTHONPATH = /^pythonpath\s*=[ \t]*(\[[^\]]*|.*(?:\r?\n[ \t]+\S.*)*)/m;
// setuptools links a flat layout through a module that maps each package to its folder.
const FINDER = /^__editable___.*_finder\.py$/;
const MAPPING = /^MAPPING\b[^=\n]*=\s*\{[^}]*/m;

/**
 * The folders that may be on `sys.path` for a file in `folder`. Which ones are depends on how Python is started.
 * A package that is linked by itself is its dotted name, a newline and its path.
 */
export function importFolders(disk: Disk, folder: string, given: string[]): string[] {
  const isPackage = (path: string) => disk.fileAbove(join(path, '__init__.py')) !== undefined;
  const above = upwards(folder);
  const top = above.findIndex((path) => !isPackage(path));
  // Outside the project, a file's own base is all that is known.
  const bases = [...above.filter((path, at) => at === top || (at > top && contains(disk.cwd, path))), disk.cwd];
  const found = bases.flatMap((base) => [base, join(base, 'src'), ...configured(disk, base), ...editable(base)]);
  const { VIRTUAL_ENV } = process.env;
  return [...new Set([...found, ...given, ...(VIRTUAL_ENV ? editableIn(resolve(VIRTUAL_ENV)) : [])])];
}

function configured(disk: Disk, folder: string): string[] {
  return SETTINGS.flatMap((name) => {
    const path = join(folder, name);
    const list = disk.fileAbove(path) ? (PYTHONPATH.exec(disk.text(path))?.[1] ?? '') : '';
    const words = list.replace(/#.*/g, '').matchAll(/"([^"]*)"|'([^']*)'|([^\s,[]+)/g);
    return [...words].map(([, double, single, bare]) => resolve(folder, double ?? single ?? bare ?? ''));
  });
}

function editable(folder: string): string[] {
  return ['.venv', 'venv'].flatMap((name) => editableIn(join(folder, name)));
}

/** The sources that `pip install -e` and uv's workspaces have linked into a virtual environment. */
function editableIn(environment: string): string[] {
  if (!realFolder(environment)) return [];
  const libraries = ['Lib', ...namesIn(join(environment, 'lib')).map((name) => `lib/${name}`)];
  return libraries.flatMap((library) => {
    const site = join(environment, library, 'site-packages');
    const lists = namesIn(site).filter((name) => name.endsWith('.pth'));
    const lines = lists.flatMap((name) => readIfThere(join(site, name)).split(/\r?\n/));
    const finders = namesIn(site).filter((name) => FINDER.test(name));
    const mappings = finders.map((name) => MAPPING.exec(readIfThere(join(site, name)))?.[0] ?? '').join();
    return [
      ...lines.filter((line) => isAbsolute(line)).map((line) => resolve(line)),
      ...[...mappings.matchAll(/'([^']+)':\s*(['"])(.+?)\2/g)].map(
        ([, name, , path = '']) => `${name}\n${resolve(path)}`,
      ),
    ];
  });
}
