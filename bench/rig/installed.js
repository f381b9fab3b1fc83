import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SPOTTER } from './spotter.js';
import { PEERS_FOLDER } from './tools.js';

/** The tools, each with its `version` or with the reason why it is `absent`. */
export function findInstalled(tools) {
  if (tools.some(({ npm, name }) => npm && !existsSync(manifestOf(name)))) {
    console.error('Installing the peers from npm');
    spawnSync('npm', ['ci', '--ignore-scripts'], { cwd: PEERS_FOLDER, stdio: ['ignore', 2, 2] });
  }
  return tools.map((tool) => ({ ...tool, ...(tool.npm ? findPackage(tool) : findProgram(tool)) }));
}

function manifestOf(name) {
  return join(PEERS_FOLDER, 'node_modules', name, 'package.json');
}

function findPackage({ name }) {
  if (!existsSync(manifestOf(name))) return { absent: '"npm ci" failed in bench/peers' };
  return { version: JSON.parse(readFileSync(manifestOf(name), 'utf8')).version };
}

function findProgram({ versionFrom: [command, ...args] = [process.execPath, SPOTTER, '--version'], source }) {
  const { error, status, stdout, stderr } = spawnSync(command, args, { encoding: 'utf8' });
  if (error) return { absent: 'not installed' };
  if (source && status !== 0) return { absent: 'it does not start: run "npm run build"' };
  return { version: `${stdout}${stderr}`.match(/\d+(\.\d+)+/)?.[0] ?? 'unknown' };
}
