import { Conversation } from '../../remote/conversation.js';
import { listen } from '../../remote/listen.js';
import { write } from '../../report/write.js';
import { Session } from '../../session.js';
import type { Arguments } from '../options.js';
import { wired } from '../wiring.js';

export async function engine({ options }: Arguments): Promise<number> {
  // Plugins run in this process, and what they print must stay out of the protocol.
  process.stdout.write = process.stderr.write.bind(process.stderr);
  const session = await Session.open(options, { capture: true, withoutInput: true });
  const { tork, torkLegacy } = session.project.settings;
  // The folder's own socket is left to the spotter that watches it.
  const sockets = () => listen(session, { tork, torkLegacy });
  return wired(session, { outputFd: 2, queue: true, listen: sockets }, async ({ stopped }) => {
    const ready = session.start();
    const conversation = new Conversation(
      { control: session, scanned: ready },
      torkLegacy ? 'legacy' : 'tork',
      (text) => {
        if (!write(1, text)) queueMicrotask(() => void session.stop());
      },
    );
    await ready;
    await Promise.race([stopped, conversation.readCommands(process.stdin).then(() => session.idle())]);
    return 0;
  });
}
