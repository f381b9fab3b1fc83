import { expect, isAlive, need, test, until } from '../support/rig.js';
import { lineAfter, linesAround, watchSpares } from './support.js';

const log = (value) => `File.write(ENV['LOG'], "#{${value}}\\n", mode: 'a')`;
const GEMFILE = "gem 'rspec'\ngem 'activesupport'\n";

for (const command of ['rspec', 'bundle exec rspec']) {
  test(`${command} runs from a spare with ActiveSupport, and never with a stale file`, async ({ project, skip }) => {
    need(skip, 'rspec', 'bundle');
    const spec = (expected) => `require 'spec_helper'
RSpec.describe 'words' do
  it('are plural') { ${log('WORD.pluralize + YAML_WORD')}; expect(WORD.pluralize).to eq('${expected}') }
end
`;
    const p = project({
      '.spotter': `test[preload=spec_helper]: spec/*_spec.rb -> ${command} {path}`,
      Gemfile: GEMFILE,
      'lib/word.rb': "WORD = 'mouse'",
      'word.yml': 'a',
      'spec/spec_helper.rb': `require 'active_support/all'\nrequire 'yaml'\nload 'word.rb'\nYAML_WORD = YAML.load_file('word.yml')
RSpec.configure { |config| config.formatter = :documentation }`,
    });
    const spotter = await watchSpares(p);
    await spotter.spare();
    expect(await lineAfter(p, 'spec/a_spec.rb', spec('mice'))).toBe('micea');
    await spotter.prints(/are plural.*1 example, 0 failures/s);
    await spotter.spare();
    await lineAfter(p, 'spec/a_spec.rb', spec('mouses'));
    await spotter.prints(/1 example, 1 failure.*exit 1/s);
    await spotter.until(() => spotter.warmRuns() === 2);
    expect(spotter.output).not.toContain('gate.rb');
    for (const [path, content, expected] of [
      ['lib/word.rb', "WORD = 'ox'", 'oxena'],
      ['word.yml', 'b', 'oxenb'],
    ]) {
      await spotter.spare();
      p.write(path, content);
      expect(await lineAfter(p, 'spec/a_spec.rb', spec('oxen'))).toBe(expected);
    }
  });
}

test.for(['rspec --seed 77 {path}', 'rspec {path} --order rand:77'])(
  'a preloaded helper gets the seed of "%s"',
  async (command, { project, skip }) => {
    need(skip, 'rspec');
    const p = project({
      '.spotter': `test[preload=spec_helper]: spec/*_spec.rb -> ${command}`,
      'spec/spec_helper.rb': 'RSpec.configure { |config| Kernel.srand config.seed }',
    });
    const spotter = await watchSpares(p);
    await spotter.spare();
    const spec = `require 'spec_helper'\nRSpec.describe('a') { it('b') { ${log('rand == Random.new(77).rand')} } }`;
    expect(await lineAfter(p, 'spec/a_spec.rb', spec)).toBe('true');
  },
);

test('a binstub has its bundle before the preload, and Minitest runs at the exit', async ({ project, skip }) => {
  need(skip, 'bundle');
  const p = project({
    '.spotter': 'test[preload=./helper]: *_test.rb -> bin/check {path}',
    Gemfile: "gem 'minitest'",
    'bin/check': "#!/usr/bin/env ruby\nrequire 'bundler/setup'\nload ARGV.shift",
    'helper.rb': "BUNDLED = defined?(Bundler)\nrequire 'minitest/autorun'",
  });
  await p.sh('chmod +x bin/check');
  const spotter = await watchSpares(p);
  await spotter.spare();
  p.write('a_test.rb', 'class A < Minitest::Test\n  def test_a = flunk("bundled: #{BUNDLED}")\nend');
  await spotter.prints(/bundled: constant.*1 runs.*exit 1/s);
});

test("a relocatable Ruby's binstub is preloaded, by the Ruby beside it", async ({ project, skip }) => {
  need(skip, 'ruby');
  const prologue =
    '#!/bin/sh\n# -*- ruby -*-\n_=_\\\n=begin\nbindir="@{0%/*}"\nexec "@bindir/ruby" "-x" "@0" "@1"\n=end\nnot Ruby )\n';
  const p = project({
    '.spotter': 'test[preload=set]: *.txt -> bin/check {path}',
    'bin/check': `${prologue.replaceAll('@', '$')}#!/usr/bin/env ruby\n${log('[ENV["BESIDE"], *ARGV].join(" ")')}`,
    'bin/ruby': '#!/bin/sh\nBESIDE=yes exec ruby "$@"',
  });
  await p.sh('chmod +x bin/*');
  const spotter = await watchSpares(p);
  await spotter.spare();
  expect(await lineAfter(p, 'a.txt', '')).toBe('yes a.txt');
  await spotter.until(() => spotter.warmRuns() === 1);
});

