/**
 * A tool that watches by itself. The expressions are tried on single lines, without colours or a runner's label. In
 * those for rounds, a first group names the part that the line is about, for a tool that builds its parts separately.
 */
export interface Tool {
  name: string;
  /** Printed only in watch mode. Other lines count only with this proof, or with the `command`. */
  proof?: RegExp;
  /** A command that starts the tool in watch mode. */
  command?: RegExp;
  /** A round begins. Without this or `started`, each result is a round of its own. */
  busy?: RegExp;
  /** A program has been started, which has passed until it fails. */
  started?: RegExp;
  passed?: RegExp;
  failed?: RegExp;
  /** The longest that the tool's own timers let pass between a save and the round. */
  reactMs: number;
  /** How much longer the tool may take for a file that comes or goes. `relisting.ts` says when. */
  relistMs?: number;
  /** How long the tool needs to see a second change to a file that it has just built, if it polls. */
  pollMs?: number;
  /** Whether the tool runs a program after each round, or the commands with which it does. */
  restarts?: true | RegExp;
  /** That program has crashed, for a tool that does not say so itself. */
  crashed?: RegExp;
  /** The first round prints nothing, so the command alone identifies the tool. */
  startsSilently?: true;
  /** Printed once by each copy of the tool, which shows when two share the output. */
  once?: RegExp;
  /** The result is a round's last line, and no other round follows unless a file changes. */
  endsWithResult?: true;
  /** With this command or in this part, a TypeScript file that is saved during a round may stay at its old version. */
  losesSaves?: { command?: RegExp; part?: string; restartHelps: boolean };
  /** The part of this name watches each file by itself, and may hear no more of one that an editor has replaced. */
  losesFiles?: string;
  /** The tool may stay deaf to the files of a folder that has been removed and made again. */
  losesFolders?: true;
  /** The tool is a server, such as tests start too. */
  serves?: true;
  /** The tool compiles on request, and is asked in this way at the address that it prints. */
  asked?: 'vite' | 'next';
}

/** The `busy`, `passed` and `failed` options of a rule. */
export interface Texts {
  busy?: string;
  passed?: string;
  failed?: string;
}

const NODE_CRASH = /^Node\.js v\d+\.\d+\.\d+$/;
// As "[9:41:07 AM] " or "9:41:07 AM - ", in the user's locale.
const TSC_TIME = String.raw`^\S{0,3} ?\d+[:.]\d\d[:.]\d\d.{0,6}?(?:\]| -) `;

const watching = (program: string, flags = '-w|--watch') =>
  new RegExp(String.raw`(?<![\w-])(?:${program})(?:\.[cm]?js)?(?= )[^&|;"'\n]* (?:${flags})(?![\w-]|[= ]false)`);

/** A program that serves unless it is given another subcommand. Its bare name counts only where a command begins. */
const devServer = (program: string, subcommands: string) =>
  new RegExp(
    String.raw`(?<![\w-])${program} (?:${subcommands})(?![\w:-])|(?:^|[;&|"'(]|\b(?:npx|exec|yarn|pnpm|bunx)|=\S*) *(?:\S*/)?${program}(?: +-(?![^&|;\n]* (?:build|preview|start)\b)| *(?:$|["'&|;]))`,
    'm',
  );

