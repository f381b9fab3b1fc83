import { lazy } from '../../base/lazy.js';
import { asImport } from '../doubt.js';
import type { Scanner } from '../language.js';

const lezer = lazy<typeof import('@lezer/python')>('@lezer/python');

const DOTTED = String.raw`[\p{ID_Continue}.]+`;
const STATEMENT =
  /\b(?:from(?=[\s.\\])([\p{ID_Continue}. \t]{1,500}?)(?:\\\r?\n\s*)?\bimport\b|import\b)[ \t]*(\([^)]{0,20000}|(?:[^\n;#\\]|\\\r?\n){0,20000})/gu;
// The name, and the package of a relative one. Both are missing where the name is computed.
const LOADER_CALL = new RegExp(
  String.raw`\b(?:import_module|__import__|importorskip)\((?:\s*(?:name\s*=\s*)?['"](${DOTTED})['"]\s*(?:,\s*(?:package\s*=\s*)?['"](${DOTTED})['"]|(?=[,)])))?`,
  'gu',
);
// A mock imports the module of its target.
const PATCH = /\b(?:(?<![\w.])patch|mock(?:er)?\.patch|monkeypatch\.setattr)\(\s*['"](\w+(?:\.\w+)+)['"]/g;
const FRAMEWORK =
  /^(?:django|pytest_django|rest_framework|celery|scrapy|alembic|pyramid|connexion|pluggy|stevedore|hydra|odoo|uvicorn)\b/;
const LOADS_BY_NAME =
  /\b(?:import_string|from_object|from_pyfile|iter_modules|walk_packages|spec_from_file_location|SourceFileLoader|run_path|run_module|entry_points|FlaskGroup|ScriptInfo)\(/;
const CHANGES_PATH = /\b(?:sys\.path\.(?:insert|append|extend)|syspath_prepend)\(/;
const READS =
  /\b(?:open(?:_resource)?|(?:open|read)_(?:text|bytes|binary)|read_csv|pkgutil\.get_data|resource_string|listdir|r?glob|iterdir|load_dotenv|render_template)\(|__file__|\bjinja2\b/;
const PREAMBLE = /^(?:\s*#.*\n)*\s*r?("""|''')[^\\]*?\1/;
const PLUGINS = /^pytest_plugins\b[^=\n]*=\s*([[(][^\])]{0,20000}|.*)/gm;

/** An import is a dotted name, relative if it starts with a dot. `from a import b` is `a.b`, since `b` may be a module. */
export const pythonScanner: Scanner = {
  scan(text) {
    const last = [...text.matchAll(STATEMENT)].at(-1);
    // Imports mostly stand at the top, and the parser is slow. The last line may end inside a string or a block.
    const head = last ? text.slice(0, last.index + last[0].length + Number(last[2]?.startsWith('('))) : '';
    const code = head.replace(PREAMBLE, '');
    // Below the docstring, only a string or a block for the type checker could mislead.
    const isPlain = !/['"]/.test(code.replace(/#.*/g, '')) && !code.includes('TYPE_CHECKING');
    return withSigns(text, isPlain ? namesIn(code) : (statementsIn(`${head}\n`) ?? wholeStatements(text)));
  },

  scanLoosely(text) {
    return withSigns(text, namesIn(text));
  },

  check(text) {
    wholeStatements(text);
  },
};

function wholeStatements(text: string): string[] {
  const names = statementsIn(text);
  if (!names) throw new SyntaxError('not Python');
  return names;
}

/** Undefined if the text does not parse. */
function statementsIn(text: string): string[] | undefined {
  const names: string[] = [];
  let isBroken = false;
  lezer()
    .parser.parse(text)
    .iterate({
      enter({ type, from, to, node }) {
        isBroken ||= type.isError;
        if (type.name === 'ImportStatement') names.push(...namesIn(text.slice(from, to)));
        const condition = type.name === 'Body' && node.prevSibling?.prevSibling?.name === 'if' && node.prevSibling;
        return !(condition && /^(?:\w+\.)?TYPE_CHECKING$/.test(text.slice(condition.from, condition.to)));
      },
    });
  return isBroken ? undefined : names;
}

function namesIn(text: string): string[] {
  return [...text.replace(/#.*/g, '').matchAll(STATEMENT)].flatMap(([, from, list = '']) => {
    const members = list
      .replace(/[(\\]/g, ' ')
      .split(',')
      .flatMap((item) => /^\s*([\p{ID_Continue}.]+)/u.exec(item)?.[1] ?? []);
    if (from === undefined) return members;
    const module = from.replace(/\s/g, '');
    return (members.length === 0 ? ['*'] : members).map((member) => module.replace(/(?<!\.)$/, '.') + member);
  });
}

/** Adds what is loaded by a call, and the doubts. */
function withSigns(text: string, names: string[]): string[] {
  const all = [...names, ...loadedByName(text)];
  const framework = names.map((name) => FRAMEWORK.exec(name)?.[0]).find(Boolean);
  const call = LOADS_BY_NAME.exec(text)?.[0].slice(0, -1);
  if (framework) all.push(asImport('loads', `uses ${framework}, which loads modules by name`));
  if (call) all.push(asImport('loads', `calls ${call}`));
  if (CHANGES_PATH.test(text)) all.push(asImport('requires', 'changes sys.path'));
  if (names.some((name) => /^subprocess\b/.test(name))) all.push(asImport('starts', 'starts other programs'));
  return READS.test(text) ? [...all, asImport('reads', 'reads files')] : all;
}

function loadedByName(text: string): string[] {
  if (!/import_module|__import__|importorskip|pytest_plugins|patch/.test(text)) return [];
  const plugins = [...text.matchAll(PLUGINS)].flatMap(([, list = '']) => [...list.matchAll(/['"]([\w.]+)['"]/g)]);
  return [...text.matchAll(LOADER_CALL), ...text.matchAll(PATCH), ...plugins].map(([call, name, home]) => {
    if (name === undefined)
      return asImport(call.startsWith('import_module') ? 'requires' : 'loads', 'has a computed import');
    const dots = /^\.*/.exec(name)?.[0].length ?? 0;
    return home && dots > 0 ? [...home.split('.').slice(0, 1 - dots || undefined), name.slice(dots)].join('.') : name;
  });
}
