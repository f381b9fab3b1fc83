import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

// The library behind coreutils' `stdbuf`, which makes C's output line-buffered.
const STDBUF_PLACES = ['/usr/libexec/coreutils', '/usr/lib/coreutils', '/usr/lib/x86_64-linux-gnu/coreutils'];

/** Python, Ruby, Perl and C hold back what they print to a pipe. These variables make each line come at once. */
export function unbuffered(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const ruby = fileURLToPath(new URL('../bin/ruby/unbuffered.rb', import.meta.url));
  const stdbuf = STDBUF_PLACES.map((folder) => `${folder}/libstdbuf.so`).find((file) => existsSync(file));
  const append = (name: string, separator: string, value: string) => ({
    [name]: env[name]?.includes(value) ? env[name] : [env[name], value].filter(Boolean).join(separator),
  });
  return {
    PYTHONUNBUFFERED: '1',
    ...env,
    // RUBYOPT has no quoting.
    ...(!/\s/.test(ruby) && append('RUBYOPT', ' ', `-r${ruby}`)),
    // Perl turns this into `use 5; $|=1;`, which needs no file of spotter's.
    ...append('PERL5OPT', ' ', '-M5;$|=1'),
    ...(stdbuf &&
      env._STDBUF_O === undefined && {
        _STDBUF_O: 'L',
        ...append('LD_PRELOAD', ':', stdbuf),
        // A program with the address sanitizer refuses to start behind a preloaded library.
        ...append('ASAN_OPTIONS', ':', 'verify_asan_link_order=0'),
      }),
  };
}
