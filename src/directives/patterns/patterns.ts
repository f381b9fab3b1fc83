import { isOutside } from '../../base/paths.js';
import { Problem, type Span, slice } from '../diagnostic.js';
import { MOST_PATTERNS } from '../limits.js';
import { canonical } from './forms.js';
import { compileGlob, exactPath } from './glob.js';
import type { Pattern } from './pattern.js';
import { compileRegex } from './regex.js';

/** A directive's whole first argument. */
export interface Patterns {
  includes: Pattern[];
  excludes: { text: string; pattern: Pattern }[];
  captures: string[];
}

export function compilePatterns(text: string, cwd: string): Patterns {
  if (text.startsWith('re:')) return combinePatterns([text], cwd);
  const items = splitList({ text, offset: 0 }).map((item) => item.text);
  const patterns = combinePatterns(items, cwd);
  // In Python the whole argument was one pattern, and a file may really be named `a, b.txt`.
  if (items.length > 1 && !/[*?]/.test(text) && !/(^|\s)\.*\//.test(text)) patterns.includes.push(exactPath(text, cwd));
  return patterns;
}

export function combinePatterns(items: string[], cwd: string): Patterns {
  const patterns: Patterns = { includes: [], excludes: [], captures: [] };
  for (const item of items) {
    const negated = item.startsWith('!');
    const text = negated ? item.slice(1) : item;
    if (text === '') throw new Problem('a pattern is empty', 'write patterns like "src/*.js, !*.min.js"');
    const regex = text.startsWith('re:') ? compileRegex(text.slice(3).trim()) : undefined;
    const compiled = regex ? [regex.pattern] : compileGlob(text, cwd);
    if (patterns.includes.length + patterns.excludes.length > MOST_PATTERNS)
      throw new Problem(`there are over ${MOST_PATTERNS} patterns`, 'use * in place of some');
    if (negated) {
      patterns.excludes.push(...compiled.map((pattern) => ({ text: item, pattern })));
    } else {
      patterns.includes.push(...compiled.map(confine));
      patterns.captures.push(...(regex?.captures ?? []));
    }
  }
  // Exclusions alone mean everything else.
  if (patterns.includes.length === 0) patterns.includes.push(...compileGlob('*', cwd).map(confine));
  return patterns;
}

/** Keeps `*.js` from matching `../lib/a.js` when another rule has that folder watched. */
function confine(pattern: Pattern): Pattern {
  if (isOutside(pattern.base)) return pattern;
  return {
    ...pattern,
    match: (path) => (isOutside(path) ? undefined : pattern.match(path)),
    reaches: (folder) => !isOutside(folder) && pattern.reaches(folder),
  };
}

/** The `!pattern` that excludes a path, if any does. */
export function exclusionOf({ excludes }: Patterns, path: string): string | undefined {
  return excludes.find(({ pattern }) => pattern.match(path))?.text;
}

/** Whether an exclusion such as `!vendor/` takes in all that lies below a folder. */
export function excludesFolder({ excludes }: Patterns, folder: string): boolean {
  return excludes.some(
    ({ pattern }) =>
      canonical(pattern.fixed) === canonical(folder) &&
      /^\*\*?$/.test(pattern.segments.join('/')) &&
      pattern.reaches(`${folder}/x`),
  );
}

/** Splits at each comma that is followed by a space and stands outside braces. */
export function splitList(list: Span): Span[] {
  const items: Span[] = [];
  let start = 0;
  for (const { 0: token, index } of list.text.matchAll(/\{[^{}]*\}|,(?=\s)/g)) {
    if (token !== ',') continue;
    items.push(slice(list, start, index));
    start = index + 1;
  }
  return [...items, slice(list, start)];
}
