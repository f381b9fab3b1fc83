import { plural } from '../base/text.js';
import type { Screen } from '../report/terminal.js';
import type { View } from '../report/view.js';
import { describeFailing } from '../report/words.js';
import type { Session } from '../session.js';
import { Handover } from './handover.js';
import { Keyboard } from './keyboard.js';
import { bindScreenKeys, type STACK_KEYS } from './screen-keys.js';

type Press = (key: string) => Promise<string[]>;

/** Acts on the keys that steer the stack, whichever terminal they are pressed in. Resolves with the lines to print. */
export function stackKeys(session: Session): Press {
  let paused = false;

  session.on('pause', () => (paused = true)).on('resume', () => (paused = false));

  const ifFailing = (act: () => unknown) => () => (session.failures().length > 0 ? act() : 'nothing is failing');
  // A string is the answer.
  const keys: Record<keyof typeof STACK_KEYS, () => unknown> = {
    '\r': () => session.run(),
    r: () => session.repeat() || 'nothing has run yet',
    f: ifFailing(() => session.retry()),
    l: ifFailing(() =>
      session
        .failures()
        .map((failure) => `✗ ${describeFailing(failure)}`)
        .join('\n'),
    ),
    p: () => (paused ? session.resume() : session.pause()),
    s: () => `stopping ${plural(session.stopTests().length, 'test')}`,
    R: () => session.reload(),
  };
  return async (key) => {
    const answer = await keys[key as keyof typeof keys]();
    return typeof answer === 'string' ? [answer] : [];
  };
}

export function bindKeys(session: Session, view: View, press: Press): void {
  const stack = {
    events: session,
    commands: session.runner.commands,
    host: session.runner,
    status: () => session.status(),
    press,
    restart: (group: string) => session.restart(group),
    stop: (group: string) => session.switchOff([group]),
    quit: { describe: 'quit', press: () => session.stop() },
  };
  bindScreenKeys(stack, view);
}

/** In `spotter run` the one key is `a`, and the terminal is read only while there is something to hand it to. */
export function bindHandoverKey(session: Session, screen: Screen): void {
  const handover = new Handover(session.runner.commands, screen);
  new Keyboard(session, session.runner, {
    isWanted: () => handover.candidates.some(({ ownTerminal }) => ownTerminal),
    intercept: (text) => handover.take(text),
    press: (key) => key === 'a' && handover.offer(),
  });
}
