import type { Manifest } from '../manifest.js';
import { nodeTests, pythonTestRule } from '../read/test-runners.js';
import { watches } from '../scripts.js';
import { lineOf } from './lines.js';

export interface Starter {
  /** Completes "a starter for …". */
  kind: string;
  lines: string[];
}

const HEADER = [
  '# Each rule is "watch: PATTERN -> COMMAND". They run from the top, and a failure stops those below.',
  '# "spotter explain PATH" says what a change to PATH would run.',
];

/**
 * First rules for a project without watch scripts. Beside other groups they are the group `checks`. A project that has
 * such scripts gets only the `tests` of a language other than JavaScript, as an optional group.
 */
export function starterFor(manifest: Manifest, asGroup: 'checks' | 'tests' | false): Starter | undefined {
  const has = (...paths: string[]) => paths.some((path) => manifest.stat(path));
  const starter = (kind: string, ...lines: string[]) => {
    if (asGroup === 'tests' && !lines.some((line) => line.startsWith('test'))) return undefined;
    const head =
      asGroup === 'tests' ? `group[optional]: ${has('package.json') ? 'tests:other' : 'tests'}` : 'group: checks';
    const body = lines.flatMap((line) => (/^# (serve|watch):/.test(line) ? [] : `  ${line}`));
    return { kind, lines: asGroup ? [head, ...body] : [...HEADER, '', ...lines] };
  };
  // Projects in other languages often have a package.json for their assets, so it comes after them.
  if (has('Cargo.toml')) {
    return starter('Rust', 'watch: *.rs, *Cargo.toml -> cargo test', '# serve: *.rs, *Cargo.toml -> cargo run');
  }
  if (has('go.mod')) {
    return starter(
      'Go',
      'watch: *.go -> go vet ./{dir}',
      'watch: *.go, go.mod -> go test ./...',
      '# serve: *.go, !*_test.go -> go run .',
    );
  }
  if (has('.rspec', 'spec/spec_helper.rb') || (has('Gemfile') && has('spec'))) {
    return starter(
      'Ruby with RSpec',
      '# A change runs the spec that belongs to it.',
      `map: ${has('app') ? 'app' : 'lib'}/**/*.rb -> spec/{subpath}_spec.rb`,
      'map: spec/*_helper.rb -> spec/',
      `test: spec/**/*_spec.rb -> ${has('Gemfile') ? 'bundle exec ' : ''}rspec {location}`,
    );
  }
  if (has('Gemfile') && has('test/test_helper.rb')) {
    return starter(
      'Ruby with Minitest',
      `map: ${has('app') ? 'app' : 'lib'}/**/*.rb -> test/{subpath}_test.rb`,
      `test: test/**/*_test.rb -> ${has('bin/rails') ? 'bin/rails test {paths}' : 'bundle exec ruby -Itest {path}'}`,
    );
  }
  if (has('pyproject.toml', 'setup.py', 'setup.cfg', 'requirements.txt', 'Pipfile', 'pytest.ini', 'manage.py')) {
    return starter('Python', '# watch: *.py -> ruff check {paths}', pythonTestRule(manifest));
  }
  if (asGroup === 'tests') return undefined;
  const sources = '*.{js,mjs,cjs,jsx,ts,mts,cts,tsx}';
  const tests = has('package.json') ? nodeTests(manifest) : undefined;
  const rules = ['lint', 'typecheck', ...(tests ? [] : ['test'])].flatMap((name) => {
    const script = manifest.scripts.get(name);
    if (!script || /no test specified/.test(script) || watches(script, manifest.scripts)) return [];
    // On a terminal these two watch, unless they take it for CI.
    const once = /\bvitest(?! +(--)?run)|react-scripts test/.test(script) ? 'CI=true ' : '';
    return `watch[name=${name}]: ${sources} -> ${once}${manifest.manager} run --silent ${name}`;
  });
  if (tests) rules.push(lineOf(tests));
  if (asGroup && rules.length === 0) return undefined;
  if (rules.length === 0 && has('Makefile', 'makefile', 'GNUmakefile')) {
    return starter(
      'Make',
      '# make works out what is out of date.',
      'watch: *.{c,cc,cpp,h,hpp,mk}, *[Mm]akefile -> make',
    );
  }
  if (has('package.json')) {
    return starter(
      'Node',
      ...(rules.length > 0 ? rules : ['watch: *.{js,mjs,cjs} -> node --check {path}']),
      `# serve: ${sources} -> npm start`,
    );
  }
  return starter('any project', 'watch: * -> echo {path} was {event}', '# serve: src/ -> ./run-server');
}
