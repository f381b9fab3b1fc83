import { listSome, plural, printable } from '../../base/text.js';
import type { Events } from '../../events.js';
import { describeCause, describeCommand, describeTests } from '../words.js';

/** How a batch ended. Its texts hold no control characters. */
export interface Notice {
  /** `warning`: this batch passed, but something still fails from an earlier one, or in another group. */
  level: 'success' | 'warning' | 'failure';
  title: string;
  text: string;
}

export interface Notifier {
  /** What the user can do if it fails. */
  remedy: string;
  /** Gives up, and leaves nothing running, when `signal` aborts. */
  send(notice: Notice, signal: AbortSignal): Promise<void>;
  close?(): void;
}

const VERDICTS = { success: 'passed', warning: 'still failing', failure: 'failed' };

interface Batch {
  cause: string;
  failure?: string;
  cancelled?: boolean;
}

/** Calls `listener` at the end of each batch that has a verdict, and when a server or a group's `start` fails. */
export function onNotice(events: Events, project: string, listener: (notice: Notice) => void): void {
  const batches = new Map<string | undefined, Batch>();
  /** The groups whose last batch has failed, or has left tests failing. */
  const failing = new Set<string | undefined>();
  const notify = (level: Notice['level'], group: string | undefined, text: string) =>
    listener({ level, title: `${project}: ${VERDICTS[level]}`, text: group ? `${printable(group)}: ${text}` : text });
  const fail = (group: string | undefined, text: string) => {
    const batch = batches.get(group);
    if (batch) batch.failure ??= text;
    else notify('failure', group, text);
  };
  const down = new Set<string>();

  events.on('batch', (batch) => batches.set(batch.group, { cause: describeCause(batch) }));
  events.on('result', ({ group, directive, outcome, command }) => {
    const batch = batches.get(group);
    if (directive === 'on' || outcome === 'pass' || !(batch || (group && directive === 'start'))) return;
    if (outcome === 'cancelled') Object.assign(batch ?? {}, { cancelled: true });
    // The summary names the tests.
    else if (directive !== 'test')
      fail(group, `${outcome === 'timeout' ? 'timed out' : 'failed'}: ${describeCommand(command)}`);
  });
  events.on('server', ({ group, state, code, rule, command }) => {
    if (state === 'ready' && down.delete(rule) && !batches.has(group))
      notify('success', group, `ready: ${describeCommand(command)}`);
    if (state !== 'unready' && (state !== 'exited' || code === 0)) return;
    down.add(rule);
    fail(group, `${state === 'exited' ? 'crashed' : 'not ready'}: ${describeCommand(command)}`);
  });
  events.on('round', ({ group, state, reason, rule, command }) => {
    if (state === 'passed' && down.delete(rule)) notify('success', group, `passed: ${describeCommand(command)}`);
    if (state !== 'failed') return;
    down.add(rule);
    fail(group, `${reason}: ${describeCommand(command)}`);
  });
  events.on('done', ({ group, passed, failed, tests, broken = [] }) => {
    const { cause = '', failure, cancelled } = batches.get(group) ?? {};
    const hasFailed = failed > 0 || failure !== undefined;
    batches.delete(group);
    if (cancelled && !hasFailed) return;
    failing[hasFailed || tests?.failing.length ? 'add' : 'delete'](group);
    const others = [...failing].flatMap((name) => (name === group ? [] : (name ?? 'the unnamed group')));
    const still = hasFailed ? [] : broken.length > 0 ? broken.map(describeCommand) : others;
    const parts = [failure, tests && describeTests(tests)].filter(Boolean);
    const own = parts.join('; ') || (passed > 0 ? `${plural(passed, 'command')} passed (${cause})` : cause);
    const level = hasFailed ? 'failure' : still.length + failing.size > 0 ? 'warning' : 'success';
    notify(level, group, still.length > 0 ? `${own}; failing: ${listSome(still)}` : own);
  });
}
