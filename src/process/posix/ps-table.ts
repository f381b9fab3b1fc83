import type { ProcessInfo, ProcessTable, Streams } from './process-table.js';
import { runTool } from './tools.js';

const COLUMNS = 'pid=,ppid=,pgid=,tpgid=,state=,lstart=,command=';
const ROW = /^ *(\d+) +(\d+) +(\d+) +(-?\d+) +([^Z ])\S* +(\w+ +\w+ +\d+ +[\d:]+ +\d+) +(.*)$/gm;
// Adds the environment to the command.
const WITH_ENVIRONMENT = process.platform === 'darwin' ? '-E' : 'e';

/** For systems without /proc. Each call of `ps` blocks, so one call brings everything that a scan needs. */
export function psTable(run = runTool): ProcessTable {
  const commands = new WeakMap<ProcessInfo, string>();
  const list = (...selection: string[]) =>
    [...run('ps', ...selection, '-ww', '-o', COLUMNS, WITH_ENVIRONMENT).matchAll(ROW)].map((row) => {
      const [pid = 0, parent = 0, group = 0, foregroundGroup = 0] = row.slice(1, 5).map(Number);
      const born = Date.parse(`${row[6]} UTC`);
      const info = {
        pid,
        parent,
        group,
        session: group,
        foregroundGroup,
        born,
        running: /[RDU]/.test(row[5] ?? ''),
        ignores: 0,
        catches: 0,
      };
      commands.set(info, row[7] ?? '');
      return info;
    });
  // `ps` puts nothing but spaces between arguments and variables.
  const partsOf = (info: ProcessInfo) => (commands.get(info) ?? '').split(/ (?=[A-Za-z_]\w*=)/);
  const argv = (info: ProcessInfo) => (partsOf(info)[0] ?? '').split(' ');
  return {
    bornSince: (born) => list('-A').filter((info) => info.born >= born),
    some: (pids) => (pids.length > 0 ? list('-p', pids.join(',')) : []),
    childrenOf: (pid) => list('-A').flatMap((info) => (info.parent === pid ? info.pid : [])),
    environment: (info) => partsOf(info).slice(1),
    argv,
    program: (info) => argv(info)[0] ?? '',
    streams(infos) {
      // The commands of a pipeline have one parent, and without any this slow call is not needed.
      if (new Set(infos.map(({ parent }) => parent)).size === infos.length) return new Map();
      const pids = infos.map(({ pid }) => pid).join(',');
      return readStreams(run('lsof', '-nP', '-a', '-d', '0,1,2', '-p', pids, '-F', 'ftdin'));
    },
  };
}

/** lsof prints one field a line, after a letter. macOS gives a pipe no inode, but the addresses of its two ends. */
export function readStreams(listing: string): Map<number, Streams> {
  const entries = listing
    .split(/^p/m)
    .slice(1)
    .map((section): [number, Streams] => {
      const streams: Streams = [];
      for (const file of section.split(/^f/m).slice(1)) {
        const field = (letter: string) => new RegExp(`^${letter}(.*)`, 'm').exec(file)?.[1] ?? '';
        const ends = field('t') === 'PIPE' ? [field('d'), field('n').slice(2)].sort().join() : field('i');
        streams[Number.parseInt(file, 10)] = /PIPE|FIFO/.test(field('t')) ? `pipe:${ends}` : field('n');
      }
      return [Number.parseInt(section, 10), streams];
    });
  return new Map(entries);
}
