import { messageOf } from '../base/errors.js';
import { plural } from '../base/text.js';
import { CLEAR_SCREEN, type Screen } from '../report/terminal.js';
import { describeFailing } from '../report/words.js';
import type { Session } from '../session.js';
import { Handover } from './handover.js';
import { Keyboard } from './keyboard.js';

interface Key {
  label?: string;
  describe: string;
  press(): unknown;
}

/** What each key does. */
export function bindKeys(session: Session, screen: Screen): void {
  const { printer, palette } = screen;
  const handover = new Handover(session.runner.commands, screen);
  let paused = false;
  let ready = false;

  session.on('pause', () => (paused = true)).on('resume', () => (paused = false));
  session.on('ready', () => (ready = true));

  const tell = (...lines: string[]) => printer.say(lines.join('\n'));
  const ifFailing = (act: () => unknown) => () => (session.failures().length > 0 ? act() : tell('nothing is failing'));
  const listFailures = () =>
    tell(...session.failures().map((failure) => `${palette.red('✗')} ${describeFailing(failure)}`));
  const help = () =>
    tell(
      ...Object.entries(keys).map(
        ([key, { label = key, describe }]) => `  ${palette.bold(label.padEnd(5))}  ${describe}`,
      ),
    );

  const keys: Record<string, Key> = {
    '\r': { label: 'Enter', describe: 'run everything (also Ctrl-\\)', press: () => session.run() },
    r: {
      describe: 'repeat the last batch',
      press: () => session.repeat() || tell('nothing has run yet'),
    },
    f: { describe: 'rerun the failures', press: ifFailing(() => session.retry()) },
    l: { describe: 'list the failures', press: ifFailing(listFailures) },
    a: { describe: 'hand the keyboard to a server, command or test, until Ctrl-]', press: () => handover.offer() },
    p: { describe: 'pause or resume; changes are kept', press: () => (paused ? session.resume() : session.pause()) },
    s: {
      describe: 'stop the running tests',
      press: () => tell(`stopping ${plural(session.stopTests().length, 'test')}`),
    },
    R: { describe: 'reload the directive files', press: () => session.reload() },
    c: { describe: 'clear the screen', press: () => printer.clear(CLEAR_SCREEN) },
    q: { describe: 'quit', press: () => session.stop() },
    h: { describe: 'this help', press: help },
  };
  new Keyboard(session, session.runner, {
    isWanted: () => ready,
    intercept: (text) => handover.take(text),
    async press(key) {
      try {
        await keys[{ '\n': '\r', '?': 'h' }[key] ?? key]?.press();
      } catch (error) {
        session.emit({ type: 'error', message: messageOf(error) });
      }
    },
  });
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
