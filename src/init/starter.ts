import type { Manifest } from './manifest.js';

export interface Starter {
  /** Completes "a starter for …". */
  kind: string;
  lines: string[];
}

const HEADER = [
  '# Each rule is "watch: PATTERN -> COMMAND". They run from the top, and a failure stops those below.',
  '# "spotter explain PATH" says what a change to PATH would run.',
];

/** First rules for a project without watch scripts. `isSafe` tells whether an npm script starts no watcher. */
export function starterFor(manifest: Manifest, isSafe: (script: string) => boolean): Starter {
  const has = (...paths: string[]) => paths.some((path) => manifest.stat(path));
  const starter = (kind: string, ...lines: string[]) => ({ kind, lines: [...HEADER, '', ...lines] });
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
  if (has('pyproject.toml', 'setup.py', 'setup.cfg', 'requirements.txt', 'Pipfile', 'pytest.ini', 'manage.py')) {
    const python = has('uv.lock') ? 'uv run python' : has('poetry.lock') ? 'poetry run python' : 'python3';
    const tests = has('manage.py') ? 'manage.py test' : '-m pytest';
    return starter('Python', '# watch: *.py -> ruff check {paths}', `watch: *.py -> ${python} ${tests}`);
  }
  const sources = '*.{js,mjs,cjs,jsx,ts,mts,cts,tsx}';
  const scripts = ['lint', 'typecheck', 'test'].filter((name) => {
    const script = manifest.scripts.get(name);
    // Under a terminal, a bare `vitest` or `react-scripts test` watches.
    return script && !/no test specified|\bvitest(?! +(--)?run)|react-scripts test/.test(script) && isSafe(name);
  });
  if (scripts.length === 0 && has('Makefile', 'makefile', 'GNUmakefile')) {
    return starter(
      'Make',
      '# make works out what is out of date.',
      'watch: *.{c,cc,cpp,h,hpp,mk}, *[Mm]akefile -> make',
    );
  }
  if (has('package.json')) {
    const rules = scripts.map((name) => `watch[name=${name}]: ${sources} -> npm run --silent ${name}`);
    return starter(
      'Node',
      ...(rules.length > 0 ? rules : ['watch: *.{js,mjs,cjs} -> node --check {path}']),
      `# serve: ${sources} -> npm start`,
    );
  }
  return starter('any project', 'watch: * -> echo {path} was {event}', '# serve: src/ -> ./run-server');
}
