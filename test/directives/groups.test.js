import { parse } from '../../src/index.ts';
import { expect, test } from '../support/rig.js';

test.for([
  ['group:', '1:7: nothing after "group:"', 'group: api'],
  ['group: my api', '1:8: "my api" cannot be a group\'s name', 'one word'],
  ['group: a\ngroup: a', '2:8: there is a group "a" already', '.spotter:1'],
  ['group[neds=b]: a', '1:7: unknown option "neds"', 'did you mean "needs"?'],
  ['group: b\ngroup: c\ngroup[after=b, c]: a', '3:16: unknown option "c"', 'with spaces'],
  ['group[in]: a', '1:7: "in" needs a value', 'in=apps/api'],
  ['group[optional=yes]: a', '1:7: "optional" takes no value', 'just "optional"'],
  ['group[in="a b]: a', '1:10: the quote is not closed at the end of the value', 'around the whole value'],
  ['group: shared\ngroup[needs=shared shard]: a', '2:20: unknown group "shard"', 'did you mean "shared"?'],
  ['group[after=db]: a', '1:13: unknown group "db"', 'group: db'],
  ['group[needs=a]: a', '1:13: the groups form a cycle: a -> a', 'remove'],
  [
    'group[needs=b]: a\ngroup[after=c]: b\ngroup[needs=a]: c',
    '3:13: the groups form a cycle: a -> b -> c -> a',
    'remove',
  ],
  ['watch[in=src]: * -> x', '1:7: "in" does not apply to "watch"', 'it is for group'],
  ['serve:', '1:7: nothing after "serve:"', 'for example'],
  ['serve: *.js => node a.js', '1:13: missing "->"', 'in place of "=>"'],
  ['serve[ready=70000]: x', '1:7: "70000" is not a port', '1 to 65535'],
  ['serve[ready={port}]: x', '1:13: "port" is not defined', 'define: port'],
  ['serve[failed="Error"]: x', '1:7: nothing would clear a failure', 'busy='],
  ['watch[passed="ok"]: * -> x {path}', '1:7: a command that stays running cannot take files', 'placeholders'],
  ['serve[ready=tcp://localhost:70000]: x', '1:7: "70000" is not a port', '1 to 65535'],
  [
    'serve[ready=localhost:3000/health]: x',
    '1:7: "localhost:3000/health" is neither a port nor a whole URL',
    'http://',
  ],
  ['serve[ready=/health]: x', '1:7: "/health" is neither a port nor a whole URL', 'http://'],
  ['serve[ready=db:5432]: x', '1:7: "db:5432" is neither a port nor a whole URL', 'quote a text'],
  ['serve[ready=http://]: x', '1:7: "http://" is not a URL', 'localhost:3000'],
  ['serve[timeout=5s]: x', '1:7: a server\'s "timeout" is the time that it has to be ready', 'ready='],
  ['watch[ready=3000]: * -> x', '1:7: "ready" does not apply to "watch"', 'it is for serve'],
  ['watch[debounce=soon]: * -> x', '1:7: "soon" is not a time', '250ms'],
])('%s', ([text, message, remedy]) => {
  const { errors } = parse(text);
  expect(errors.map((error) => `${error.line}:${error.column}: ${error.message}`)).toEqual([message]);
  expect(errors[0].remedy).toContain(remedy);
});

test('values may be quoted, and hold commas, colons and brackets', () => {
  const lines = ['serve[ready="[app] up, at: last", name=\'a\']: x', 'serve[ready=http://[::1]:3000/]: -> a -> b'];
  expect(parse(lines.join('\n'))).toEqual({
    errors: [],
    warnings: [],
    directives: [
      { directive: 'serve', options: ['ready="[app] up, at: last"', "name='a'"], argument: '', value: 'x', line: 1 },
      { directive: 'serve', options: ['ready=http://[::1]:3000/'], argument: '', value: 'a -> b', line: 2 },
    ],
  });
});

test('a server whose first word looks like a pattern gets a warning, and a command does not', () => {
  const warned = (command) => parse(`serve: ${command}`).warnings.map(({ message }) => message);
  for (const command of ['*.js node a.js', 'src/ node a.js', 'a.js, b.js x', '.env node a', 'src/a.js node src/a.js']) {
    expect(warned(command), command).toEqual([expect.stringContaining('looks like a pattern')]);
  }
  for (const command of ['vite', './run.sh x', 'DEBUG=* node a.js', 'node -e "f(() => 1)"', 'bin/a.js --port 1']) {
    expect(warned(command), command).toEqual([]);
  }
  expect(warned('echo "a -> b"')).toEqual(['all before the "->" is taken for a pattern']);
});

test('a missing folder is an error with its line, and check looks at optional groups too', async ({ project }) => {
  const p = project({ '.spotter': 'group[in=apps/api, optional]: api\n  serve: x', file: '' });
  expect((await p.run(['run'])).code).toBe(0);
  for (const args of [['check'], ['api']]) {
    const { code, stderr } = await p.run(args);
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/^\.spotter:1:10: the folder "apps\/api" does not exist\n/),
    ]);
  }
  expect((await p.run(['-e', 'group[in=file]: a'])).stderr).toContain('"file" is a file, not a folder');
});
