import type { PortHolder } from '../contract.js';
import { descriptorsOf, processIds, readProc } from './proc.js';
import { runTool } from './tools.js';

const LISTENING = '0A';

export function holderOf(port: number): PortHolder | undefined {
  return process.platform === 'linux' ? holderFromProc(port) : holderFromLsof(port);
}

/** The ports that these processes listen on. */
export function portsOf(pids: number[]): number[] | undefined {
  if (pids.length === 0) return [];
  if (process.platform !== 'linux') return portsFromLsof(pids);
  const open = new Set(pids.flatMap(descriptorsOf).map(({ target }) => target));
  return listeners().flatMap(({ socket, port }) => (open.has(socket) ? port : []));
}

export function portsFromLsof(pids: number[]): number[] | undefined {
  const listing = runTool('lsof', '-nP', '-a', '-p', pids.join(','), '-iTCP', '-sTCP:LISTEN', '-Fn');
  // lsof prints nothing when it finds nothing, so it is asked for something that it must find.
  if (listing === '' && runTool('lsof', '-t', '-p', String(process.pid)) === '') return undefined;
  return [...listing.matchAll(/^n.*:(\d+)$/gm)].map(([, port]) => Number(port));
}

function listeners(): { socket: string; port: number }[] {
  return ['net/tcp', 'net/tcp6']
    .flatMap((table) => readProc('self', table).split('\n'))
    .map((row) => row.trim().split(/ +/))
    .filter((fields) => fields[3] === LISTENING)
    .map((fields) => ({ socket: `socket:[${fields[9]}]`, port: Number(`0x${fields[1]?.split(':')[1]}`) }));
}

function holderFromProc(port: number): PortHolder | undefined {
  const sockets = listeners().flatMap((listener) => (listener.port === port ? listener.socket : []));
  if (sockets.length === 0) return undefined;
  const pid = processIds().find((id) => descriptorsOf(id).some(({ target }) => sockets.includes(target)));
  return pid === undefined ? undefined : { pid, command: readProc(pid, 'cmdline').replaceAll('\0', ' ').trim() };
}

export function holderFromLsof(port: number): PortHolder | undefined {
  const pid = Number.parseInt(runTool('lsof', '-nP', '-t', `-iTCP:${port}`, '-sTCP:LISTEN'), 10);
  return pid > 0 ? { pid, command: runTool('ps', '-ww', '-o', 'command=', '-p', String(pid)).trim() } : undefined;
}
