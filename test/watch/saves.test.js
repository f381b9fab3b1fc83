import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { EVERY_CHANGE, observe, onEachSource } from '../support/observe.js';
import { expect, HOLD, need, test, until } from '../support/rig.js';
import { observeSteps, SLOW_WRITE_MS } from './support.js';

const CAT = 'watch: *.js -> cat {path} >> "$LOG"';

const EDITORS = {
  vim: `vim -u NONE -i NONE -N -es -c 'set writebackup backupcopy=no nofsync' -c "s/.*/$N/" -c wq a.js`,
  'sed -i': `sed -i ${process.platform === 'darwin' ? "''" : ''} "s/.*/$N/" a.js`,
  JetBrains: `"$NODE" -e 'fs.writeFileSync("a.js___jb_tmp___", process.env.N + "\\n");
    fs.renameSync("a.js", "a.js___jb_old___"); fs.renameSync("a.js___jb_tmp___", "a.js"); fs.rmSync("a.js___jb_old___")'`,
  Emacs: `ln -s "user@host.1" ".#a.js"; echo $N > "#a.js#"; cp a.js a.js~; echo $N > a.js; rm ".#a.js" "#a.js#"`,
};

onEachSource((flags) => {
  for (const [editor, save] of Object.entries(EDITORS)) {
    test(`a save by ${editor} is one modification, and no temporary name is seen`, async ({ project, skip }) => {
      if (editor === 'vim') need(skip, 'vim');
      const p = project({ 'a.js': '0\n' });
      const spotter = await observeSteps(p, flags, { rules: [EVERY_CHANGE, CAT] });
      for (const N of ['1', '2', '3']) {
        // Less than a removal is held for.
        spotter.clock.allow(40);
        await p.sh(save, { N, NODE: process.execPath });
        expect(await spotter.changes()).toEqual(['modified a.js']);
      }
      expect(p.log()).toEqual(['1', '2', '3']);
    });
  }

  test('a log that is never closed still fires', async ({ project }) => {
    const p = project({ 'a.js': '' });
    await observe(p, flags, { rules: CAT });
    const fd = fs.openSync(p.path('a.js'), 'a');
    p.defer(() => fs.closeSync(fd));
    fs.writeSync(fd, 'line\n');
    expect(await p.logged(1)).toEqual(['line']);
  });

  test('of two writes 1 to 100 ms apart, the last run sees the last', async ({ project }) => {
    const p = project({ 'a.js': '' });
    const spotter = await observe(p, flags, { rules: CAT });
    for (const gapMs of [1, 3, 6, 20, 50, 100]) {
      p.write('a.js', `one ${gapMs}\n`);
      await sleep(gapMs);
      p.write('a.js', `two ${gapMs}\n`);
      await spotter.settle();
      expect(p.log().at(-1)).toBe(`two ${gapMs}`);
    }
  });

  test('three saves during a command make one more run, after it', async ({ project }) => {
    const p = project({ 'a.js': '' });
    const spotter = await observeSteps(p, [...flags, '--debug'], { rules: `${CAT}; ${HOLD}; echo end >> "$LOG"` });
    p.write('a.js', 'first\n');
    spotter.clock.run();
    await p.logged(1);
    for (const text of ['a', 'bb', 'ccc']) {
      const heard = spotter.events('debug').length;
      p.write('a.js', `${text}\n`);
      await spotter.event('debug', heard + 1);
    }
    await p.release();
    await p.release();
    await spotter.settle();
    expect(p.log()).toEqual(['first', 'end', 'ccc', 'end']);
  });

  test('a save during a start command runs afterwards', async ({ project }) => {
    const p = project({ 'a.js': '', '.spotter': `start: echo start >> "$LOG"; ${HOLD}\n${CAT}` });
    p.start(flags);
    await p.logged(1);
    p.write('a.js', 'saved\n');
    await p.release();
    expect(await p.logged(2)).toEqual(['start', 'saved']);
  });

  test('a save before the first scan has reached its folder runs afterwards', async ({ project }) => {
    const p = project(Object.fromEntries(Array.from({ length: 120 }, (_, index) => [`d${index}/a.js`, ''])));
    // Spotter has started once it opens the pipe, and cannot scan before it has read its rules from it.
    await p.sh('mkfifo ../rules');
    p.start([...flags, '../rules']);
    const rules = await fs.promises.open(p.path('../rules'), 'w');
    p.write('d77/a.js', 'early\n');
    await rules.writeFile(CAT);
    await rules.close();
    expect(await p.logged(1)).toEqual(['early']);
  });

  test('three files saved at once all reach the command', async ({ project }) => {
    const p = project({ 'a.js': '', 'b.js': '', 'sub/c.js': '' });
    const spotter = await observeSteps(p, flags, { rules: `watch: *.js -> printf '%s\\n' {paths} >> "$LOG"` });
    for (const path of ['a.js', 'b.js', 'sub/c.js']) p.write(path, 'x');
    await spotter.settle();
    expect(p.log()).toEqual(['a.js', 'b.js', 'sub/c.js']);
  });

  test('a file that is written without end does not starve the rules', async ({ project }) => {
    const p = project({ 'a.js': '', 'noise.txt': '' });
    await observe(p, flags, { rules: 'watch: *.js -> echo {path} >> "$LOG"' });
    const writer = setInterval(() => {
      for (const path of ['noise.txt', 'busy.js']) p.write(path, String(performance.now()));
    }, 10);
    p.defer(() => clearInterval(writer));
    p.write('a.js', 'x');
    await until(() => p.log().includes('a.js'));
    expect(p.log()).not.toContain('noise.txt');
  });

  test('new content under the old mtime runs, as does touch; reading and chmod do not', async ({ project }) => {
    const p = project({ 'a.js': 'old\n' });
    await p.sh('touch -t 202001010000 a.js');
    const spotter = await observeSteps(p, flags, { rules: EVERY_CHANGE });
    await p.sh('cat a.js; chmod 600 a.js');
    expect(await spotter.changes()).toEqual([]);
    // As `cp -p` does it: after the close, a new mtime would be a second change.
    const fd = fs.openSync(p.path('a.js'), 'r+');
    fs.writeSync(fd, 'new\n');
    fs.futimesSync(fd, new Date(2020, 0), new Date(2020, 0));
    fs.closeSync(fd);
    expect(await spotter.changes()).toEqual(['modified a.js']);
    await p.sh('touch a.js');
    expect(await spotter.changes()).toEqual(['modified a.js']);
  });

  for (const place of ['.', '../linked']) {
    test(`a switch of branches in ${place} is one run, after it`, async ({ project, skip }) => {
      need(skip, 'git');
      const p = project();
      const commit = (text) =>
        `for i in $(seq 500); do echo ${text} > f$i.js; done; git add .; git commit -qm ${text}; git branch ${text}`;
      await p.sh(`git init -q; ${commit('one')}; ${commit('two')}; git worktree add -q ../linked two`);
      p.dir = p.path(place);
      // A slow filter makes the switch outlast any quiet period.
      await p.sh(`git config filter.slow.smudge 'sleep 0.3; cat'; echo 'f250.js filter=slow' > .gitattributes`);
      const spotter = await observe(p, flags, { rules: 'watch: *.js -> cat *.js | sort | uniq -c >> "$LOG"' });
      await p.sh('git checkout -q one');
      await spotter.settle();
      expect(p.log().map((line) => line.trim())).toEqual(['500 one']);
    });
  }

  test('a stale index.lock holds nothing up', async ({ project, skip }) => {
    need(skip, 'git');
    const p = project({ 'a.js': '' });
    await p.sh('git init -q; touch -t 202001010000 .git/index.lock .git');
    const spotter = await observe(p, [...flags, '--debug'], { rules: EVERY_CHANGE });
    p.write('a.js', 'x');
    expect(await spotter.changes()).toEqual(['modified a.js']);
    expect(spotter.stdout).not.toContain('waiting for git');
  });

  test('after 20,000 changes while it was stopped, all are reported and none invented', async ({ project }) => {
    const p = project({ 'gone.js': '', 'same.js': '', 'kept.js': '', 'many/first.js': '' });
    const spotter = await observe(p, flags, { rules: EVERY_CHANGE, wholeSaves: false });
    spotter.child.kill('SIGSTOP');
    await p.sh(
      'cd many; seq -f %g.js 20000 | xargs touch; cd ..; rm gone.js; echo x > kept.js; mkdir new; touch new/a.js',
    );
    spotter.child.kill('SIGCONT');
    await spotter.until(() => spotter.events('batch').reduce((sum, { changes }) => sum + changes.length, 0) >= 20_003);
    const expected = Array.from({ length: 20_000 }, (_, index) => `added many/${index + 1}.js`);
    expected.push('removed gone.js', 'modified kept.js', 'added new/a.js');
    expect((await spotter.changes()).sort()).toEqual(expected.sort());
    // One step, since spotter is not held still here, and could see an emptied file before the written one.
    fs.appendFileSync(p.path('new/a.js'), 'x');
    expect(await spotter.changes()).toEqual(['modified new/a.js']);
  });
});