for (const command of ['A=1 ruby -w -I lib {path} "é b" ""', 'bundle exec ruby app.rb -x']) {
  test(`the script of "${command}" cannot tell that it was a spare`, async ({ project, skip }) => {
    need(skip, 'ruby', 'bundle');
    const facts =
      '[$0, __FILE__, __dir__, ARGV, $VERBOSE, DATA.read, $stdin.read, self, local_variables, $!, ENV.to_h.except("SPOTTER_TREE").sort, NEAR].inspect';
    const source = `require 'set'\nrequire_relative 'near'\nat_exit { ${log(facts)}; exit 7 }\n__END__\ndata`;
    const rule = (options) => `test[${options}]: app.rb -> ${command}`;
    const p = project({
      '.spotter': rule('preload=set'),
      Gemfile: GEMFILE,
      'near.rb': 'NEAR = 1',
      'app.rb': 'raise "old"',
    });
    const spotter = await watchSpares(p);
    await spotter.spare();
    const warm = await lineAfter(p, 'app.rb', source);
    await spotter.prints('exit 7');
    await spotter.spare();
    p.write('app.rb', 'raise "new"');
    await spotter.prints(/app\.rb:1:in .<main>': new \(RuntimeError\)/);
    expect(spotter.output).not.toMatch(/gate\.rb/);
    p.write('.spotter', rule(''));
    await spotter.prints('reloaded');
    expect(await lineAfter(p, 'app.rb', source)).toBe(warm);
    await spotter.until(() => spotter.warmRuns() === 2);
  });
}

test('a Ruby preload that raises gets a warning, and a spare ends with spotter without its exit handlers', async ({
  project,
  skip,
}) => {
  need(skip, 'ruby');
  const p = project({
    '.spotter': 'test[preload=./bad]: a.rb -> ruby {path}\ntest[preload=./good]: b.rb -> ruby {path}',
    'bad.rb': 'raise "out of cheese"',
    'good.rb': `${log('$$')}; at_exit { ${log('"exit"')} }`,
  });
  const spotter = await watchSpares(p);
  await spotter.prints(/"preload" has failed.*\n.*RuntimeError: out of cheese\n.*bad\.rb:1/);
  await spotter.spare();
  await spotter.stop('SIGKILL');
  await until(() => !isAlive(Number(p.log()[0])));
  expect(p.log()).toHaveLength(1);
});

test.for([
  ['a pattern has a new match', "Dir[File.join(__dir__, 'deep', '**', '*.rb')].size", 'touch deep/er/new.rb'],
  ["a pattern's folder appears", "Pathname('.').glob('support/*.rb').size", 'mkdir support; touch support/a.rb'],
  ['a folder has a new file', "Dir.children('deep').size - 1", 'touch deep/new'],
  ['a file that it asked for appears', "Pathname('flag').exist? ? 1 : 0", 'touch flag'],
  ['an optional file appears', "begin; require_relative 'local'; 1; rescue LoadError; 0; end", 'touch local.rb'],
  ['a file read by IO changes', "IO.read('deep/er/a')", 'printf 1 > deep/er/a'],
  ['a file read by open changes', "open('deep/er/a', &:read)", 'printf 1 > deep/er/a'],
  ['a file beside the project changes', "File.new('../beside/a').read", 'printf 1 > ../beside/a'],
])('a Ruby spare is replaced when %s', async ([, value, change], { project, skip }) => {
  need(skip, 'ruby');
  const p = project({
    '.spotter': 'test[preload=./helper]: run.rb -> ruby {path}',
    'helper.rb': `require 'pathname'\nVALUE = ${value}`,
    'deep/er/a': '0',
    '../beside/a': '0',
  });
  const run = `require './helper'\n${log('VALUE')}`;
  expect(await linesAround(p, change, 'run.rb', run)).toEqual(['0', '1']);
});

test("a helper that wraps Ruby's own methods by an alias runs from a spare", async ({ project, skip }) => {
  need(skip, 'ruby');
  const p = project({
    '.spotter': 'test[preload=./helper]: run.rb -> ruby -w {path}',
    'helper.rb': 'class << Dir\n  alias plain glob\n  def glob(...) = plain(...).map(&:upcase)\nend',
  });
  const spotter = await watchSpares(p);
  await spotter.spare();
  const facts = "[Dir.glob('h*', base: '.'), File.method(:read).source_location, Object.new.respond_to?(:open)]";
  expect(await lineAfter(p, 'run.rb', `require './helper'\n${log(facts)}`)).toBe('[["HELPER.RB"], nil, false]');
  await spotter.until(() => spotter.warmRuns() === 1);
  expect(spotter.output).not.toContain('warning');
});
