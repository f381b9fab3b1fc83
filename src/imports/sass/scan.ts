import { lazy } from '../../base/lazy.js';
import type { Scanner } from '../language.js';

const scss = lazy<typeof import('postcss-scss')>('postcss-scss');

const RULE =
  /(?:@(use|forward|import)\b|(?:@include\s+|\+)(?:[\w-]+\.)?(load-css)\b)([^\n;]{0,2000}(?:(?<=,\s*)\n[^\n;]{0,2000})*)/g;
const CSS_IMPORT = /\/\*[\s\S]*?(?:\*\/|$)|@import\s*(?:url\(\s*)?["']?([^"'\s);]+)/g;
// CSS modules take classes and values from other files.
const TAKES_FROM = /(?:\bcomposes\s*:|@value\s)[^;{}]{1,2000}?\sfrom\s+["']([^"']+)/g;
const COMMENT_BLOCK = /^([ \t]*)\/[/*].*(?:\r?\n(?:\1[ \t].*|(?=\r?\n)))*/gm;

/** An import is the URL that `@use`, `@forward`, `@import` or `meta.load-css` names. */
export const sassScanner: Scanner = {
  scan(text, path) {
    // In the indented syntax a statement is a line, and a comment takes in the lines that are indented below it.
    if (path.endsWith('.sass')) return this.scanLoosely(text.replace(COMMENT_BLOCK, ''));
    const urls = [...text.matchAll(TAKES_FROM)].map(([, url = '']) => url);
    // Plain CSS is often large, and is no reason to load a parser.
    if (path.endsWith('.css')) return [...urls, ...[...text.matchAll(CSS_IMPORT)].flatMap(([, url]) => url ?? [])];
    scss()
      .parse(text, { map: false })
      .walkAtRules(({ name, params }) => {
        if (
          ['use', 'forward', 'import'].includes(name) ||
          (name === 'include' && /^(?:[\w-]+\.)?load-css\b/.test(params))
        )
          urls.push(...urlsOf(name, params));
      });
    return urls;
  },

  scanLoosely(text) {
    return [...text.matchAll(RULE)].flatMap(([, name, loader, params = '']) => urlsOf(name ?? loader ?? '', params));
  },

  // `scan` has parsed all of it.
  check() {},
};

function urlsOf(rule: string, params: string): string[] {
  const quoted = [...params.replace(/url\(.*?\)/g, '').matchAll(/(['"])(.+?)\1/g)].map(([, , url = '']) => url);
  if (rule !== 'import') return quoted.slice(0, 1);
  // The indented syntax needs no quotes here.
  return quoted.length > 0 ? quoted : params.split(',').flatMap((url) => /^\s*([^\s()]+)(?:\s|$)/.exec(url)?.[1] ?? []);
}
