import type { Session } from '../session.js';

/**
 * Loads the queue and the notifiers if the settings ask for them. Call it before the session starts, and await the
 * function that it returns once the session has stopped.
 */
export async function attachExtras(session: Session, { queue }: { queue: boolean }): Promise<() => Promise<void>> {
  const { settings } = session.project;
  const closers: (() => Promise<void>)[] = [];
  if (queue && settings.queue) {
    const { attachQueue } = await import('../remote/queue/attach.js');
    closers.push(attachQueue(session, { url: settings.queue, key: settings.queueKey }));
  }
  if (settings.notify) {
    const { attachNotifiers } = await import('../report/notify/attach.js');
    closers.push(attachNotifiers(session, settings.notify));
  }
  return async () => {
    await Promise.all(closers.map((close) => close()));
  };
}
