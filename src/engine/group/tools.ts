import { isMetadataOnly, splitRename } from '../../base/change.js';
import { contains, resolve } from '../../base/paths.js';
import { hasPattern, type Rule } from '../../directives/rules.js';
import { isUsualOutput } from '../../project/build-output.js';
import type { Project } from '../../project/project.js';
import type { Rounds } from '../../rounds/rounds.js';
import { Resident } from '../../serving/resident.js';
import type { TimedChange } from '../../watch/net-change.js';
import type { RuleRecord } from '../plan/record.js';
import { isBuildOrServer } from '../plan/work.js';
import type { Build, GroupContext } from './context.js';

/** A group's tools that watch by themselves: resident steps, and servers that work in rounds. */
export class Tools {
  readonly #residents = new Map<RuleRecord, Resident>();
  readonly #startedAt = Date.now();

  constructor(readonly group: GroupContext) {}

  /** The running processes that have shown to be such a tool, or whose command names one. */
  get all(): { rule: Rule; rounds: Rounds }[] {
    const residents = [...this.#residents].map(([{ rule }, { rounds }]) => ({ rule, rounds }));
    return [...residents, ...this.group.rules.servers.all].flatMap(({ rule, rounds }) =>
      rounds?.isExpected ? { rule, rounds } : [],
    );
  }

  residentOf(record: RuleRecord): Resident {
    const { group } = this;
    const resident: Resident =
      this.#residents.get(record) ??
      new Resident({
        runner: group.services.runner,
        roundChanged: () => {
          this.widenWatch();
          this.markNewRound(record);
          group.update();
        },
        ended: (command, reason, output) => {
          record.recordResult(command, [], { reason, output });
          group.say('error', `${record.rule.origin}: ${reason}`);
          group.update();
        },
      });
    this.#residents.set(record, resident);
    return resident;
  }

  /** A tool may react to a file that its rule's pattern leaves out, such as its configuration. */
  markNewRound(record: RuleRecord): void {
    const resident = this.#residents.get(record);
    const state = resident?.rounds?.state;
    if (record.run || record.marks.size > 0 || !state || state.kind === 'unknown') return;
    if (resident.hasNewRound || resident.rounds?.needsRestart)
      record.force('run', { origin: 'save', at: state.beganAt });
  }

  /** Spotter has to know of every save that a tool may react to, whatever the patterns are. */
  widenWatch(): void {
    const { rules, services } = this.group;
    if (this.all.length > 0) services.feed.watchAllFor(rules.spec.name, this.#startedAt);
  }

  /** Tells each tool of the changes that may concern it. A server may use any file of the project. */
  noteSaves(changes: TimedChange[]): void {
    const { project, servers } = this.group.rules;
    for (const server of servers.all.filter(({ rule }) => !hasPattern(rule)))
      for (const { kind, path, dir } of changes)
        if (!dir && !isMetadataOnly(kind) && contains(server.rule.dir, path) && !isUsualOutput(project, path))
          server.noteSave(path);
    for (const { rule, rounds } of this.all) {
      const isNear = (path: string) =>
        (rule.directive === 'serve' || contains(rule.dir, path)) &&
        (rounds.runsOutput || !isUsualOutput(project, path));
      for (const change of changes) {
        const { path, dir, at, late, transient, repeated } = change;
        if (dir || late || isMetadataOnly(change.kind)) continue;
        if (transient) {
          // A round may have read the file. Outside the pattern, such files are mostly some program's scratch files.
          const isInDoubt = rounds.state.kind === 'busy' || rounds.state.kind === 'failed';
          if (project.sees(rule, path) || (isInDoubt && isNear(path))) rounds.noteSave(performance.now());
          continue;
        }
        for (const { path: name, kind } of splitRename(change, new Set())) {
          if (!project.sees(rule, name) && !isNear(name)) continue;
          // Vite is still asked for its pages, but an API's source that no page loads is no gap in the answer.
          const isForeign = rounds.isOnRequest && !contains(rule.dir, name) && isBuiltOrServed(project, change);
          rounds.noteSave(at, isForeign ? undefined : { path: resolve(project.cwd, name), kind, isRepeated: repeated });
        }
      }
    }
  }

  /** Something has been built that the servers may use, in files that git ignores and spotter does not watch. */
  noteBuild({ by, group, hasNewFiles = false }: Build): void {
    // A resident step hears of other builds through its marks.
    const concernsSteps = hasNewFiles && this.group.rules.spec.needs.includes(group);
    for (const { rule, rounds } of this.all)
      if (rounds !== by && (rule.directive === 'serve' || concernsSteps)) rounds.noteBuild(hasNewFiles);
  }

  /** Ends the resident steps: all, or those whose rule is no longer in force. */
  async stop(which: 'all' | 'removed'): Promise<void> {
    const { records } = this.group.rules;
    const leaving = [...this.#residents].filter(
      // A command that is left to finish its run may be an ordinary one.
      ([record]) => which === 'all' || !(records.includes(record) || record.run),
    );
    for (const [record] of leaving) this.#residents.delete(record);
    await Promise.all(leaving.map(([, resident]) => resident.stop()));
  }
}

/** Whether a build step or a server judges a saved file. A file that is gone may still be missed by its importers. */
function isBuiltOrServed(project: Project, { kind, path, importers = [] }: TimedChange): boolean {
  if (kind === 'removed' || kind === 'renamed') return false;
  const isJudge = (rule: Rule) => [path, ...(rule.imports ? importers : [])].some((name) => project.sees(rule, name));
  return project.rules.filter(isBuildOrServer).some(isJudge);
}
