import { type Change, isMetadataOnly, pathsOf } from '../../base/change.js';
import { Contents } from '../../base/content.js';
import { listSome } from '../../base/text.js';
import { formatDiagnostic } from '../../directives/diagnostic.js';
import type { TimedChange } from '../../watch/net-change.js';
import type { Suspicion } from '../loops/activity.js';
import { envChanges } from '../plan/work.js';
import type { GroupContext } from './context.js';

/** A group's way in for saved changes: drops the changes that need no run, and has the others mark their rules. */
export class Saves {
  /** For `--skip-unchanged`. */
  readonly #lastRun: Contents;

  constructor(readonly group: GroupContext) {
    this.#lastRun = new Contents(group.rules.project.cwd);
  }

  /** Returns whether any save counts. Call the group's `update` afterwards. */
  receive(changes: TimedChange[], fromServers: ReadonlyMap<TimedChange, Suspicion>): boolean {
    const { group } = this;
    const { project, spec, records, unreported } = group.rules;
    const { counted, echoes } = group.loops.screen(changes, fromServers);
    for (const [change, source] of project.settings.skipUnchanged ? counted : []) {
      const mayHaveBeenRead = change.repeated && source;
      if (!mayHaveBeenRead && this.#lastRun.isUnchanged(change) && counted.delete(change)) echoes.push(change);
      else if (!isMetadataOnly(change.kind)) this.#lastRun.forget(change.path);
    }
    const saves = [...counted.keys()];
    if (echoes.length > 0)
      group.say('debug', `skipping ${listSome(pathsOf(echoes))}: the same content as at the last run`);
    if (saves.length === 0) return false;

    if (saves.some(({ transient }) => transient)) {
      group.rules.markTransients(counted);
      return false;
    }
    // At once, since a `start` command that has failed for want of a variable is tried again before any batch.
    for (const warning of envChanges(saves, spec).length > 0 ? project.readEnv(spec) : [])
      group.say('warning', formatDiagnostic(warning));
    group.rules.markSaves(counted);
    if (records.every(({ marks }) => marks.size === 0)) {
      if (!group.services.once) unreported.take();
      group.say('debug', `nothing to run for ${listSome(pathsOf(saves))}`);
    }
    return true;
  }

  /** Call it with the changes that a batch runs. */
  remember(changes: Change[]): void {
    if (this.group.rules.project.settings.skipUnchanged) this.#lastRun.remember(changes);
  }
}
