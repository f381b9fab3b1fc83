import { basename } from '../../base/paths.js';
import { printable } from '../../base/text.js';
import type { Control } from '../../engine/control/control.js';
import { desktop } from './desktop.js';
import { Emacs } from './emacs.js';
import { type Notifier, onNotice } from './notice.js';
import { NotificationQueue } from './queue.js';
import { bell, title } from './terminal.js';

const ENOTIFY_PORT = 5000;

/** Tells each named notifier how each batch ended. Returns the function that delivers the last notices. */
export function attachNotifiers(control: Control, names: string[]): () => Promise<void> {
  const project = printable(basename(control.cwd)) || '/';
  const distinct = new Set(names.map((name) => (name === 'emacs' ? `emacs:${ENOTIFY_PORT}` : name)));
  const queues = [...distinct].map(
    (name) =>
      new NotificationQueue(notifierNamed(name, project), (trouble) =>
        control.emit({ type: 'warning', message: `the ${name} notifier ${trouble}` }),
      ),
  );
  onNotice(control, project, (notice) => {
    for (const queue of queues) queue.post(notice);
  });
  return async () => {
    await Promise.all(queues.map((queue) => queue.close()));
  };
}

function notifierNamed(name: string, project: string): Notifier {
  if (name === 'desktop') return desktop();
  if (name === 'title') return title();
  if (name === 'bell') return bell();
  return new Emacs(Number(name.split(':')[1]), project);
}
