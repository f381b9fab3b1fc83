import { asModified, byPath, type Change, pathsOf } from '../../base/change.js';
import { isServer, type Rule } from '../../directives/rules.js';
import type { GroupSpec } from '../../project/groups.js';
import type { Project } from '../../project/project.js';
import type { Server } from '../../serving/server.js';
import type { Servers } from '../../serving/servers.js';
import { Inbox } from '../../watch/inbox.js';
import { type TimedChange, untimed } from '../../watch/net-change.js';
import type { Activity } from '../loops/activity.js';
import { causesOf, type Mark, markFor, type Reason } from '../plan/mark.js';
import { RuleRecord } from '../plan/record.js';
import { envChanges, type Trigger, takesNoFiles, type Work, workFor } from '../plan/work.js';

/** A group's rules in force, each with its record. Whatever gives a rule something to do comes through here. */
export class GroupRules {
  /** In the order of the rules. */
  records: RuleRecord[];
  /** The changes that no `batch` event has listed yet. Only the marks say what runs. */
  readonly unreported = new Inbox();
  /** The rules that the last reload brought in. */
  #added: Rule[] = [];
  /** The records that a reload has removed during a run. Each is handed over when its run ends. */
  #leaving: RuleRecord[] = [];

  constructor(
    public project: Project,
    public spec: GroupSpec,
    readonly servers: Servers,
    readonly files: () => string[],
  ) {
    this.records = spec.rules.map((rule) => recordFor(project, rule));
  }

  recordOf(rule: Rule): RuleRecord | undefined {
    return this.records.find((record) => record.rule === rule);
  }

  /** The marks of all rules, in one state. */
  marksIn(state: Mark['state']): Mark[] {
    const found: Mark[] = [];
    for (const { marks } of this.records) for (const mark of marks.values()) if (mark.state === state) found.push(mark);
    return found;
  }

