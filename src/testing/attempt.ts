import { resolve } from '../base/paths.js';
import type { CommandRule } from '../directives/rules.js';
import { LIST_NAMES, uses } from '../directives/templates/template.js';
import type { Exit } from '../events.js';
import type { Result, Ruling } from '../exec/outcome.js';
import { type Invocation, invocationOf } from '../exec/placeholders.js';
import type { ReadyTest } from './prepare.js';
import type { Case } from './reports/case.js';
import { ReportFile } from './reports/file.js';
import { failuresPrinted } from './reports/output.js';
import { type FileVerdict, judge } from './reports/verdicts.js';

/** What a run has shown of one file. */
export type TestVerdict = Exclude<FileVerdict, { kind: 'empty' }>;

/** One run of a test command, and what it says of each file: by its report if it has one, else by its exit code. */
export class Attempt {
  readonly command: Invocation<ReadyTest>;
  /** Why the report could not be used. */
  trouble: string | undefined;
  /** From a runner that tells them without a report. */
  cases: Case[] | undefined;
  readonly #report: ReportFile | undefined;
  #verdicts: Map<string, FileVerdict> | undefined;

  /** `isRepeat` if an earlier run of the batch has run tests, and left these files open. */
  constructor(
    readonly rule: CommandRule,
    planned: Invocation<ReadyTest>,
    readonly cwd: string,
    readonly isRepeat: boolean,
  ) {
    this.#report =
      uses(rule.command, ['report']) && !rule.patterns.captures.includes('report') ? new ReportFile() : undefined;
    this.command = this.#report ? invocationOf(rule, planned.subjects, cwd, this.#report.path) : planned;
  }

  get reportPath(): string | undefined {
    return this.#report?.path;
  }

  /** Whether each file has a verdict of its own. */
  get isReported(): boolean {
    return this.#verdicts !== undefined;
  }

  /** Call it when the command has ended by itself. Undefined where its exit code stands. */
  judge({ code, signal }: Exit, output: () => string | undefined): Ruling | undefined {
    const cases = signal ? undefined : (this.cases ?? this.#report?.read());
    if (typeof cases === 'string') this.trouble = cases;
    if (typeof cases !== 'object') return undefined;
    const { subjects } = this.command;
    const files = subjects.map(({ change }) => resolve(this.cwd, change.path));
    const run = { cwd: resolve(this.cwd, this.rule.dir), exitedWell: code === 0, isRepeat: this.isRepeat };
    const printed = code !== 0 && files.length > 1 ? failuresPrinted(output() ?? '') : [];
    this.#verdicts = judge([...cases, ...printed], files, run);
    const kinds = [...this.#verdicts.values()].map(({ kind }) => kind);
    if (kinds.includes('empty')) {
      return subjects.every(({ lines }) => lines.length > 0)
        ? { outcome: 'cancelled' }
        : { outcome: 'fail', reason: 'no test ran' };
    }
    return code === 0 && kinds.includes('failed') ? { outcome: 'fail', reason: 'the report has failures' } : undefined;
  }

  /** `open` calls for another run: of the whole file if it was of some lines, and otherwise with fewer files. */
  verdictOf({ change, lines }: ReadyTest, { outcome }: Result): TestVerdict {
    const verdict = this.#verdicts?.get(resolve(this.cwd, change.path));
    if (!verdict) return outcome === 'pass' ? { kind: 'passed' } : { kind: 'failed', cases: [] };
    if (verdict.kind === 'passed' || verdict.kind === 'failed') return verdict;
    const canTellMore = verdict.kind === 'empty' ? lines.length > 0 : uses(this.rule.command, LIST_NAMES);
    return canTellMore ? { kind: 'open' } : { kind: 'failed', cases: [] };
  }

  close(): void {
    this.#report?.remove();
  }
}