export const TOOLS: Tool[] = [
  {
    // Also Nest, vue-tsc and tsc-watch.
    name: 'tsc',
    proof: /Starting compilation in watch mode/,
    command: new RegExp(`${watching('tsc|tsgo|vue-tsc|nest').source}|\\btsc-watch\\b`),
    busy: new RegExp(`${TSC_TIME}(?:Starting compilation in watch mode|File change detected)`),
    passed: new RegExp(`${TSC_TIME}Found 0 errors\\. Watching`),
    failed: new RegExp(`${TSC_TIME}Found [1-9]\\d* errors?\\. Watching`),
    reactMs: 250,
    relistMs: 1000,
    losesFolders: true,
    restarts: /\bnest start\b|\btsc-watch\b/,
    crashed: new RegExp(`${NODE_CRASH.source}|^\\[Nest\\] .* ERROR \\[ExceptionHandler\\]`),
    once: /Starting compilation in watch mode/,
    endsWithResult: true,
    // `tsc -b` takes a source for built if the outputs are newer.
    losesSaves: { command: /\btsc\b[^&|;\n]* (?:-b|--build)\b/, restartHelps: false },
  },
  {
    name: 'esbuild',
    proof: /\[watch\] build (?:finished|started)/,
    command: watching('esbuild', '--watch'),
    busy: /^\[watch\] build started/,
    passed: /^\[watch\] build finished/,
    failed: /^[✘X] \[ERROR\] /,
    // esbuild polls in random order, and one pass over a large project takes 2 s. A file can be first, then last.
    reactMs: 4100,
    pollMs: 100,
    once: /build finished, watching/,
  },
  {
    name: 'tsup',
    proof: /CLI +Running in watch mode/,
    command: watching('tsup|tsup-node', '--watch'),
    busy: /^ ?([A-Z]{3,4}) +Build start$/,
    passed: /^ ?([A-Z]{3,4}) +\S+ Build success in /,
    failed: /^ ?([A-Z]{3,4}) +Build (?:failed|error)$/,
    reactMs: 250,
    restarts: /--onSuccess/,
    losesSaves: { part: 'DTS', restartHelps: true },
    losesFiles: 'DTS',
    crashed: NODE_CRASH,
  },
  {
    name: 'Rollup',
    proof: /rollup v\d+\.\d+\.\d+$|\d\] waiting for changes\.\.\./m,
    command: watching('rollup', '-c?wc?|--watch'),
    busy: /^bundles (.+ → .+)\.\.\.$/,
    passed: /^created .+ in \d/,
    failed: /^\[!\] /,
    reactMs: 150,
  },
  {
    // Only the command tells `webpack --watch` from a single build.
    name: 'webpack',
    proof: /\[webpack-dev-server\] Project is running/,
    serves: true,
    command: new RegExp(`${watching('webpack|webpack-cli|nest', '-w|--watch|watch|serve').source}|webpack-dev-server`),
    passed: /^(?:(\S+) \()?webpack [\d.]+\)? compiled (?:successfully|with \d+ warnings?(?: in|$))/,
    failed: /^(?:(\S+) \()?webpack [\d.]+\)? compiled with \d+ errors?/,
    reactMs: 250,
  },
  {
    name: 'Sass',
    proof: /Sass is watching for changes/,
    command: watching('sass'),
    passed: /^(?:\[[\d :-]+\] )?Compiled (.+\.(?:s[ac]|c)ss) to .+\.$/,
    // The last line of an error. That of a warning is indented further.
    failed: /^ {2}(\S.*?) \d+:\d+ +root stylesheet$/,
    reactMs: 200,
  },
  {
    name: 'Eleventy',
    proof: /\[11ty\] Watching…/,
    command: watching('eleventy', '--watch|--serve'),
    // "File deleted" begins no round.
    busy: /^\[11ty\] (?:File (?:changed|added): (?!.*\(skips build\))|You saved while Eleventy was running)/,
    passed: /^\[11ty\] (?:Watching…|(?:Copied \d+ (?:files? \/ )?)?Wrote \d+ )/,
    failed: /^\[11ty\] (?:Problem writing Eleventy templates|Eleventy .*[Ee]rror)/,
    reactMs: 300,
  },
  {
    name: 'vite build',
    proof: /watching for file changes\.\.\./,
    command: watching('vite build'),
    busy: /^build started\.\.\.$/,
    passed: /^built in \d+ms\.$/,
    // Before Vite 8 an error has no heading, and the round ends as not checked.
    failed: /^Build failed with \d+ errors?/,
    reactMs: 150,
    losesFolders: true,
  },
  {
    // The lines are about its configuration. Errors in modules come with the answers.
    name: 'Vite',
    proof: /VITE v\d\S* +ready in/,
    command: new RegExp(`${devServer('vite', 'dev|serve').source}|\\breact-router dev\\b`, 'm'),
    serves: true,
    busy: /^.{0,16}\[vite\] .* changed, restarting server/,
    // React Router prints only the address.
    passed: /^ *(?:(?:ROLLDOWN-)?VITE v\d|➜ +Local:)|^.{0,16}\[vite\] server restarted/,
    failed: /^.{0,16}\[vite\] server restart failed/,
    reactMs: 100,
    asked: 'vite',
  },
  {
    // `next start` prints the same lines, so only the command tells.
    name: 'Next',
    command: devServer('next', 'dev'),
    serves: true,
    busy: /^ ?⚠ Found a change in next\.config/,
    // The second form is from before Next 13.5.
    passed: /^ ?✓ Ready in \d|^(?:ready -|- ready) started server on /,
    reactMs: 100,
    asked: 'next',
  },
  {
    name: 'nodemon',
    proof: /\[nodemon\] (?:watching path|starting `)/,
    busy: /^\[nodemon\] restarting due to changes/,
    started: /^\[nodemon\] starting `/,
    failed: /^\[nodemon\] app crashed/,
    reactMs: 200,
    restarts: true,
    serves: true,
  },
  {
    name: 'node --watch',
    command:
      /\b(?:node|tsx)(?![^&|;\n]* --test\b)(?: +(?:(?:-r|--require|--import|--loader|--env-file) +[^-\s]|-)\S*)*? +--watch\b/,
    busy: /^Waiting for graceful termination/,
    started: /^Restarting '/,
    failed: /^Failed running '/,
    // 200 ms for more changes, and 500 ms before it says that the program is slow to end.
    reactMs: 700,
    losesFiles: '',
    restarts: true,
    startsSilently: true,
  },
  {
    name: 'tsx watch',
    command: /\btsx watch\b/,
    started: /^.{0,16}\[tsx\] .*(?:Restarting|Rerunning)\.\.\.$/,
    reactMs: 200,
    restarts: true,
    crashed: NODE_CRASH,
    startsSilently: true,
  },
];

/** Whether a command, with its package scripts expanded, starts a tool that watches by itself. */
export function namesTool(command: string): boolean {
  return TOOLS.some((tool) => tool.command?.test(command));
}

/** The tool that a rule's own texts describe. Without `passed`, a round passes unless it prints `failed`. */
export function toolFromTexts({ busy, passed, failed }: Texts): Tool {
  const literal = (text: string) => text.replace(/[^\w ]/g, (char) => (char < '\x7f' ? `\\${char}` : char));
  // With passed="0 errors" and failed="errors", the longer text decides.
  const find = (text?: string) => {
    const longer = [busy, passed, failed].filter((other) => text && other !== text && other?.includes(text));
    return text
      ? new RegExp(`^${longer.map((other = '') => `(?!.*${literal(other)})`).join('')}.*${literal(text)}`)
      : undefined;
  };
  const begin = passed ? { busy: find(busy) } : { started: find(busy) };
  return { name: 'the command', command: /^/, ...begin, passed: find(passed), failed: find(failed), reactMs: 700 };
}
