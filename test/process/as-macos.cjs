// Preloaded, this makes spotter on Linux handle processes as it does on macOS, with this system's `ps` and `lsof`.
const childProcess = require('node:child_process');

// koffi chooses its binary by the platform.
require('../../dist/koffi.cjs');
Object.defineProperty(process, 'platform', { value: 'darwin' });

const { spawnSync } = childProcess;
childProcess.spawnSync = (program, args, options) => {
  if (program !== 'ps' || !args.includes('-E')) return spawnSync(program, args, options);
  // macOS hides the environment of its own programs, which here are all.
  return spawnSync(
    program,
    args.filter((arg) => arg !== '-E'),
    options,
  );
};
