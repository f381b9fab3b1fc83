import { CLI } from '../support/rig.js';
import { openTerminal } from '../support/terminal.js';
import { expect, NATIVE, onWindows, windowsPath } from './rig.js';

const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/** Wine makes a Windows console of the terminal that it is started on. */
async function startOnTerminal(p, skip) {
  if (NATIVE) skip('needs tmux');
  const variables = Object.entries(p.windowsEnv).map(([name, value]) => `${name}=${value}`);
  p.write('../start', `exec env ${[...variables, ...p.nodeCommand, windowsPath(CLI)].map(quoted).join(' ')}`);
  const terminal = await openTerminal(p, skip);
  await terminal.type('sh ../start; echo "status $?"');
  await terminal.shows('watching');
  return terminal;
}

onWindows((test) => {
  test('keys work on a console, a command can read it, and Ctrl-C stops the server', async ({ project, skip }) => {
    const ask = `node -e "console.log('name?'); process.stdin.once('data', (d) => { console.log('hello ' + d); process.exit() })"`;
    const p = project({
      '.spotter': `watch: a -> ${ask}\nserve[grace=60s]: b -> node "$PROGRAMS/server.js" café`,
      a: '',
    });
    const terminal = await startOnTerminal(p, skip);
    await terminal.shows('café is listening');
    await terminal.press('h');
    await terminal.shows('rerun the failures');
    p.write('a', '1');
    await terminal.shows(/^name\?/m);
    await terminal.type('Ada');
    await terminal.shows('hello Ada');
    await terminal.shows('✓ passed');
    await terminal.press('C-c');
    await terminal.shows('status 0');
    expect(p.log().slice(1)).toEqual(['café asked', 'café done']);
  });

  test("a group's server is asked for colour, and can be handed the keyboard", async ({ project, skip }) => {
    const command = 'node -p "\'colour \' + process.env.FORCE_COLOR" && node "$PROGRAMS/upper.js"';
    const p = project({ '.spotter': `group: repl\n serve: ${command}` });
    const terminal = await startOnTerminal(p, skip);
    await terminal.shows(/repl.*colour 1/);
    await terminal.press('a');
    await terminal.shows('the keyboard goes to');
    await terminal.press('h', 'x', 'BSpace', 'i', 'Enter');
    await terminal.shows('HI');
    await terminal.press('C-]');
    await terminal.shows("the keyboard is spotter's again");
    await terminal.shows('the status line does not work under Wine');
    await terminal.press('1');
    await terminal.shows(/only repl.*colour 1/s);
    await terminal.press('q');
    await terminal.shows('status 0');
  });
});
