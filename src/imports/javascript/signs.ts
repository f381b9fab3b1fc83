import { asImport } from '../doubt.js';

const LOADS_BY_NAME =
  /^(?:@fastify\/autoload|fastify-(?:autoload|cli)|require-(?:all|dir|directory|glob)|requireindex|import-(?:fresh|modules)|auto-?load(?:er)?|consign|express-(?:load|enrouten|file-routing|openapi)|awilix|typeorm|@nestjs\/typeorm|@mikro-orm\/core|sequelize-typescript|routing-controllers|knex|umzug|config|next|nuxt|@nuxt\/test-utils|egg(?:-mock)?|sails|@adonisjs\/core|moleculer|proxyquire|rewire|esmock|jiti|piscina|tinypool|workerpool)(?=$|\/(?:helper|runtime|e2e))/;
const STARTS = /^(?:(?:node:)?child_process|execa|tinyexec|cross-spawn|nano-spawn|shelljs|zx)$/;
const READS =
  /\b(?:readFile|readdir|readJson|createReadStream|loadEnvFile|glob)(?:Sync)?\s*\(|\b__dirname\b|\bimport\.meta\.(?:dirname|url)\b|['"]dotenv\b/;
const LOADS_IN_CODE = /\brequire\.context\s*\(|\bcreateRequire\([^()]*\)\(|\bnew Worker\(\s*[\w$.]+\s*[,)]/;
// Vite's own rule: the patterns are literals.
const GLOB = /\bimport\.meta\.glob(?:Eager)?(?:<[^\n]{1,200}?>)?\(\s*(\[[^\]]*\]|(['"`]).*?\2)/g;
const JSX_SOURCE = /@jsxImportSource\s+([^\s*]+)/;
// The path starts at the runner's root, not at the test.
const ENVIRONMENT = /@(?:jest|vitest)-environment\s+(?:\.|<rootDir>)(\/[^\s*]+)/;

export const COMPUTED = asImport('loads', 'has a computed import');
export const COMPUTED_REQUIRE = asImport('requires', 'has a computed import');

/** What a module uses beside the `imports` that it spells out: globs, a JSX runtime, an environment, and doubts. */
export function signsIn(text: string, imports: string[]): string[] {
  const signs = imports.flatMap((one) => {
    const specifier = one.slice(one.indexOf(' ') + 1);
    if (STARTS.test(specifier)) return asImport('starts', 'starts other programs');
    return LOADS_BY_NAME.test(specifier) ? asImport('loads', `uses ${specifier}, which loads modules by name`) : [];
  });
  if (READS.test(text)) signs.push(asImport('reads', 'reads files'));
  if (LOADS_IN_CODE.test(text)) signs.push(COMPUTED);
  for (const [, list = ''] of text.matchAll(GLOB)) {
    signs.push(`glob ${[...list.matchAll(/(['"`])(.+?)\1/g)].map(([, , pattern]) => pattern).join('\n')}`);
  }
  const environment = ENVIRONMENT.exec(text)?.[1];
  if (environment) signs.push(`maybe ${environment}`);
  const source = JSX_SOURCE.exec(text)?.[1];
  return source ? [...signs, ...jsxRuntimesOf(source)] : signs;
}

/** A compiler imports one of the two, so neither has to exist. */
export function jsxRuntimesOf(source: string): string[] {
  return [`maybe ${source}/jsx-runtime`, `maybe ${source}/jsx-dev-runtime`];
}
