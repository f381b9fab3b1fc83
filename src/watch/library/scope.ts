import { isOutside, normalise, resolve } from '../../base/paths.js';
import { exactPath, wholeFolder } from '../../directives/patterns/glob.js';
import type { Pattern } from '../../directives/patterns/pattern.js';
import { combinePatterns, exclusionOf, type Patterns } from '../../directives/patterns/patterns.js';
import { IgnoreList } from '../ignoring/ignore-list.js';
import { Scope } from '../scope.js';
import { statEntry } from '../stamp.js';
import type { Selector, Settings } from './options.js';

/** What a call of `watch` asks for. */
export function scopeOf(cwd: string, paths: Selector[], { patterns, ignore, dirs, kinds }: Settings): Scope {
  // What exists is meant literally, as `pages/[id]` is.
  const isPattern = (path: Selector) =>
    typeof path !== 'string' || (/[*?[{]|^!|^re:/.test(path) && !statEntry(resolve(cwd, path)));
  const isExclusion = (path: Selector) => isPattern(path) && isNegated(path);
  const wanted = paths.filter((path) => !isExclusion(path));
  const includes = (wanted.length === 0 && paths.length > 0 ? ['.'] : wanted).flatMap((path) => [
    ...(typeof path === 'string' ? literally(path, patterns, cwd) : []),
    ...(isPattern(path) ? compile([path], cwd).includes.flatMap((glob) => narrow(glob, patterns, cwd)) : []),
  ]);
  const excludes = [
    ...compile(paths.filter(isExclusion), cwd).excludes,
    ...ignore.flatMap((one) => (typeof one === 'string' ? [] : { text: String(one), pattern: fromRegExp(one, cwd) })),
  ];
  const ignores = new IgnoreList(
    ignore.flatMap((one) => (typeof one === 'string' ? { origin: 'ignore', pattern: one } : [])),
  );
  const interest = { patterns: { includes, excludes, captures: [] }, ignores, dirs, accessed: kinds.has('accessed') };
  return new Scope(cwd, [interest], {});
}

/** A path that need not exist yet may turn out to be a file or a folder. */
function literally(path: string, patterns: Selector[], cwd: string): Pattern[] {
  const folder = narrow(wholeFolder(path, cwd), patterns, cwd);
  return normalise(cwd, path) === '' ? folder : [exactPath(normalise(cwd, path), cwd), ...folder];
}

/** The parts of `whole` that the selectors match: by the path from `cwd` or, outside `cwd`, from its folder. */
function narrow(whole: Pattern, selectors: Selector[], cwd: string): Pattern[] {
  const top = isOutside(whole.base) ? resolve(cwd, whole.base) : cwd;
  const below = (path: string) => (top === cwd ? path : normalise(top, resolve(cwd, path)));
  const patterns = compile(selectors, top);
  return patterns.includes.map((pattern) => ({
    ...whole,
    // What either one spells out is seen, even if git ignores it.
    segments: [...whole.segments, ...pattern.fixed.split('/'), ...pattern.segments],
    match: (path) =>
      whole.match(path) && !exclusionOf(patterns, below(path)) ? pattern.match(below(path)) : undefined,
    reaches: (path) =>
      whole.reaches(path) && (below(path) === '' || isOutside(below(path)) || pattern.reaches(below(path))),
  }));
}

function compile(selectors: Selector[], cwd: string): Patterns {
  const texts = selectors.filter((one) => typeof one === 'string');
  const expressions = selectors.flatMap((one) => (typeof one === 'string' ? [] : fromRegExp(one, cwd)));
  const patterns = combinePatterns(texts, cwd);
  // Exclusions alone would mean everything else.
  const includes = expressions.length > 0 && texts.every(isNegated) ? [] : patterns.includes;
  return { ...patterns, includes: [...includes, ...expressions] };
}

/** A `re:` pattern knows which folders it can reach, but has no flags. */
function fromRegExp({ source, flags }: RegExp, cwd: string): Pattern {
  // With `g` or `y`, each match would begin where the last one ended.
  const regex = new RegExp(source, flags.replace(/[gy]/g, ''));
  const bounded = source.startsWith('^') && !/[imuv]/.test(flags);
  const [plain] = combinePatterns([`re:${bounded ? source : '.'}`], cwd).includes as [Pattern];
  return { ...plain, match: (path) => (regex.test(path) ? {} : undefined) };
}

function isNegated(selector: Selector): boolean {
  return typeof selector === 'string' && selector.startsWith('!');
}
