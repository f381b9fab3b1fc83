import { linesOf } from '../base/text.js';
import type { OwnCommands } from '../remote/commands.js';
import type { History } from '../report/history.js';
import type { Session } from '../session.js';

/** What an attached spotter, `logs` and `stop` ask of the running one. These are no part of the public protocol. */
export function ownCommands(
  session: Session,
  history: History,
  press: (key: string) => Promise<string[]>,
): OwnCommands {
  const running = () => [...session.runner.commands.all];
  let phase: 'starting' | 'ready' = 'starting';
  session.on('ready', () => (phase = 'ready'));
  return {
    recent: () => ({ events: history.recent(), phase: session.runner.halted ? 'stopping' : phase }),
    // Unlike `status`, this tries no port, of which a server might print a line.
    groups: () => ({ groups: session.status() }),
    'new-logs': ([group]) => ({ lines: linesOf(history.newOutput(String(group))) }),
    'switch-off': (names) => ({ later: session.switchOff(names.map(String)).then(() => ({})) }),
    press: ([key]) => ({ later: press(String(key)).then((lines) => ({ lines })) }),
    commands: () => ({
      commands: running()
        .filter(({ captured, ownTerminal, input }) => captured && (ownTerminal || input === 'open'))
        .map(({ info, child }) => ({ info, hasTerminal: child?.hasTerminal ?? false })),
    }),
    type: ([id, text]) => {
      for (const { info, child } of running()) if (info.id === id) child?.write(String(text));
      return {};
    },
  };
}
