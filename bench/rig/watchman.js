import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const REPLY_TIMEOUT_MS = 120_000;

/** A private server, which shares no file with one that the user may be running. */
export function watchmanArguments({ home }) {
  const files = ['sockname', 'statefile', 'logfile', 'pidfile'].map((name) => `--${name}=${join(home, name)}`);
  return ['watchman', '--foreground', ...files];
}

/** Sets up the watch and the trigger over the socket, which spares Watchman the start of a client for each. */
export async function watchmanReady(instance) {
  const { root } = instance.tree;
  const socket = await connectTo(instance);
  socket.setTimeout(REPLY_TIMEOUT_MS, () => socket.destroy(new Error('no reply')));
  const replies = createInterface({ input: socket })[Symbol.asyncIterator]();
  const ask = async (...request) => {
    socket.write(`${JSON.stringify(request)}\n`);
    const { value = '{"error": "the connection closed"}' } = await replies.next();
    const { error } = JSON.parse(value);
    if (error) throw new Error(error);
  };
  try {
    await ask('watch', root);
    // Answered only once the crawl is complete.
    await ask('clock', root, { sync_timeout: REPLY_TIMEOUT_MS });
    const expression = ['match', 'src/**/*.js', 'wholename'];
    await ask('trigger', root, { name: 'probe', expression, command: [instance.probe.command] });
    const readyAt = performance.now();
    // A new trigger fires once, which must not pass for the answer to a save.
    await instance.run(0);
    return readyAt;
  } finally {
    socket.destroy();
  }
}

async function connectTo(instance) {
  for (;;) {
    instance.check();
    const socket = connect(join(instance.home, 'sockname'));
    try {
      await once(socket, 'connect');
      return socket;
    } catch (error) {
      if (performance.now() - instance.startedAt > REPLY_TIMEOUT_MS) throw error;
      await sleep(2);
    }
  }
}
