import { expect, onWindows } from './rig.js';

onWindows((test) => {
  test('--detach, a second spotter, logs and stop', async ({ project }) => {
    const server = `node -e "console.log('on', process.env.PORT); setInterval(() => {}, 1000)"`;
    const p = project({ '.spotter': `group[port=3000]: db\nserve[ready="on"]: ${server}\nstop: echo stop>> "$LOG"` });
    expect(await p.run(['--detach'])).toMatchObject({ code: 0, stderr: expect.stringContaining('in the background') });
    const second = await p.watch();
    await second.prints('db | on 3000');
    expect((await p.run(['logs', '-n', '1'])).stdout).toBe('on 3000\n');
    expect((await p.run(['stop'])).code).toBe(0);
    expect(await second.ended()).toMatchObject({ code: 0, stderr: expect.stringContaining('attaches') });
    expect(p.log().map((line) => line.trim())).toEqual(['stop']);
  });
});
