import { isatty } from 'node:tty';
import { listen } from '../../remote/listen.js';
import { SCREEN_FLAGS } from '../../remote/stack.js';
import type { View } from '../../report/view.js';
import { Session } from '../../session.js';
import { pipeInput } from '../handover.js';
import { hasKeyboard } from '../keyboard.js';
import { bindKeys, stackKeys } from '../keys.js';
import { keepHeapSmall } from '../memory.js';
import { refuseEndlessNesting } from '../nesting.js';
import type { Arguments } from '../options.js';
import { ownCommands } from '../own-commands.js';
import { DETACHED, joinOrLock, type Sharing } from '../sharing.js';
import { wired } from '../wiring.js';

export async function watch(args: Arguments): Promise<number> {
  refuseEndlessNesting();
  const detached = args.detach && process.env[DETACHED] !== undefined;
  delete process.env[DETACHED];
  if (args.detach && !detached) return (await import('./detach.js')).detach(args);
  const options = { ...args.options };
  for (const flag of detached ? SCREEN_FLAGS : []) delete options[flag];
  const session = await Session.open(options, detached ? { capture: true, withoutInput: true } : {});
  const lock = args.separate ? undefined : await joinOrLock(session.project, detached);
  if (typeof lock === 'number') return lock;

  const press = stackKeys(session);
  const sockets = (view: View, { putUpCard }: Sharing) => {
    const commands = ownCommands(session, view.history, press);
    return listen(session, { ...session.project.settings, own: { putUpCard, commands } }).finally(lock?.unlock);
  };
  process.on('SIGQUIT', () => session.run());
  return wired(session, { hasKeys: hasKeyboard, queue: true, detached, listen: sockets }, async ({ view, stopped }) => {
    if (isatty(0)) bindKeys(session, view, press);
    else pipeInput(session.runner.commands);
    // A file saved while Node was starting counts too.
    await session.start(performance.timeOrigin);
    keepHeapSmall();
    await stopped;
    return 0;
  });
}
