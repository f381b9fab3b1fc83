import { SpotterError } from '../base/errors.js';
import type { Control, TestRequest } from '../engine/control/control.js';
import type { SpotterEvent } from '../events.js';
import { fileInside } from '../project/file-inside.js';

/** How one thing that a client asked for has ended. */
export type Verdict =
  | { kind: 'test'; path: string; passed: boolean; lines: number[]; log: string }
  | { kind: 'command'; command: string; passed: boolean }
  | { kind: 'dropped'; path: string; passed: false };

/** Throws at once for a bad request. Resolves with each file's last result. */
export function runTests(control: Control, requests: TestRequest[]): Promise<Verdict[]> {
  const paths = new Set(requests.map(({ path }) => fileInside(control.cwd, path)));
  const verdicts = new Map<string, Verdict>([...paths].map((path) => [path, { kind: 'dropped', path, passed: false }]));
  const onEvent = (event: SpotterEvent) => {
    if (event.type !== 'test-result' || !paths.has(event.path)) return;
    const { path, passed, lines, log } = event;
    verdicts.set(path, { kind: 'test', path, passed, lines, log });
  };
  return withListener(control, onEvent, () => control.test(requests)).then((end) => {
    if (end === 'halted') throw new SpotterError('spotter stopped before the tests had ended');
    return [...verdicts.values()];
  });
}

/** Throws at once for a bad request. Resolves with the results of the rules' commands. */
export function runRules(control: Control, paths?: string[]): Promise<Verdict[]> {
  return control.run(paths).then((results) => {
    if (!results) throw new SpotterError('spotter stopped before the rules had ended');
    return results.map(({ command, outcome }) => ({ kind: 'command', command, passed: outcome === 'pass' }));
  });
}

/** Resolves with the errors of broken directive files, which the spotter itself only announces. */
export async function reload(control: Control, restartServers: boolean): Promise<SpotterError | undefined> {
  const errors: string[] = [];
  const onEvent = (event: SpotterEvent) => event.type === 'error' && errors.push(event.message);
  await withListener(control, onEvent, () => control.reload({ restartServers }));
  return errors.length > 0 ? new SpotterError(errors.join('\n')) : undefined;
}

function withListener<Value>(
  control: Control,
  onEvent: (event: SpotterEvent) => void,
  work: () => Promise<Value>,
): Promise<Value> {
  control.on('event', onEvent);
  try {
    return work().finally(() => control.off('event', onEvent));
  } catch (error) {
    control.off('event', onEvent);
    throw error;
  }
}
