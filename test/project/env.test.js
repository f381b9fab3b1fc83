import { expect, test } from '../support/rig.js';

const RULES = 'group[env=.env]: a\nwatch: .spotter -> printenv URL > out\n';
const dollars = (text) => text.replaceAll('@', '$');

test('a name that the file sets needs no braces, and what other tools read differently is named by line', async ({
  project,
}) => {
  const p = project({ '.spotter': RULES, '.env': dollars('PORT=80\nA="1\n2"\nURL=x:@PORT\nKEY=hun@ter\nB=hun#ter\n') });
  const { code, stderr } = await p.run(['run']);
  expect([code, p.read('out')]).toEqual([0, 'x:80\n']);
  expect(stderr).toMatch(/\.env line 5: KEY keeps a "\$".*\.env line 6: B ends at a "#"/s);
  expect(stderr).not.toMatch(/hun|[$#]ter/);
});

test.for([
  ['doubles a value', `A=ab\n${'A=@{A}@{A}\n'.repeat(32)}`, 'line 17: A is over 128 KiB'],
  ['has a large value', `BIG='${'é'.repeat(100_000)}'`, 'line 1: BIG is over 128 KiB'],
  [
    'has many large values',
    `A=${'x'.repeat(100_000)}\n${'B=@A\n'.repeat(20)}`,
    'B takes the variables over their limit',
  ],
  ['is large', 'A=1\n'.repeat(300_000), '.env is over 1 MiB'],
  ['nests without end', `A=${'@{N:-'.repeat(9000)}${'}'.repeat(9000)}`, 'line 1: A nests references over 32 deep'],
])('check refuses an env file that %s', async ([, text, message], { project }) => {
  const p = project({ '.spotter': RULES, '.env': dollars(text) });
  expect(await p.run(['check'])).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test('a group fails while a variable that it needs is missing, and runs once that is mended', async ({ project }) => {
  const needs = dollars('URL=@{HOST:?name the database}\n');
  const p = project({ '.spotter': 'group[env=.env]: a\nserve: echo $URL >> $LOG; sleep 1000\n', '.env': needs });
  const spotter = await p.watch();
  await spotter.prints('URL needs HOST, which is not set; name the database');
  expect((await p.run(['wait'])).code).toBe(1);
  p.write('.env', `HOST=db\n${needs}`);
  expect(await p.logged(1)).toEqual(['db']);
});
