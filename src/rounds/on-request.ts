import { setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import { request as http } from 'node:http';
import { request as https } from 'node:https';
import { unescape as decode } from 'node:querystring';
import { lazy } from '../base/lazy.js';
import { relative, resolve } from '../base/paths.js';
import { cleanText } from '../base/terminal-text.js';
import { listSome } from '../base/text.js';
import type { Tool } from './tools.js';

const sucrase = lazy<typeof import('sucrase')>('sucrase');

// A first compilation of a large page takes this long.
const ANSWER_TIMEOUT_MS = 120_000;
const LONGEST_BODY_CHARS = 8 * 2 ** 20;
const LONGEST_ERROR_CHARS = 16 * 1024;
// A longer file is a copy of a library, and would hold spotter up at each save.
const LONGEST_PARSED_CHARS = 512 * 1024;
const MOST_MODULES = 20_000;
const AT_ONCE = 8;
const LOOPBACK = /^(?:localhost|127\.0\.0\.1|\[::1\])$/;
const SCRIPT = /(?<!\.d|\b(?:vite|next)\.config|\.test|\.spec)\.(?:[cm]?[jt]sx?|vue|svelte)$/;
const OTHER_MODULE = /(?<!\b(?:package|package-lock|[jt]sconfig))\.(?:s[ac]ss|css|mdx|json)$/;
// Vite rewrites each import to a path from the root. A plugin may put one behind a statement or a comment.
const IMPORT =
  /(?:^|[;}]|\*\/)\s*(?:(?:import|export)\b[^'"`;()]*?from\s*|from\s*|import\s*)["'](\/[^"'\n]+)["']|\bimport\(\s*["'](\/[^"'\n]+)["']/gm;
const TAG =
  /<!--[\s\S]*?-->|<script\b(?=[^>]*\btype=["']?module)[^>]*\bsrc=["']?([^"'\s>]+)|<link\b(?=[^>]*stylesheet)[^>]*\bhref=["']?([^"'\s>]+)/g;
const NEXT_PAGE =
  /^(?:src\/)?(?:app\/((?:[^/]+\/)*)(?:page|layout)|pages\/(?!api\/)(?:_app|_document|(.*?)(?:\bindex)?))\.(?:[jt]sx?|mdx)$/;

export interface Question {
  cwd: string;
  /** The saved files, as absolute paths. */
  paths: string[];
  /** What the command listens on, where that is known. */
  ports: number[] | undefined;
  signal: AbortSignal;
}

/** Both in plain text. A doubt says what could not be checked. */
export interface Answer {
  errors: string[];
  doubts: string[];
  /** The files whose doubt holds until they are mended. */
  lasting?: string[];
}

type Get = (url: URL, accept: string) => Promise<{ status: number; body: string }>;

/** Has a tool that compiles on request compile the saved files. Never rejects. */
export async function ask({ name, asked }: Tool, address: string | undefined, question: Question): Promise<Answer> {
  try {
    const base = new URL(address ?? '');
    // A tool in a container prints an address that may be somebody else's here.
    const isOwn = LOOPBACK.test(base.hostname) && question.ports?.includes(Number(base.port)) !== false;
    if (!isOwn) return { errors: [], doubts: [`${name} does not listen at ${base.origin} on this machine`] };
    // Each request listens until its socket has closed.
    setMaxListeners(0, question.signal);
    const get: Get = (url, accept) => send(url, accept, question.signal);
    const answer = await (asked === 'vite' ? askVite : askNext)(base, question, get);
    return { ...answer, errors: answer.errors.map((error) => cleanText(error.slice(0, LONGEST_ERROR_CHARS))) };
  } catch (error) {
    return { errors: [], doubts: [`${name} could not be asked: ${address ? (error as Error).message : 'no address'}`] };
  }
}

/**
 * Loads what a browser would, from the page through all its imports. So a file that no page uses cannot fail, and a
 * removed one fails those that import it. Vite answers from its cache for what has not changed.
 */
async function askVite(base: URL, { cwd, paths }: Question, get: Get): Promise<Answer> {
  const present = paths.filter((path) => existsSync(path));
  const errors: string[] = [];
  const doubts: string[] = [];
  const seen = new Set<string>();
  const entries = new Set<string>();
  const loaded: URL[] = [];
  let hasPage = false;
  const queue: URL[] = [];
  // Vite's root may be any folder above the file.
  const isAt = (path: string, { pathname }: URL) =>
    `/${path}`.endsWith(`/${decode(pathname.slice(base.pathname.length)).replace(/^@fs\//, '')}`);
  const add = (url: URL) => {
    const isOwnCode = url.origin === base.origin && !/\/node_modules\/|\/@vite\//.test(url.pathname);
    if (isOwnCode && !seen.has(url.href) && seen.size < MOST_MODULES && seen.add(url.href)) queue.push(url);
  };
  const visit = async (url: URL) => {
    const isPage = /(?:\/|\.html)$/.test(url.pathname) && url.search === '';
    const { status, body } = await get(url, isPage ? 'text/html' : 'text/javascript');
    // Vite's own error page carries the error as JSON. Other failures are a plugin's or a proxy's.
    const json = status === 500 && /^\s*const error = (\{.*\})/m.exec(body)?.[1];
    const { id, message, frame } = json ? JSON.parse(json) : ({} as Record<string, string>);
    // A framework refuses to give a browser the server's modules, with an error that has no place in the code.
    const isError = json && (isPage || hasPage || frame || /:\d+:\d+/.test(message));
    if (isError || status === 200) loaded.push(url);
    if (isError) errors.push([id ?? url.pathname, message, frame].filter(Boolean).join('\n'));
    else if (status >= 500 && url.href === base.href) doubts.push(`Vite answered ${url.pathname} with ${status}`);
    if (status === 200 && /\.m?js$/.test(url.pathname)) errors.push(...syntaxErrorsOf(url, body));
    // An importer that Vite has cached still names a file that is gone.
    const gone = status === 404 && !isPage && paths.find((path) => !present.includes(path) && isAt(path, url));
    if (gone) errors.push(`${relative(cwd, gone)} is imported, but has been removed`);
    else if (status === 404 && entries.has(url.href)) errors.push(`a page loads ${url.pathname}, which does not exist`);
    for (const [, one, other] of status === 200 ? body.matchAll(isPage ? TAG : IMPORT) : []) {
      const target = one ?? other;
      if (isPage && one) entries.add(new URL(one, url).href);
      if (target) add(new URL(target, url));
    }
    return status;
  };
  const drain = async () => {
    while (queue.length > 0) await Promise.all(queue.splice(0, AT_ONCE).map(visit));
  };
  // Without a page of Vite's own, a framework or another server decides what is used, so any saved script may be.
  hasPage = (await visit(new URL('index.html', base))) === 200;
  if (!hasPage) add(base);
  for (const path of present) {
    if (path.endsWith('.html') && hasPage) add(new URL(encodePath(relative(cwd, path)), base));
    // Vite would bundle the packages that a configuration imports, and reload the browser.
    if (SCRIPT.test(path) && !hasPage && !/\.config\.\w+$/.test(path))
      add(new URL(`@fs/${encodePath(path.replace(/^\//, ''))}`, base));
  }
  await drain();
  const unused = present.filter((path) => SCRIPT.test(path) && !loaded.some((url) => isAt(path, url)));
  const names = listSome(unused.map((path) => relative(cwd, path)));
  if (names) doubts.push(hasPage ? `no page of Vite's loads ${names}` : `Vite does not serve ${names}`);
  return { errors, doubts };
}

/** Vite passes plain JavaScript on without parsing it. */
function syntaxErrorsOf({ pathname }: URL, code: string): string[] {
  try {
    if (code.length <= LONGEST_PARSED_CHARS) sucrase().transform(code, { transforms: [], disableESTransforms: true });
    return [];
  } catch (error) {
    return error instanceof SyntaxError ? [`${decode(pathname)}\n${error.message}`] : [];
  }
}

/** Requests the first page and the saved ones. Next does not tell which pages use any other file. */
async function askNext(base: URL, { cwd, paths }: Question, get: Get): Promise<Answer> {
  const routes = new Map<string, string>([['', '']]);
  const others: string[] = [];
  for (const path of paths.filter((one) => existsSync(one)).map((one) => relative(cwd, one))) {
    const [isPage, inApp, inPages] = NEXT_PAGE.exec(path) ?? [];
    const folders = (inApp ?? inPages ?? '').split('/').filter((folder) => !/^$|^\(.*\)$|^@/.test(folder));
    const route = encodePath(folders.map((folder) => (folder.startsWith('[') ? '1' : folder)).join('/'));
    if (isPage) routes.set(route, path);
    else if (SCRIPT.test(path) || OTHER_MODULE.test(path)) others.push(path);
  }
  const [errors, doubts, lasting]: [string[], string[], string[]] = [[], [], []];
  for (const [route, path] of routes) {
    const { status, body } = await get(new URL(route, base), 'text/html');
    const json = status >= 500 && /id="__NEXT_DATA__"[^>]*>(.*?)<\/script>/s.exec(body)?.[1];
    const message: string | undefined = json ? JSON.parse(json).err?.message : undefined;
    // A page that throws may only lack a login, or the record that the made-up address asks for.
    if (message && /Module build failed|Module not found|^\.\/|Syntax Error/.test(message)) errors.push(message);
    else if (status >= 500 && route === '') errors.push(message ?? `GET / was answered with ${status}`);
    else if (status >= 300) doubts.push(`Next answered /${route} with ${status}`);
    if (status >= 500) lasting.push(resolve(cwd, path));
  }
  if (others.length > 0) doubts.push(`Next's first page compiles, but may not use ${listSome(others)}`);
  return { errors, doubts, lasting };
}

function encodePath(path: string): string {
  return encodeURI(path).replace(/[?#]/g, encodeURIComponent);
}

function send(url: URL, accept: string, signal: AbortSignal): ReturnType<Get> {
  return new Promise((done, reject) => {
    // A development server's certificate is its own, and nothing secret is sent.
    const options = {
      headers: { accept },
      agent: false,
      rejectUnauthorized: false,
      signal,
      timeout: ANSWER_TIMEOUT_MS,
    };
    const request = (url.protocol === 'https:' ? https : http)(url, options, (response) => {
      let body = '';
      response.setEncoding('utf8').on('error', reject);
      response.on('data', (text) => (body += body.length < LONGEST_BODY_CHARS ? text : ''));
      response.on('end', () => done({ status: response.statusCode ?? 0, body }));
    });
    request.on('error', reject).on('timeout', () => request.destroy(new Error('no answer')));
    request.end();
  });
}