  /** Marks the rules for something other than a save. */
  mark(trigger: Trigger, reason: Reason, causes: string[] = []): void {
    this.unreported.add((trigger.changes ?? []).map((change) => ({ ...change, at: reason.at })));
    // What a build step failed on may lie in the environment, or in a group that this one needs.
    if (trigger.top) for (const record of this.records) if (record.rule.build) record.retry(reason);
    for (const work of this.#workFor(trigger)) this.#markWork(work, () => reason, causes);
    const changes = envChanges(trigger.changes ?? [], this.spec);
    if (changes.length > 0)
      this.mark(
        { top: true },
        reason,
        changes.map(({ path }) => path),
      );
  }

  /** Marks every rule that the saved changes match. Each change comes with the commands that may have made it. */
  markSaves(saves: ReadonlyMap<TimedChange, Activity | undefined>): void {
    const changes = [...saves.keys()];
    const reasonFor = reasonFinder(saves);
    this.unreported.add(changes);
    const takenBack = this.#forgetRemoved(changes, reasonFor);
    for (const work of this.#workFor({ changes, saved: true }))
      if (!takenBack.has(work.rule)) this.#markWork(work, reasonFor);
    for (const [rule, earlier] of takenBack)
      for (const work of this.#workFor({ changes: netOf(earlier, changes), saved: true }))
        if (work.rule === rule) this.#markWork(work, reasonFor);
    const env = pathsOf(envChanges(changes, this.spec));
    if (env.length > 0) this.mark({ top: true }, reasonFor(env), env);
  }

  /** A file that came and went too quickly for a batch concerns only the rules that were running meanwhile. */
  markTransients(saves: ReadonlyMap<TimedChange, Activity | undefined>): void {
    const reasonFor = reasonFinder(saves);
    for (const record of this.records) {
      const read = [...saves.keys()].filter(
        ({ path, at }) => at <= record.readUntil && this.project.sees(record.rule, path),
      );
      const paths = pathsOf(read);
      if (paths.length === 0) continue;
      record.forget({ paths: new Set(paths), reason: reasonFor(paths) });
      record.cameAndWent(paths, reasonFor(paths));
    }
  }

  /**
   * Puts the rules of a reload in force. A rule that is the same keeps its record. The others are returned, and get
   * the changes that have yet to run. `cancelled` are the marks of a run that the reload has ended.
   */
  reload(project: Project, spec: GroupSpec, keepServers: boolean, cancelled: Mark[]): Rule[] {
    const identityOf = (rule: Rule): Server | string => this.servers.of(rule) ?? this.project.keyOf(rule);
    const old = new Map(this.records.map((record) => [identityOf(record.rule), record]));
    [this.project, this.spec] = [project, spec];
    this.servers.update(project, spec.rules, keepServers);
    const added: Rule[] = [];
    this.records = spec.rules.map((rule) => {
      const kept = old.get(identityOf(rule));
      old.delete(identityOf(rule));
      if (!kept) added.push(rule);
      return Object.assign(kept ?? recordFor(project, rule), { rule });
    });

    this.#added = added;
    this.#leaving = [...this.#leaving, ...old.values()].filter(({ run }) => run);
    this.handOver([...old.values()], cancelled, this.unreported.peek());
    // The save that a step has failed on has not reached the servers, and will not now that the step is gone.
    const hasLostFailure = [...old.values()].some(({ rule, failures }) => rule.build && failures.length > 0);
    for (const record of this.records.filter(({ rule }) => this.servers.of(rule)?.isUp))
      if (hasLostFailure || added.includes(record.rule))
        record.force('run', { origin: 'build', at: performance.now() });
    return added;
  }

  /**
   * Gives the rules that the last reload added what the rules that it removed still owed, or had failed on. An edited
   * line has not shown that it passes where the old line failed.
   */
  handOver(removed: RuleRecord[], cancelled: Mark[] = [], unreported: Change[] = []): void {
    const reason: Reason = { origin: 'save', at: performance.now() };
    for (const record of removed) record.retry(reason);
    const marks = [...removed.flatMap((record) => [...record.marks.values()]), ...cancelled];
    const works = this.#workFor({ changes: this.changesBehind(marks, unreported, true) });
    const isForced = removed.some(
      (record) => takesNoFiles(record.rule) && [...record.marks.values(), ...cancelled].some(({ force }) => force),
    );
    for (const rule of isForced ? this.#added.filter(takesNoFiles) : [])
      works.push({ rule, matches: [], force: 'run' });
    for (const work of works) if (this.#added.includes(work.rule)) this.#markWork(work, () => reason);
  }

  /** The changes that have led to some marks, each as `known` has it if it is there. With `withAll`, all of `known`. */
  changesBehind(marks: Mark[], known: Change[], withAll = false): Change[] {
    const causes = new Map<string, Change>();
    for (const { match } of marks) if (match && !match.causes) causes.set(match.change.path, match.change);
    // Most marks have only their own file as a cause, and a large change has thousands of marks.
    const indirect = marks.filter(
      (mark) => mark.match && (mark.causes.length > 1 || !causes.has(mark.causes[0] ?? '')),
    );
    for (const path of causesOf(indirect)) if (!causes.has(path)) causes.set(path, asModified(path));
    const forcing = new Set(causesOf(marks.filter(({ force }) => force)));
    const own = known.filter(
      ({ path, from = path }) => withAll || forcing.has(path) || causes.has(path) || causes.has(from),
    );
    for (const { path, from } of own) {
      causes.delete(path);
      if (from !== undefined) causes.delete(from);
    }
    return [...own, ...[...causes.values()].map(untimed)].sort(byPath);
  }

  #workFor(trigger: Trigger): Work[] {
    return workFor(this.project, this.spec, trigger, this.files);
  }

  #markWork({ rule, matches, force }: Work, reasonFor: (causes: string[]) => Reason, causes: string[] = []): void {
    const record = this.recordOf(rule);
    // `spotter run` leaves out the servers that nothing relies on.
    if (!record || (isServer(rule) && !this.servers.of(rule))) return;
    for (const match of matches) record.add(markFor(match, reasonFor(match.causes ?? [match.change.path])));
    if (force) record.force(force, reasonFor(causes), causes);
  }

  /** Returns the changes that each rule has taken back, if any. */
  #forgetRemoved(changes: Change[], reasonFor: (causes: string[]) => Reason) {
    const gone = changes.flatMap(({ kind, path, from }) => from ?? (kind === 'removed' ? path : []));
    const back = changes.flatMap(({ kind, path }) => (kind === 'added' || kind === 'renamed' ? path : []));
    const takenBack = new Map<Rule, Change[]>();
    for (const record of this.records.filter(({ marks, failures, run }) => run || marks.size + failures.length > 0)) {
      const paths = gone.filter((path) => this.project.sees(record.rule, path));
      const earlier = paths.length > 0 ? record.forget({ paths: new Set(paths), reason: reasonFor(paths) }) : [];
      if (earlier.length > 0) takenBack.set(record.rule, earlier);
      record.forgetRemovals(back);
    }
    for (const record of gone.length > 0 ? this.#leaving : [])
      if (record.run) record.forget({ paths: new Set(gone), reason: reasonFor(gone) });
    return takenBack;
  }
}

/** A file that was renamed and then removed is a removal under its first name, and one that came and went is nothing. */
function netOf(earlier: Change[], later: TimedChange[]): TimedChange[] {
  const inbox = new Inbox();
  inbox.add(earlier.map((change) => ({ ...change, at: 0 })));
  inbox.add(later);
  return inbox.take();
}

function recordFor(project: Project, rule: Rule): RuleRecord {
  return new RuleRecord(rule, project.blockOf(rule)?.file ?? '');
}

/** The reason of the latest among some files. Many matches may share one long list of files. */
function reasonFinder(saves: ReadonlyMap<TimedChange, Activity | undefined>): (paths: string[]) => Reason {
  const reasons = new Map<string, Reason>();
  for (const [{ path, from, at }, source] of saves) {
    reasons.set(path, { origin: 'save', at, source });
    if (from !== undefined) reasons.set(from, { origin: 'save', at, source });
  }
  const found = new Map<string[], Reason>();
  return (paths) => {
    const own = () => paths.flatMap((path) => reasons.get(path) ?? []).sort((a, b) => b.at - a.at)[0];
    const known = paths.length === 1 ? reasons.get(paths[0] ?? '') : (found.get(paths) ?? own());
    const reason = known ?? { origin: 'save', at: performance.now() };
    if (paths.length > 1) found.set(paths, reason);
    return reason;
  };
}
