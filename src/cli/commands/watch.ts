import { isatty } from 'node:tty';
import { listen } from '../../remote/listen.js';
import { Session } from '../../session.js';
import { pipeInput } from '../handover.js';
import { hasKeyboard } from '../keyboard.js';
import { bindKeys } from '../keys.js';
import { keepHeapSmall } from '../memory.js';
import { refuseEndlessNesting } from '../nesting.js';
import type { Arguments } from '../options.js';
import { wired } from '../wiring.js';

export async function watch({ options }: Arguments): Promise<number> {
  refuseEndlessNesting();
  const session = await Session.open(options);
  const sockets = () => listen(session, { ...session.project.settings, own: true });
  process.on('SIGQUIT', () => session.run());
  return wired(session, { hasKeys: hasKeyboard, queue: true, listen: sockets }, async ({ screen, stopped }) => {
    if (isatty(0)) bindKeys(session, screen);
    else pipeInput(session.runner.commands);
    // A file saved while Node was starting counts too.
    await session.start(performance.timeOrigin);
    keepHeapSmall();
    await stopped;
    return 0;
  });
}
