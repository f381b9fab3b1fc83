import type { Socket } from 'node:net';
import type { GroupStatus } from '../engine/control/control.js';
import type { Emit } from '../events.js';
import { Client } from '../remote/client.js';

/** A running spotter that has been connected to. */
export interface Spotter {
  client: Client;
  pid: number | undefined;
  groups: GroupStatus[];
}

/** With `onEvent`, the spotter also sends its events. */
export async function connectTo(socket: Socket, onEvent?: Emit): Promise<Spotter> {
  const client = new Client(socket, onEvent);
  const { pid } = await client.open();
  return { client, pid, groups: (await client.ask(['status'])).groups ?? [] };
}

export function hasGroup({ groups }: Spotter, name: string): boolean {
  return groups.some((group) => group.name === name);
}

/** Throws at a name that no spotter has. The first spotter words the error, in answer to a harmless request. */
export async function refuseUnknownGroups(spotters: Spotter[], names: string[]): Promise<void> {
  const unknown = names.find((name) => !spotters.some((spotter) => hasGroup(spotter, name)));
  if (unknown !== undefined) await spotters[0]?.client.ask(['logs', unknown]);
}
