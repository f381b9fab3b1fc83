import { existsSync } from 'node:fs';
import { join } from '../base/paths.js';
import { languageOf } from './language.js';

/** A sign that a module uses files which its imports do not name. */
export interface Doubt {
  /**
   * `loads`: any module of its language. `requires`: the same, by calls that a traced run can list one by one.
   * `starts`: any module, in another process. `reads`: data.
   * `seeks:NAME`: a Python module of that name, in a folder that is not known to be searched.
   */
  kind: string;
  /** Follows the module's name in a sentence. */
  why: string;
}

const FIXTURE = /(?:^|\/)_*(?:fixtures?|testdata|templates|views)_*\//;
// Documents about the project, and what runs leave behind.
const NO_INPUT =
  /(?:^|\/)(?:(?:README|LICEN[CS]E|CHANGE(?:LOG|S)|CONTRIBUTING|AUTHORS)[^/]*$|\.(?:git|spotter|coverage|nyc_output)|(?:coverage|htmlcov|test-results)\/|(?:junit|coverage|report)[^/]*\.(?:xml|json)$)|^docs?\/|\.(?:log|out|pid|tmp|snap|db|sqlite3?|lcov|tsbuildinfo)(?:-\w+)?$/;

/** A doubt in the form of an import, which is how a scanner returns one. */
export function asImport(kind: 'loads' | 'requires' | 'starts' | 'reads', why: string): string {
  return `?${kind} ${why}`;
}

export function doubtsAmong(imports: string[], path: string): Doubt[] {
  // Nearly every configuration builds paths, and hardly one reads data.
  return imports
    .filter((one) => one[0] === '?' && !(one.startsWith('?reads') && /\.config\.\w+$/.test(path)))
    .map((one) => ({ kind: one.slice(1, one.indexOf(' ')), why: one.slice(one.indexOf(' ') + 1) }));
}

/** Doubts with the same key are about the same files. */
export function keyOf({ kind }: Doubt, language: string | undefined): string {
  return kind === 'loads' || kind === 'requires' ? `loads:${language}` : kind;
}

/** Whether a run might read a file that is no module. */
export function mayBeInput(path: string): boolean {
  return FIXTURE.test(path) || !NO_INPUT.test(path);
}

/** The keys of the doubts that a file could matter to: as a module for any entry, and as data for a test. */
export function keysFor(cwd: string, path: string): { asModule: string[]; asData: string[] } {
  const language = languageOf(path);
  const isModule = language === 'javascript' || language === 'python';
  const isData = isModule ? FIXTURE.test(path) : mayBeInput(path);
  const names = language === 'python' ? topNamesOf(cwd, path) : [];
  return {
    asModule: isModule ? [`loads:${language}`, 'starts', ...names.map((name) => `seeks:${name}`)] : [],
    asData: isData ? ['loads:javascript', 'loads:python', 'starts', 'reads'] : [],
  };
}

/** The first parts of the names under which Python could import a file: no package's folder is on `sys.path`. */
function topNamesOf(cwd: string, path: string): string[] {
  const parts = path.slice(0, -'.py'.length).split('/');
  return parts.filter((_, index) => !existsSync(join(cwd, ...parts.slice(0, index), '__init__.py')));
}
