import { isatty } from 'node:tty';
import { listen } from '../../remote/listen.js';
import { Session } from '../../session.js';
import { attachExtras } from '../extras.js';
import { guardAgainstPlugins } from '../faults.js';
import { hasKeyboard } from '../keyboard.js';
import { bindKeys } from '../keys.js';
import { keepHeapSmall } from '../memory.js';
import type { Arguments } from '../options.js';
import { report } from '../output.js';
import { stopOnSignals } from '../signals.js';

export async function watch({ options }: Arguments): Promise<number> {
  const session = await Session.open(options);
  const stopped = new Promise((resolve) => session.on('stop', resolve));
  const screen = await report(session, { hasKeys: hasKeyboard });
  guardAgainstPlugins(session);
  const closeExtras = await attachExtras(session, { queue: true });
  const keyboard = isatty(0) ? bindKeys(session, screen) : undefined;
  stopOnSignals(session);
  process.on('SIGQUIT', () => session.run());
  const closeSockets = await listen(session, { ...session.project.settings, own: true });
  try {
    // A file saved while Node was starting counts too.
    await session.start(performance.timeOrigin);
    keepHeapSmall();
    await stopped;
  } finally {
    await session.stop();
    keyboard?.close();
    await Promise.all([closeSockets(), closeExtras()]);
  }
  return 0;
}
