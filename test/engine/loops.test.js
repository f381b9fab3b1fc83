import { setTimeout as sleep } from 'node:timers/promises';
import { observe, onEachSource } from '../support/observe.js';
import { expect, test } from '../support/rig.js';

onEachSource((flags) => {
  test('a formatter runs twice, and a later touch still counts', async ({ project }) => {
    const p = project({ 'a.js': '' });
    const rules = 'watch: *.js -> echo run >> "$LOG"; text=$(tr a-z A-Z < {path}); echo "$text" > {path}';
    const spotter = await observe(p, [...flags, '--debug'], { rules });
    p.write('a.js', 'text');
    await spotter.prints('the same content');
    await spotter.settle();
    expect(p.log()).toHaveLength(2);
    await p.sh('touch a.js');
    await p.logged(3);
  });

  const LOOPS = {
    'appends to its own input': [['watch: *.txt -> echo x >> a.txt'], /a\.txt.*-e:1.*"ignore: \/a\.txt"/],
    'feeds another': [['watch: a.txt -> echo x >> b.txt', 'watch: b.txt -> echo x >> a.txt'], /a\.txt.*-e:1, -e:2/],
    'makes a new file each time': [['watch: *.txt -> touch out/$$.txt'], /"ignore: out\/"/],
    'interrupts itself': [['watch[interrupt]: *.txt -> echo x >> a.txt; sleep 100'], /"ignore: \/a\.txt"/],
  };
  for (const [name, [rules, message]] of Object.entries(LOOPS)) {
    test(`a command that ${name} is stopped, and the next save runs`, async ({ project }) => {
      const p = project({ 'a.txt': '', 'b.txt': '', 'out/.keep': '' });
      const spotter = await observe(p, flags, { rules });
      const runs = () => spotter.events('run').filter(({ rule }) => rule.startsWith('-e')).length;
      p.write('a.txt', 'saved');
      expect((await spotter.event('warning')).message).toMatch(message);
      await spotter.settle();
      const count = runs();
      expect(count).toBeLessThanOrEqual(10);
      p.write('a.txt', 'saved again');
      await spotter.until(() => runs() > count);
    });
  }

  test('saves that keep falling into slow commands are not taken for a loop', async ({ project }) => {
    const p = project({ 'a.txt': '' });
    const spotter = await observe(p, [...flags, '--debounce', '0'], {
      rules: 'watch: *.txt -> cat {path} >> "$LOG"; sleep 0.15',
    });
    let count = 0;
    while (p.log().length < 14 && spotter.events('warning').length === 0) {
      p.write('a.txt', `${++count}\n`);
      await sleep(50);
    }
    await spotter.settle();
    expect(spotter.events('warning')).toEqual([]);
    expect(p.log().at(-1)).toBe(String(count));
  });
});
