import fs from 'node:fs';
import { changedLines } from '../../src/testing/lines.ts';
import { observe } from '../support/observe.js';
import { expect, test } from '../support/rig.js';

const suite = (name, ...cases) =>
  `<testsuite name="${name}">${cases.map((one) => `<testcase classname="${name}" ${one}</testcase>`).join('')}</testsuite>`;
const [PASS, FAIL, SKIP] = [
  'name="good">',
  'name="bad &amp; worse"><failure>\x1b[31m&#27;</failure>',
  'name="later"><skipped/>',
];

/** Each test file holds its own part of the report, and one that holds a failure fails the command. */
const REPORTING = `test: *.t -> echo {paths} >> "$LOG"; (echo '<testsuites>'; cat {paths}; echo '</testsuites>') > {report}; ! grep -q failure {paths}`;
const JOINT = 'test: *.t -> echo {paths} >> "$LOG"; ! grep -q bad {paths}';

async function run(project, files, rule = REPORTING) {
  const p = project(files);
  const spotter = p.start(['run', '--json', '-e', rule]);
  const { code } = await spotter.ended();
  const warnings = spotter.events('warning').map(({ message }) => message);
  return { code, runs: p.log(), warnings, ...spotter.events('done')[0].tests };
}

async function save(p, spotter, path, text) {
  const before = p.log().length;
  p.write(path, text);
  await spotter.settle();
  return p.log().slice(before);
}

test('with a report, each file has its own verdict, and the summary names the failing cases', async ({ project }) => {
  const files = {
    'a.t': suite('a.t', PASS),
    'b.t': suite('b.t', PASS, FAIL),
    'c.t': suite('c.t', SKIP),
    'd.t': suite('d.t', PASS),
  };
  const { code, stderr } = await project(files).run(['run', '-e', REPORTING]);
  expect(stderr).toMatch(/3 test files passed, 1 failed; failing: b.t .*\n {2}✗ b.t: bad & worse\n/);
  expect(code).toBe(1);
});

test("a failure that only Node's count shows makes the other files run alone", async ({ project }) => {
  const count = '<!-- fail 3 -->\n<!-- cancelled 0 -->';
  const files = { 'a.t': `${suite('a.t', PASS)}<!-- failure -->`, 'b.t': suite('b.t', FAIL) + count };
  expect(await run(project, files)).toMatchObject({ runs: ['a.t b.t', 'a.t'], failed: ['a.t', 'b.t'] });
});

test('a failure in the report counts although the command exits with 0', async ({ project }) => {
  const files = { 'a.t': suite('a.t', PASS), 'b.t': suite('b.t', FAIL) };
  expect(await run(project, files, `${REPORTING} || true`)).toMatchObject({
    code: 1,
    passed: ['a.t'],
    failed: ['b.t'],
  });
});

test('a command that fails with no failing case fails all its files', async ({ project }) => {
  const files = { 'a.t': suite('a.t', PASS), 'b.t': suite('b.t', PASS) };
  expect(await run(project, files, `${REPORTING} && false`)).toMatchObject({
    code: 1,
    failed: ['a.t', 'b.t'],
    runs: ['a.t b.t'],
  });
});

test.for(['', suite('a.t', SKIP), suite('other', PASS)])(
  'a run whose report holds only %j is no pass',
  async (text, { project }) => {
    const { code, stderr } = await project({ 'a.t': text, other: '' }).run(['run', '-e', REPORTING]);
    expect([code, stderr]).toEqual([1, expect.stringContaining('✗ no test ran')]);
  },
);

test('a file that the report leaves out runs again by itself', async ({ project }) => {
  const files = { 'a.t': suite('a.t', PASS), 'b.t': '' };
  expect(await run(project, files)).toMatchObject({
    code: 1,
    passed: ['a.t'],
    failed: ['b.t'],
    runs: ['a.t b.t', 'b.t'],
  });
});

test('where the report does not say whose a failure is, the files run one by one', async ({ project }) => {
  const files = { 'a.t': suite('x', PASS), 'b.t': suite('y', FAIL) };
  expect(await run(project, files)).toMatchObject({
    passed: ['a.t'],
    failed: ['b.t'],
    runs: ['a.t b.t', 'a.t', 'b.t'],
  });
});

