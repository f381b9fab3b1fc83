import { koffi, optional } from '../../base/native.js';
import type { PortHolder } from '../contract.js';
import { commandLineOf } from './processes.js';

const TCP_TABLE_OWNER_PID_LISTENER = 3;
// Room for over four thousand listeners.
const TABLE_BYTES = 256 * 1024;
// MIB_TCPROW_OWNER_PID and MIB_TCP6ROW_OWNER_PID: the size of a row, and where its port and its process are.
const FAMILIES = [
  { family: 2, rowBytes: 24, portAt: 8, pidAt: 20 },
  { family: 23, rowBytes: 56, portAt: 20, pidAt: 52 },
];

const getTable = optional(() =>
  koffi()
    .load('iphlpapi.dll')
    .func(
      'uint32_t __stdcall GetExtendedTcpTable(void *table, void *size, int sorted, int family, int kind, int zero)',
    ),
);

export function holderOf(port: number): PortHolder | undefined {
  const pid = listeners().find((listener) => listener.port === port && listener.pid)?.pid;
  return pid ? { pid, command: commandLineOf(pid) } : undefined;
}

/** The ports that these processes listen on. */
export function portsOf(pids: number[]): number[] | undefined {
  return getTable() && listeners().flatMap(({ pid, port }) => (pids.includes(pid) ? port : []));
}

function listeners(): { pid: number; port: number }[] {
  return FAMILIES.flatMap(({ family, rowBytes, portAt, pidAt }) => {
    const table = Buffer.alloc(TABLE_BYTES);
    if (getTable()?.(table, Uint32Array.of(table.length), 0, family, TCP_TABLE_OWNER_PID_LISTENER, 0) !== 0) return [];
    const rows = Array.from({ length: table.readUInt32LE(0) }, (_, index) => table.subarray(4 + index * rowBytes));
    return rows.map((row) => ({ pid: row.readUInt32LE(pidAt), port: row.readUInt16BE(portAt) }));
  });
}
