import type { View } from '../report/view.js';
import type { Session } from '../session.js';
import { attachExtras } from './extras.js';
import { guardAgainstPlugins } from './faults.js';
import { type ReportOptions, report } from './output.js';
import { Sharing } from './sharing.js';
import { stopOnSignals } from './signals.js';

export interface Wired {
  view: View;
  stopped: Promise<unknown>;
  /** The signal that has stopped the session, if one has. */
  signal(): NodeJS.Signals | undefined;
}

export interface WiringOptions extends ReportOptions {
  /** Whether it takes jobs from the queue, if one is set. */
  queue: boolean;
  detached?: boolean;
  /** Opens the sockets, and resolves with the function that closes them. */
  listen?(view: View, sharing: Sharing): Promise<() => Promise<void>>;
}

/** Gives a session its messages, signals, notifiers and sockets for the time of `work`, and then stops it. */
export async function wired<Result>(
  session: Session,
  options: WiringOptions,
  work: (wired: Wired) => Promise<Result>,
): Promise<Result> {
  const stopped = new Promise((resolve) => session.on('stop', resolve));
  const view = await report(session, options);
  guardAgainstPlugins(session);
  const closeExtras = await attachExtras(session, options);
  const signal = stopOnSignals(session);
  const sharing = new Sharing(session, options.detached);
  const closeSockets = await options.listen?.(view, sharing);
  try {
    return await work({ view, stopped, signal });
  } finally {
    await session.stop();
    await Promise.all([closeSockets?.(), closeExtras()]);
  }
}