test.for([
  [':', 'wrote no report'],
  ['mkdir {report}', 'wrote no report'],
  ["echo '<testsuites><testsu' > {report}", 'is not JUnit XML'],
  ["echo '<html/>' > {report}", 'is not JUnit XML'],
  ['cp ../odd.json {report}', 'is not JUnit XML'],
])('after "%s", the exit code decides, with a warning', async ([command, warning], { project }) => {
  const files = { 'a.t': '', 'b.t': 'bad', '../odd.json': '{ "testResults": [null] }' };
  const result = await run(project, files, `test: *.t -> ${command}; : {report}; ! grep -q bad {path}`);
  expect(result).toMatchObject({
    passed: ['a.t'],
    failed: ['b.t'],
    warnings: Array(2).fill(expect.stringContaining(warning)),
  });
});

test('a report is read in pieces, wherever those end, and JSON has a limit', async ({ project }) => {
  const long = `name="é"><system-out><![CDATA[${'<failure> é'.repeat(100_000)}]]></system-out>`;
  const files = { 'a.t': suite('a.t', long, ...Array(20_000).fill(PASS)), 'b.t': suite('b.t', long, FAIL) };
  expect(await run(project, files)).toMatchObject({ passed: ['a.t'], cases: { 'b.t': ['bad & worse'] }, warnings: [] });
  const huge = `test: a.t -> echo '{{' >{report}; dd if=/dev/null of={report} bs=1048576 seek=33`;
  expect((await run(project, files, huge)).warnings).toEqual([expect.stringContaining('over 32 MB')]);
});

test('each run has a fresh report, which is gone afterwards', async ({ project }) => {
  const rule = 'test: *.t -> test ! -e {report} && cp {path} {report} && echo {report} >> "$LOG"';
  const { runs, passed } = await run(project, { 'a.t': suite('a.t', PASS), 'b.t': suite('b.t', PASS) }, rule);
  expect([passed, new Set(runs).size, runs.filter(fs.existsSync)]).toEqual([['a.t', 'b.t'], 2, []]);
});

test('lines on which no test runs lead to the whole file', async ({ project }) => {
  const p = project({ '../empty': '<testsuites/>' });
  const rule =
    'test: *.t -> echo {location} >> "$LOG"; cp $([ -z "$(echo {lines})" ] && echo {path} || echo ../empty) {report}';
  const spotter = await observe(p, [], { rules: rule });
  await save(p, spotter, 'a.t', suite('a.t', PASS));
  expect(await save(p, spotter, 'a.t', suite('a.t', FAIL))).toEqual(['a.t:1', 'a.t']);
  expect(spotter.events('test-result').map(({ passed }) => passed)).toEqual([true, false]);
});

test('a hook that is removed from below a test runs the whole file', () => {
  const spec = ['describe a do', '  it b do', '    c', '    d', '  end', '  before { e }', 'end'];
  const without = (index) => changedLines(spec.join('\n'), spec.toSpliced(index, 1).join('\n'));
  expect([without(3), without(5)]).toEqual([[3], []]);
});

test('without a report, files that failed together run together again', async ({ project }) => {
  const p = project({ 'a.t': 'bad', 'b.t': '', 'c.t': '' });
  const spotter = await observe(p, [], { rules: JOINT });
  await p.run(['remote', 'test!']);
  expect(await save(p, spotter, 'a.t', 'good')).toEqual(['a.t b.t c.t']);
  expect((await p.run(['remote', 'fail?'])).stdout).toBe('');
  expect(await save(p, spotter, 'a.t', 'better')).toEqual(['a.t']);
});

test('when the tests of a mapped source pass, the remembered failures run again', async ({ project }) => {
  const p = project({ 'a.js': 'bad', 'a.t': 'true', 'b.t': '! grep -q bad a.js' });
  const spotter = await observe(p, [], {
    rules: ['map: *.js -> {stem}.t', 'test: *.t -> echo {path} >> "$LOG"; sh {path}'],
  });
  await p.run(['remote', 'test!']);
  expect(await save(p, spotter, 'a.js', 'good')).toEqual(['a.t', 'b.t']);
  expect((await p.run(['remote', 'fail?'])).stdout).toBe('');
});

test.for([
  ['a map', ['map: src/ -> test/{name}', 'test: test/*.js -> echo ran {path}']],
  ['imports', ['test[imports]: test/*.js -> echo ran {path}']],
])('one line says that a saved source leads to no test through %s', async ([, rules], { project }) => {
  const p = project({
    'test/used.js': "import '../src/used.js'",
    'src/used.js': '',
    'src/lone.js': '',
    '.spotter': rules.join('\n'),
  });
  const spotter = await p.watch();
  await p.run(['wait']);
  p.write('notes.py');
  p.write('src/lone.js', '//');
  await spotter.prints('no test covers');
  p.write('src/used.js', '//');
  await spotter.prints('1 test file passed');
  expect(spotter.stderr.match(/no test covers.*/g)).toEqual(['no test covers src/lone.js']);
});
