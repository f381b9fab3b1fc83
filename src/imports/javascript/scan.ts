import { lazy } from '../../base/lazy.js';
import type { Scanner } from '../language.js';
import { COMPUTED, COMPUTED_REQUIRE, signsIn } from './signs.js';

const lexer = lazy<typeof import('es-module-lexer')>('es-module-lexer');
const sucrase = lazy<typeof import('sucrase')>('sucrase');

/** `types` is `import { type A } from`, which loads the module only under some settings of the compiler. */
export type Manner = 'import' | 'require' | 'mock' | 'types' | 'erased' | 'doubt';

const LOADER = String.raw`require|(?:jest|vi)\s*\.\s*(?:(?:require|import)(?:Actual|Mock)|createMockFromModule|mock|doMock)`;
// The lexer knows TypeScript's `import a = require()` by itself, and would take one after `...` for a method.
const LOADER_CALL = new RegExp(
  String.raw`(?:\.\.\.)?\b(?:${LOADER})(?:<[^\n]{1,200}?>)?(?=\s*\()(?<!\bimport +(?:type +)?[\w$]+ *=\s*require)`,
  'g',
);
const LIKE_AN_IMPORT = new RegExp(
  String.raw`\b(from|import|${LOADER})(?:<[^\n]{1,200}?>)?(?:[\s(]|/\*[^*]{0,200}\*/|//[^\n]{0,200}\n){0,200}(['"\x60])([^'"\x60\n]{1,1024})\2`,
  'g',
);
const FOLDER = String.raw`(?:__dirname|import\.meta\.dirname)`;
const TEXT = String.raw`['"][^'"\n]+['"]`;
const ONLY_TYPES = /^(?:import|export)\s*\{(?:\s*type\s+[\w$]+(?:\s+as\s+[\w$]+)?\s*(?:,|(?=\})))+\s*\}/;
const TYPESCRIPT = /\.[cm]?tsx?$/;
// A constant path in another spelling: `require(__dirname + '/a')`, and the file of a worker.
const BESIDE = new RegExp(
  String.raw`\b(?:require|import|fork|Worker)\(\s*(?:(?:\w+\.)?(?:join|resolve)\(\s*${FOLDER}((?:\s*,\s*${TEXT})+)\s*\)|${FOLDER}\s*\+\s*(${TEXT})\s*[,)]|\x60\$\{${FOLDER}\}([^$\x60\n]+)\x60|(?:new\s+URL|require\.resolve)\(\s*((?=.\.)${TEXT})\s*[,)])`,
  'g',
);
// The parts of a component may stand in other files, and its styles may load others.
const PART = /<(?:script|style|template)\b[^>]*\ssrc=["']([.@][^"']+)|@(?:use|forward)\s+["']([.@][^"']+)/g;
const LIKE_COMPUTED = /(?<![\w$.])(?:require|import)\((?!\s*(?:\)|\/\*|(['"`])[^'"`$]*\1\s*[,)]))/;
const COMPONENT = /\.(?:vue|svelte|astro)$/;

/** An import is its manner, a space and its specifier. */
export const javascriptScanner: Scanner = {
  scan(text, path) {
    if (COMPONENT.test(path)) return [...this.scanLoosely(text), ...partsOf(text)];
    const mayHaveJsx = !/\.[cm]?ts$/.test(path) && /<\/|\/>/.test(text);
    const found = mayHaveJsx ? (lexHead(text, path) ?? lex(withoutJsx(text, path), path)) : lex(text, path);
    const named = found.flatMap(([manner, specifier]) =>
      manner === 'erased' ? [] : manner === 'doubt' ? specifier : `${manner} ${specifier}`,
    );
    return [...named, ...(/dirname|Worker|\.resolve\(/.test(text) ? besideIn(text) : []), ...signsIn(text, named)];
  },

  scanLoosely(text) {
    const named = [...text.matchAll(LIKE_AN_IMPORT)].map(([, word = '', , name]) => `${mannerOf(word)} ${name}`);
    return [...named, ...(LIKE_COMPUTED.test(text) ? [COMPUTED] : []), ...signsIn(text, named)];
  },

  check(text, path) {
    if (!COMPONENT.test(path)) withoutJsx(text, path);
  },
};

function besideIn(text: string): string[] {
  return [...text.matchAll(BESIDE)].map(([, ...spellings]) => {
    const parts = spellings.join('').replace(/['"]/g, '').split(',');
    return `require ./${parts.flatMap((part) => part.trim() || []).join('/')}`;
  });
}

function partsOf(component: string): string[] {
  return [...component.matchAll(PART)].flatMap(([, file, sheet = '']) => {
    if (file) return `import ${file}`;
    const name = /\.s?[ac]ss$/.test(sheet) ? sheet : `${sheet}.scss`;
    return [name, name.replace(/(?<=\/)(?=[^/]+$)/, '_')].map((one) => `import ${one}`);
  });
}

function lex(text: string, path: string): [Manner, string][] {
  // The lexer knows no `require`, so each call is shown to it as an `import()` of the same length.
  const [imports] = lexer().parse(text.replace(LOADER_CALL, (call) => 'import'.padEnd(call.length)));
  return imports.flatMap((found): [Manner, string][] => {
    if (found.type === 'import-meta') return [];
    if (found.type === 'dynamic' && (found.glob || !found.specifier)) {
      const call = text.slice(found.importStart, found.importEnd);
      return call.search(BESIDE) === 0 ? [] : [['doubt', call.startsWith('require') ? COMPUTED_REQUIRE : COMPUTED]];
    }
    if (!found.specifier) return [];
    const statement = text.slice(found.importStart, found.start);
    if (found.type !== 'dynamic') {
      const isErased = found.typeOnly || /^import\s+typeof\s/.test(statement);
      const manner = ONLY_TYPES.test(statement) ? 'types' : /=\s*require\b/.test(statement) ? 'require' : 'import';
      return [[isErased ? 'erased' : manner, found.specifier]];
    }
    const isType = found.probablyTypeOnly && statement.startsWith('import') && TYPESCRIPT.test(path);
    return [[isType ? 'erased' : mannerOf(statement), found.specifier]];
  });
}

/** JSX misleads the lexer, and removing it takes ten times as long. But mostly all imports stand above it. */
function lexHead(text: string, path: string): [Manner, string][] | undefined {
  if (LIKE_COMPUTED.test(text)) return undefined;
  const candidates = [...text.matchAll(LIKE_AN_IMPORT)];
  const last = candidates.at(-1);
  const end = last ? text.indexOf('\n', last.index + last[0].length) : 0;
  try {
    const found = lex(end < 0 ? text : text.slice(0, end), path);
    return found.length === candidates.length ? found : undefined;
  } catch {
    return undefined;
  }
}

function withoutJsx(text: string, path: string): string {
  const types = TYPESCRIPT.test(path) ? 'typescript' : 'flow';
  return sucrase().transform(text, {
    transforms: /\.[cm]?ts$/.test(path) ? [types] : [types, 'jsx'],
    keepUnusedImports: true,
    disableESTransforms: true,
    production: true,
  }).code;
}

function mannerOf(words: string): Manner {
  if (/^(?:jest|vi)\s*\.\s*(?:mock|doMock)\b/.test(words)) return 'mock';
  return /^\.*(?:require|jest)/.test(words) ? 'require' : 'import';
}