onEachSource(
  (flags) => {
    test('a file written in three pieces runs once, whole', async ({ project }) => {
      const p = project({ 'a.js': '' });
      const spotter = await observeSteps(p, flags, { rules: CAT });
      spotter.clock.allow(SLOW_WRITE_MS);
      await p.sh('{ printf one; sleep 0.5; printf two; sleep 0.5; echo three; } | tee a.js > b.js');
      await spotter.settle();
      expect(p.log()).toEqual(['onetwothree', 'onetwothree']);
    });

    test('a file that is still open does not hold up another', async ({ project }) => {
      const p = project({ 'a.js': '', 'b.js': '' });
      const { clock } = await observeSteps(p, flags, { rules: CAT });
      const fd = fs.openSync(p.path('a.js'), 'w');
      const writer = setInterval(() => fs.writeSync(fd, 'a'), 20);
      p.write('b.js', 'b\n');
      clock.allow(SLOW_WRITE_MS);
      const log = await p.logged(1);
      clearInterval(writer);
      fs.closeSync(fd);
      expect(log).toEqual(['b']);
    });

    test('"accessed" fires on a read, and not on the command\'s own', async ({ project }) => {
      const p = project({ 'a.js': 'text\n' });
      const spotter = await observe(p, flags, { rules: 'watch[accessed]: *.js -> cat {path} >> "$LOG"' });
      p.read('a.js');
      await spotter.settle();
      await spotter.settle();
      expect(p.log()).toEqual(['text']);
    });
  },
  ['inotify'],
);

onEachSource(
  (flags) => {
    test('"accessed" is said not to work', async ({ project }) => {
      const spotter = await observe(project(), flags, { rules: 'watch[accessed]: *.js -> :' });
      expect(spotter.stderr).toContain('"accessed" needs inotify');
    });
  },
  ['chokidar', 'poll'],
);
