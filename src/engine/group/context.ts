import type { Runner } from '../../exec/runner.js';
import type { Tasks } from '../../exec/tasks.js';
import type { BuildSlots } from '../../outputs/slots.js';
import type { Plugins } from '../../plugins/plugins.js';
import type { Rounds } from '../../rounds/rounds.js';
import type { Resident } from '../../serving/resident.js';
import type { Suite } from '../../testing/suite.js';
import type { LoopGuard } from '../loops/guard.js';
import type { Mark } from '../plan/mark.js';
import type { Conditions } from '../plan/next-run.js';
import type { RuleRecord } from '../plan/record.js';
import type { GroupState } from '../plan/state.js';
import type { Traits } from '../plan/traits.js';
import type { Feed } from './feed.js';
import type { GroupRules } from './rules.js';

/** What a batch may ask of a group's tools that watch by themselves. */
export interface GroupTools {
  residentOf(record: RuleRecord): Resident;
  markNewRound(record: RuleRecord): void;
  widenWatch(): void;
  stop(which: 'removed'): Promise<void>;
}

/** A build that has ended. */
export interface Build {
  group: string;
  /** The server's tool that has built, if no step has. */
  by?: Rounds | undefined;
  /** The build has cleared its output, or added to it. */
  hasNewFiles?: boolean;
}

/** What all groups share. */
export interface Services {
  readonly runner: Runner;
  readonly plugins: Plugins;
  readonly feed: Feed;
  /** Saves are kept, and do not run. */
  readonly paused: boolean;
  /** As in `spotter run`: saves may join a batch, but cause none and cut none short. */
  readonly once: boolean;
  readonly slots: BuildSlots;
  /** The groups that need a group, directly or not. */
  downstream(name: string): Dependent[];
  /** Tells the watching tools that may react to a build. */
  noteBuild(build: Build): void;
}

export interface Dependent {
  readonly rules: GroupRules;
  readonly state: GroupState;
}

/** What the parts of a group, such as a batch, may ask of the group. */
export interface GroupContext {
  readonly services: Services;
  readonly rules: GroupRules;
  readonly traits: Traits;
  readonly tasks: Tasks;
  readonly tools: GroupTools;
  readonly loops: LoopGuard;
  /** Present if the group has test rules. */
  readonly suite: Suite | undefined;
  conditions(): Conditions;
  /** Whether a new mark may become part of a batch. */
  mayJoin(mark: Mark): boolean;
  /** The rest of the batch would be wasted: the group stops, reloads or runs from its top, or waits for another. */
  isOutdated(): boolean;
  /** Someone is waiting for the group's next turn. */
  hasWaitingRequest(): boolean;
  /** Resolves when every save so far has marked its rules. */
  flush(): Promise<void>;
  /** Resolves when `test` holds. It is tried again whenever anything happens to the group. */
  until(test: () => boolean): Promise<void>;
  /** A build step has passed, or a server has new code. */
  rebuilt(): void;
  /** A rule's turn has ended. */
  update(): void;
  say(type: 'debug' | 'warning' | 'error', message: string): void;
}
