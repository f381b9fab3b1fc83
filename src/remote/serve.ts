import type { Socket } from 'node:net';
import type { Host } from './commands.js';
import { Conversation } from './conversation.js';
import type { Dialect } from './tork.js';

// A client that has left this much unread is dropped, so that it neither holds up the runs nor fills memory.
const MOST_UNREAD_BYTES = 16 * 1024 * 1024;
// A command can print faster than any client reads. Its output is left out before that costs the connection.
const MOST_UNREAD_OUTPUT_BYTES = MOST_UNREAD_BYTES / 2;

/** Serves one client of a socket, until it has said all and had its answers. */
export async function serve(host: Host, socket: Socket, dialect: Dialect): Promise<void> {
  if (socket.destroyed) return;
  const conversation = new Conversation(host, dialect, (text, isOutput) => {
    if (isOutput && socket.writableLength > MOST_UNREAD_OUTPUT_BYTES) return;
    if (socket.writableLength > MOST_UNREAD_BYTES) socket.destroy();
    if (socket.writable) socket.write(text);
  });
  socket.on('close', () => conversation.close());
  // torkify reports its start only when a first line arrives.
  if (dialect === 'legacy') socket.write('["absorb"]\n');
  await conversation.readCommands(socket);
  socket.end();
}
