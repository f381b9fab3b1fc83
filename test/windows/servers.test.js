import fs from 'node:fs';
import { connect } from 'node:net';
import { expect, NODE_EXE, onWindows, until } from './rig.js';

const SERVER = 'node "$PROGRAMS/server.js"';

const withoutPorts = (lines) => lines.map((line) => line.replace(/ \d+$/, ''));
const portsIn = (lines) => lines.flatMap((line) => /up (\d+)/.exec(line)?.[1] ?? []);

// Wine's process ids are not Linux's, so a process shows that it is alive by its port.
function isOpen(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });
}

onWindows((test) => {
  test('a server gets one Ctrl-C, and its pipeline passes on its last words', async ({ project }) => {
    const p = project({ '.spotter': `serve[grace=30s]: a -> ${SERVER} app | node "$PROGRAMS/upper.js"`, a: '' });
    const spotter = await p.watch();
    await spotter.prints('APP IS LISTENING');
    p.write('a', '1');
    expect(withoutPorts(await p.logged(4))).toEqual(['app up', 'app asked', 'app done', 'app up']);
    expect(spotter.stdout).toContain('LAST WORDS');
  });

  test('each server of a pipeline gets its Ctrl-C', async ({ project }) => {
    const p = project({ '.spotter': `serve[grace=30s]: a -> ${SERVER} a | ${SERVER} b`, a: '' });
    const spotter = await p.watch();
    await p.logged(2);
    await p.run(['remote', 'quit']);
    await spotter.ended();
    expect(p.log().slice(2)).toEqual(['a asked', 'a done', 'b asked', 'b done']);
  });

  test('a stubborn server is ended after its grace period, with its detached helper', async ({ project }) => {
    // The grace period includes the start of the program that presses Ctrl-C.
    const p = project({
      '.spotter': `serve[grace=12s]: a -> cd . && echo go && ${SERVER} app stubborn helper && echo never`,
      a: '',
    });
    const spotter = await p.watch(['--json']);
    const ports = portsIn(await p.logged(2));
    await p.run(['remote', 'quit']);
    expect((await spotter.ended()).code).toBe(0);
    expect(p.log().slice(2)).toEqual(['app asked']);
    expect(spotter.events('server').at(-1)).toMatchObject({ state: 'stopped', signal: 'SIGKILL' });
    expect(spotter.events('server')[0].pid).toBeGreaterThan(0);
    expect(spotter.events('output').reduce((all, { text }) => all + text, '')).toBe('go\napp is listening\n');
    expect(await Promise.all(ports.map(isOpen))).toEqual([false, false]);
  });

  test('nothing is left when spotter is killed, and the next one takes its place', async ({ project }) => {
    const p = project({ '.spotter': `serve: a -> ${SERVER} app helper`, a: '' });
    const spotter = await p.watch();
    const ports = portsIn(await p.logged(2));
    expect(await Promise.all(ports.map(isOpen))).toEqual([true, true]);
    await spotter.stop('SIGKILL');
    for (const port of ports) await until(async () => !(await isOpen(port)));

    const next = await p.watch(['-e', 'watch: a -> true']);
    await p.run(['remote', 'quit']);
    expect(await next.ended()).toMatchObject({ code: 0, stderr: expect.not.stringContaining('warning') });
  });

  test.for(['msedge', 'watchman'])('a browser or a shared daemon stays: %s', async (name, { project }) => {
    const open = `child_process.spawn('../${name}.exe', [process.env.PROGRAMS + '/server.js', 'browser'], { detached: true, stdio: 'ignore' })`;
    const p = project({ '.spotter': `serve: a -> node -e "${open}.unref()"; ${SERVER} app helper` });
    fs.copyFileSync(NODE_EXE, p.path(`../${name}.exe`));
    const spotter = await p.watch();
    const ports = portsIn((await p.logged(3)).sort());
    await p.run(['remote', 'quit']);
    await spotter.ended();
    expect(await Promise.all(ports.map(isOpen))).toEqual([false, true, false]);
    await fetch(`http://127.0.0.1:${ports[1]}/quit`);
  });

  test("Git's programs can append to a file, and the next step finds all of it", async ({ project }) => {
    const print = (letter) => `node "$PROGRAMS/like-msys.cjs" ${letter} >> all.log 2>&1`;
    const p = project({ '.spotter': `watch: a -> ${print('x')} && echo end >> all.log`, a: '', 'all.log': 'old\n' });
    expect((await p.run(['run'])).code).toBe(0);
    expect(p.read('all.log').replace('x'.repeat(100_000), 'X')).toBe('old\nX\nend\n');
  });

  test('a timeout ends a chain in the middle', async ({ project }) => {
    const p = project({ '.spotter': 'watch[timeout=100ms]: a -> sleep 99; echo never', a: '' });
    const spotter = p.start(['run', '--json']);
    await spotter.ended();
    expect(spotter.events('result')).toMatchObject([{ outcome: 'timeout' }]);
    expect(spotter.events('output')).toEqual([]);
  });
});
