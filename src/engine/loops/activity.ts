import type { Change } from '../../base/change.js';
import { dirname } from '../../base/paths.js';
import type { TimedChange } from '../../watch/net-change.js';

/** The commands of one batch. Each activity names the one that may have set it off, so a loop shows as a long chain. */
export interface Activity {
  group: string;
  parent: Activity | undefined;
  /** The changes that the batch ran for, as the keys of the loop guard. */
  keys: Set<string>;
  /** Where the directives stand whose commands ran. */
  rules: Set<string>;
  /** By `performance.now()`. The end is when all that the commands wrote had been observed. */
  start: number;
  end: number;
}

/** A change may come from these commands. It is an echo if they have only written what the file held before. */
export interface Suspicion {
  source: Activity;
  isEcho: boolean;
}

/** An activity, and all that have led to it. */
export function chainOf(activity: Activity | undefined): Activity[] {
  const chain: Activity[] = [];
  for (let link = activity; link; link = link.parent) chain.push(link);
  return chain;
}

/** Files that come or go may have another name each time, so they count by their folder. */
export function keyOf({ kind, path, transient }: Change & Pick<TimedChange, 'transient'>): string {
  if (transient) return `${dirname(path)}//`;
  return kind === 'added' || kind === 'removed' || kind === 'renamed' ? `${dirname(path)}/` : path;
}
