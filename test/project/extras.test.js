import { connect } from 'node:net';
import fc from 'fast-check';
import { expect, isAlive, test } from '../support/rig.js';

const SERVER = 'serve: echo $$ >> "$LOG"; exec sleep 1000';

test('whatever a plugin does wrong outside a call, the stack stays up', async ({ project }) => {
  const faults = {
    "setInterval(() => { throw 'a string'; }, 1)": 'goes on: a string',
    'setTimeout(() => { throw Object.create(null); })': 'goes on: a value that has no text',
    "fs.createReadStream('missing')": 'goes on: ENOENT',
    'setTimeout(() => process.exit(1))': 'switched off: it has called process.exit()',
  };
  const p = project({
    '.spotter': `plugin: *.txt -> ./p.mjs\ngroup: api\n${SERVER}`,
    'p.mjs': `import fs from 'node:fs';\nexport default { onChanges() { ${Object.keys(faults).join('; ')}; } };`,
  });
  const spotter = await p.watch();
  const [server] = await p.logged(1);
  p.write('a.txt');
  for (const message of Object.values(faults)) await spotter.prints(message);
  expect((await p.run(['status'])).stdout).toMatch(/api +ready/);
  expect([isAlive(Number(server)), spotter.stderr.match(/a string/g).length]).toEqual([true, 1]);
  expect((await spotter.stop()).code).toBe(0);
});

test('every generated line on the socket gets one reply, and spotter stays up', async ({ project }) => {
  const p = project({ '.spotter': 'watch: *.txt -> true\ngroup: api\nwatch: *.md -> true', 'a.txt': '' });
  const spotter = await p.watch(['--tork']);
  const name = fc.constantFrom(
    ...'test test? fail! stop run status wait restart logs resume spotter __proto__'.split(' '),
  );
  const odd = fc.constantFrom('a.txt', 'api', '', '.', '\0', 'x'.repeat(5000), '\ud800', -1, 1e300, { timeout: {} });
  const value = fc.oneof(odd, odd, fc.jsonValue({ maxDepth: 2 }), fc.constant({ timeout: { toString: 1 } }));
  const json = fc
    .tuple(name, fc.array(value, { maxLength: 3 }))
    .map(([first, rest]) => JSON.stringify([first, ...rest]));
  const line = fc.oneof(
    json,
    json,
    fc.tuple(json, fc.nat(40)).map(([text, length]) => text.slice(0, 1 + length)),
    fc.tuple(name, fc.string({ unit: 'binary' })).map((words) => words.join(' ').replaceAll('\n', '')),
  );
  const lines = [
    ...fc.sample(line, { seed: Number(process.env.FUZZ_SEED ?? 22), numRuns: Number(process.env.FUZZ_RUNS ?? 300) }),
    `["wait",{"timeout":${'['.repeat(100_000)}${']'.repeat(100_000)}}]`,
    `["test",[${'"a",'.repeat(200_000)}"a"]]`,
    'x'.repeat(2_000_000),
  ];
  const socket = connect(p.path('.tork-engine.sock')).setEncoding('utf8');
  socket.end(`["spotter",1]\n${lines.join('\n')}\n`);
  const replies = (await socket.toArray())
    .join('')
    .trimEnd()
    .split('\n')
    .map((text) => JSON.parse(text));
  expect(replies.map(({ to }) => to).sort((a, b) => a - b)).toEqual([...lines, ''].map((_, index) => index));
  const unclear = replies.filter(({ error }) =>
    /Cannot (read|convert)|is not (a function|iterable)|call stack|^The argument/.test(error),
  );
  expect(unclear.map(({ to, error }) => [lines[to - 1].slice(0, 80), error.slice(0, 80)])).toEqual([]);
  expect((await spotter.stop()).code).toBe(0);
});
