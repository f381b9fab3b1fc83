import { fileURLToPath } from 'node:url';
import { basename, dirname, join, resolve, upwards } from '../base/paths.js';
import { readIfThere } from '../base/read.js';
import { Problem } from '../directives/diagnostic.js';
import { STAND_IN } from './protocol.js';
import { type Cook, scriptIndex } from './recipe.js';

const TAKES_VALUE =
  /^(-[rC]|--(require|import|conditions|(experimental-)?loader|env-file(-if-exists)?|title|tsconfig|disable-warning|redirect-warnings|unhandled-rejections|dns-result-order|input-type|test-(reporter(-destination)?|(name|skip)-pattern)|experimental-(config-file|default-type)))$/;
const RUNS_NO_SCRIPT = /^(-[epcivh]*|--(eval|print|check|interactive|run|version|help|prof-process)(=.*)?)$/;
const LAUNCHER =
  /^(npm|npx|pnpm|pnpx|yarn|corepack|nodemon|ts-node-dev|tsnd|cross-env|dotenv|env-cmd|concurrently|babel-node)$/;
const SHIM = /^\s*exec "?(\$\w+\/)?node(\.exe)?"?\s/m;
const DIRECTLY = 'write the command that it runs, as in "node src/main.js"';

/** For `node` itself, a script that names it in its `#!` line, and a package manager's shim for one. */
export const forNode: Cook = ({ fixed, next, cwd, env, sample }, head) => {
  const name = basename(fixed[0] ?? '').replace(/\.(exe|cmd)$/i, '');
  // tsx takes the options of node, and hands the gate on to the node that it starts.
  const isNode = /^(node(js)?|tsx)$/.test(name);
  const isShim = head?.path.includes('/node_modules/.bin/') && SHIM.test(head.text);
  if (name === 'tsx' && fixed[1] === 'watch')
    return new Problem('"tsx watch" restarts the program itself', 'remove "watch"');
  if (LAUNCHER.test(name)) return new Problem(`${name} runs the program in another process`, DIRECTLY);
  if (!isNode && !isShim && !/^#!.*\bnode(js)?\b/.test(head?.text ?? '')) return undefined;

  const at = isNode ? scriptIndex(fixed, TAKES_VALUE) : 0;
  const options = [...fixed.slice(1, at), ...(env.NODE_OPTIONS?.split(/\s+/) ?? []).filter(Boolean)];
  const problem = obstacleAmong(options);
  if (problem) return problem;
  const takesScript = at >= fixed.length;
  if (takesScript && (at > fixed.length || next === undefined || next.startsWith('-'))) {
    return new Problem(
      'the options of node are not all known in advance, or it has no script',
      'put placeholders after its options',
    );
  }
  const script = isNode ? fixed[at] : head?.path;
  const own = script && !resolve(cwd, script).includes('/node_modules/') ? resolve(cwd, script) : undefined;
  const gate = fileURLToPath(new URL('gate.cjs', import.meta.url));
  return {
    argv: next === undefined ? fixed : [...fixed, STAND_IN],
    env: {
      NODE_OPTIONS: `--require ${JSON.stringify(gate)}${env.NODE_OPTIONS === undefined ? '' : ` ${env.NODE_OPTIONS}`}`,
    },
    program: own ?? sample ?? '',
    kind: isModule(own ?? sample ?? join(cwd, 'index.js'), /\b(tsx|ts-node)\b/.test(fixed.slice(0, at || 1).join(' ')))
      ? 'module'
      : 'commonjs',
    files: options.flatMap((word, index) => {
      const [, option, value = options[index + 1]] =
        /^(--env-file[\w-]*|--tsconfig|--experimental-config-file)(?:=(.*))?$/.exec(word) ?? [];
      return option && value ? resolve(cwd, value) : [];
    }),
    takesScript,
  };
};

/** Whether a command is Node with no code that runs before the script, so that its spare does nothing at all. */
export function isBareNode(command: string, nodeOptions = ''): boolean {
  const line = `${command} ${nodeOptions}`;
  return /^(\w+=\S* +)*node /.test(line) && !/(?<![\w-])(-r|--(require|import|(experimental-)?loader))\b/.test(line);
}

function obstacleAmong(options: string[]): Problem | undefined {
  for (const option of options) {
    if (option === '--test')
      return new Problem(
        '"node --test" runs each file in another process',
        'write "node {path}", which runs the same tests',
      );
    if (/^--watch/.test(option))
      return new Problem('"node --watch" runs the program in another process', 'remove "--watch"');
    if (/^--inspect/.test(option))
      return new Problem("a spare would take the debugger's port", 'remove "preload" while you debug');
    if (RUNS_NO_SCRIPT.test(option)) return new Problem(`"node ${option}" runs no script`, DIRECTLY);
  }
  return undefined;
}

/** As Node decides it: by the extension, the nearest package.json, or else the syntax, which a compiler ignores. */
function isModule(path: string, isCompiled: boolean): boolean {
  if (/\.[cm][jt]s$/.test(path)) return /\.m.s$/.test(path);
  const manifest = upwards(dirname(path))
    .map((folder) => readIfThere(join(folder, 'package.json')))
    .find(Boolean);
  const type = /"type"\s*:\s*"(module|commonjs)"/.exec(manifest ?? '')?.[1];
  return type ? type === 'module' : !isCompiled && /^(import\s*[\w{*'"]|export\s)/m.test(readIfThere(path));
}
