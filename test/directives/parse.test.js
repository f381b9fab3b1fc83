import { parse } from '../../src/index.ts';
import { expect, test } from '../support/rig.js';

test.for([
  ['wacth: *.ts -> tsc', '1:1: unknown directive "wacth"', 'did you mean "watch"?'],
  ['watch *.ts -> tsc', '1:1: missing ":" after "watch"', 'for example'],
  ['watch: *.ts tsc', '1:8: missing "->"', 'for example "watch: *.py -> pytest {filename}"'],
  ['watch: *.ts => tsc', '1:13: missing "->"', 'write "->" in place of "=>"'],
  ['watch: -> tsc', '1:8: nothing after "watch:"', 'for example'],
  ['watch[removd]: * -> x', '1:7: unknown option "removd"', 'did you mean "removed"?'],
  ['watch[respawn]: * -> x', '1:7: "respawn" does not apply to "watch"', 'it is for serve'],
  ['watch[timeout=soon]: * -> x', '1:7: "soon" is not a time', '250ms'],
  ['watch[name]: * -> x', '1:7: "name" needs a value', 'name=docs'],
  ['watch[dirs: * -> x', '1:6: the options are not closed', 'add "]"'],
  ['serve[signal=SIGNOPE]: * -> x', '1:7: unknown signal "SIGNOPE"', 'SIGTERM'],
  ['watch: * -> cat {filname}', '1:17: unknown placeholder {filname}', 'did you mean {filename}?'],
  ['watch: * -> a \\\n  b {oops}', '2:5: unknown placeholder {oops}', 'define: oops'],
  ['start: cat {path}', '1:12: {path} has no value here', 'needs a changed file'],
  ['watch: * -> cat {location}', '1:17: {location} has no value here', '"test" command'],
  ['watch: re:(a) -> cat {2}', '1:22: there is no capture {2}', '{1} to {1}'],
  ['watch: re:(a -> cat {1}', '1:8: bad regular expression: unterminated group', 'put \\'],
  ['define: a -> {a}', '1:9: the definitions form a cycle: a -> a', 'spell'],
  ['define: filename -> x', '1:9: "filename" cannot be defined', 'another name'],
  ['on: failed -> x', '1:5: unknown event "failed"', 'did you mean'],
  ['set: quite -> true', '1:6: unknown option "quite"', 'did you mean "quiet"?'],
  ['set: jobs -> many', '1:14: "many" is not a count', 'whole number'],
  [`watch: ${'{a,b}'.repeat(30)} -> x`, '1:8: the braces make more than 1000 patterns', 'use *'],
])('%s', ([text, message, remedy]) => {
  const { errors } = parse(text);
  expect(errors.map((error) => `${error.line}:${error.column}: ${error.message}`)).toEqual([message]);
  expect(errors[0].remedy).toContain(remedy);
});

test('a line splits at its first colon and first arrow; start, stop and ignore take the rest', () => {
  const text = '# note\n\nWATCH[removed, name=a]: a:b -> c -> d\nstart: e -> f \\\n g';
  expect(parse(text)).toEqual({
    errors: [],
    warnings: [],
    directives: [
      { directive: 'watch', options: ['removed', 'name=a'], argument: 'a:b', value: 'c -> d', line: 3 },
      { directive: 'start', options: [], argument: 'e -> f  g', value: '', line: 4 },
    ],
  });
});

test('all errors of all files come at once, with position, excerpt and remedy', async ({ project }) => {
  const p = project({ '.spotter': 'wacth: *.ts -> tsc\nstart: touch started', other: 'watch: * -> {nope}' });
  expect(await p.run(['.spotter', 'other'])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: `.spotter:1:1: unknown directive "wacth"
  wacth: *.ts -> tsc
  ^^^^^ did you mean "watch"?
other:1:13: unknown placeholder {nope}
  watch: * -> {nope}
              ^^^^^^ add "define: nope -> …", or double every plain brace of the command, as in {{nope}}
`,
  });
});

test('an error never shows the password of a queue', () => {
  const [error] = parse('set: queu -> redis://:hunter2@localhost').errors;
  expect(JSON.stringify(error)).not.toContain('hunter2');
});

const TEXT = 'define: word -> café €\nwatch: *.txt -> echo {word} {path}\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test('other encodings, line endings and spaces read like a clean file', async ({ project }) => {
  const files = {
    bom: `\ufeff${TEXT}`,
    crlf: TEXT.replaceAll('\n', '\r\n'),
    cr: TEXT.replaceAll('\n', '\r'),
    le: utf16(TEXT),
    'le-bom': utf16(`\ufeff${TEXT}`),
    be: utf16(TEXT).swap16(),
    'be-bom': utf16(`\ufeff${TEXT}`).swap16(),
    windows: Buffer.from(TEXT.replace('€', '\x80'), 'latin1'),
    spaces: TEXT.replaceAll(': ', '\t:\u00a0').replaceAll(' -> ', '\u00a0->\t').replaceAll('\n', ' \u00a0\n\t'),
  };
  const p = project({ ...files, 'a.txt': '' });
  const { stdout } = await p.run(['run', ...Object.keys(files).flatMap((name) => ['-f', name])]);
  expect(stdout).toBe('café € a.txt\n'.repeat(Object.keys(files).length));
});

test.for([
  ['.spotter', /\.spotter is not in .*"spotter init"/],
  ['big', /big is over 1 MiB/],
  ['/dev/zero', /is over 1 MiB/],
  ['image', /image is a binary file/],
  ['src', /src is a folder/],
])('%s is refused', async ([name, message], { project }) => {
  const image = Buffer.from('89504e470d0a1a0a0000000d49484452000000010000000108060000001f15c489', 'hex');
  const p = project({ big: '# filler\n'.repeat(120_000), image, 'src/a.js': '' });
  const { code, stderr } = await p.run([name]);
  expect(code).toBe(1);
  expect(stderr).toMatch(message);
  expect(stderr.split('\n')).toHaveLength(2);
});
