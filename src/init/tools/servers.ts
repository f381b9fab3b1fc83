import type { Manifest } from '../manifest.js';
import { readCommand, splitAt, textOf, tokenize } from '../shell.js';
import type { Work } from '../task.js';
import { entryOf } from './node.js';

const anyOf = (choices: string[]) => new RegExp(`^(${choices.join('|')})(?![^ =])`);

// These rebuild when any file that the app imports changes, also in another package.
const BUNDLING_SERVER = anyOf([
  '(vite|next|nuxt|parcel)(?! (build|watch|lint|generate|export|optimize|prepare|telemetry))',
  '(astro|react-router|nuxi|vitepress|vuepress|wrangler|storybook|rsbuild|vinxi|svelte-kit) dev|remix vite:dev',
  '(webpack|rspack|ng|vue-cli-service) s(erver?)?|webpack-dev-server|esbuild (.* )?--serve(dir)?',
  '(react-scripts|craco|react-app-rewired|docusaurus) start|gatsby develop',
]);
const OTHER_SERVER = anyOf([
  '(remix|netlify) dev|(mkdocs|jekyll|hugo|rails|bin/rails) s(erver?)?|(@11ty/)?eleventy (.* )?--serve',
  'fastify start|flask run|python3? manage.py runserver|live-server|lite-server|json-server|uvicorn|gunicorn',
]);
// Not in a comment, nor as `this.server.listen(`, which a library may only offer.
const LISTENS = /^(?!\s*(\/\/|\*|this\.)).*(\.listen\(|\b(Bun|Deno)\.serve\(|\bserve\(\s*(\{\s*fetch|app\b))/m;

/** How to tell that a server is ready, and the file that it runs, as far as its command and that file show. */
export function readServer(
  { command, program: given }: Work,
  manifest: Manifest,
): Pick<Work, 'ready' | 'program' | 'ports' | 'followsImports'> {
  const [words = [], other] = splitAt(tokenize(command), ['&&', '||', ';', '&']);
  if (other) return {};
  const { program: tool, args, tail } = readCommand(words, manifest.scripts);
  const text = `${tool} ${textOf(args)}`;
  const followsImports = BUNDLING_SERVER.test(text);
  const isKnown = !tail && (followsImports || OTHER_SERVER.test(text));
  const runsFile = /^(node|tsx|bun|ts-node(-dev|-esm)?|tsnd|node-dev|babel-node)$/.test(tool);
  const file =
    runsFile && args.findLast(({ value }) => /^[^-].*\.[cm]?[jt]s$|^(\.\/)?(dist|build|bin|src)\b/.test(value));
  const program =
    given ?? (/^nest start/.test(text) ? 'src/main.ts' : file && (entryOf(file.value, manifest) ?? `${file.value}.js`));
  // A built program is judged by its source.
  const source = program ? program.replace(/^(dist|build|lib|out)\/(src\/)?/, 'src/') : '';
  const code = program
    ? [program, source, source.replace(/js$/, 'ts')].map((one) => manifest.peek(one)).join('\n')
    : '';
  const listens = LISTENS.test(code);
  const port = new RegExp(` (?:--port${isKnown ? '|-p' : ''})[ =]([1-9]\\d{1,4})(?!\\S)`).exec(text)?.[1];
  const ready = Number(port) < 65536 ? `ready=${port}` : isKnown || listens ? 'ready' : undefined;
  return {
    ready,
    followsImports,
    program: given ?? ((listens && program) || undefined),
    ports: code.match(/(?<=(port|listen).{1,20})\b\d{4,5}\b/gi) ?? [],
  };
}
