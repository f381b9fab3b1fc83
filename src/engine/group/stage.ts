import type { Runner } from '../../exec/runner.js';
import type { Tasks } from '../../exec/tasks.js';
import type { Plugins } from '../../plugins/plugins.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Suite } from '../../testing/suite.js';
import type { TimedChange } from '../../watch/net-change.js';
import type { Sources } from '../plan/work.js';
import type { Ledger } from './ledger.js';

/** What one batch of a group runs with. */
export interface Stage {
  project: Project;
  group: GroupSpec;
  runner: Runner;
  plugins: Plugins;
  tasks: Tasks;
  ledger: Ledger;
  /** Present if the group has test rules. */
  suite: Suite | undefined;
  sources: Sources;
  news: News;
  /** A build step has passed, or a server has new code. */
  rebuilt(): void;
}

/** What has come up for a group since its batch began. */
export interface News {
  /** No other batch will come, as in `spotter run`. So news may join this one, but not cut it short. */
  isLast: boolean;
  /** Resolves when all that has been saved so far is in `changes`. */
  gather(): Promise<void>;
  changes(): TimedChange[];
  /** Takes changes out of the next batch. */
  take(changes: TimedChange[]): void;
  /** The group will have to run from its top, or a group that it needs has stirred. */
  outdates(): boolean;
  /** Someone is waiting for the group's next turn. */
  presses(): boolean;
}
