import { isMetadataOnly } from '../../base/change.js';
import { resolve } from '../../base/paths.js';
import type { Author, WriteWatch } from '../../process/contract.js';
import type { Server } from '../../serving/server.js';
import type { TimedChange } from '../../watch/net-change.js';
import { statPath } from '../../watch/stamp.js';
import { type Activity, keyOf, type Suspicion } from './activity.js';
import type { Rewrites } from './rewrites.js';

// What a server writes later than this is no part of its start.
const START_MS = 30_000;
// A change this soon after a start may be the server's. A later one has to come equally late twice.
const PROMPT_MS = 3000;
const RHYTHM = { slackMs: 500, share: 0.25 };
// A batch this large is a checkout or an install.
const MOST_CHANGES = 200;
// People and their scripts save such files on purpose, so without proof the changes have to go on for much longer.
const SOURCE_FILE = /\.([cm]?[jt]sx?|py|rb|go|rs|java|php|ex|c|cpp|h|vue|svelte|s?css|html|md|txt)$/;
const STARTS_OF_GRACE = 40;

/** A file that changed `delayMs` after a start, and after `streak` starts in a row. */
interface Changed {
  path: string;
  key: string;
  delayMs: number;
  streak: number;
}

/**
 * Says which changes a server may have made while it started. A command's time ends, but a server keeps running, and
 * a script may save right after each restart. So on Linux the system is asked who wrote, which clears the script.
 */
export class ServerWrites {
  /** The files that changed after the present start, and after the one before, by path. */
  #changed = new Map<string, Changed>();
  #changedBefore = new Map<string, Changed>();
  /** The batch that started the server. */
  #source: Activity | undefined;
  #wasWaitedFor = false;
  #watch: WriteWatch | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    readonly server: Server,
    readonly rewrites: Rewrites,
  ) {}

  async start(source: Activity, causes: string[]): Promise<void> {
    this.close();
    [this.#changedBefore, this.#changed] = [this.#changed, new Map()];
    const suspects = [...this.#changedBefore.values()];
    this.rewrites.clear();
    this.rewrites.remember(suspects.map(({ path }) => path));
    this.#source = source;
    this.#wasWaitedFor = false;
    source.rules.add(this.server.rule.origin);
    source.start = Math.min(source.start, performance.now());
    await this.server.start(causes);
    // Asking who writes takes processor time, so only a file that may be part of a loop is worth the question.
    const asked = suspects.filter(({ delayMs, streak }) => delayMs < PROMPT_MS || streak > 1);
    if (asked.length === 0) return;
    this.#watch = this.server.process?.child.watchWrites(asked.map(({ path }) => resolve(this.rewrites.cwd, path)));
    const timeMs = PROMPT_MS + 2 * Math.max(...asked.map(({ delayMs }) => delayMs));
    this.#timer = setTimeout(() => this.close(), timeMs).unref();
  }

  /** A `wait` has been answered. Whoever asked is the likely author of the next change. */
  noteWait(): void {
    this.#wasWaitedFor = true;
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#watch?.close();
    this.#watch = undefined;
  }

  /** The changes that may be the server's own. */
  judge(changes: TimedChange[]): Map<TimedChange, Suspicion> {
    const suspicions = new Map<TimedChange, Suspicion>();
    const source = this.#source;
    if (changes.length > MOST_CHANGES) this.rewrites.clear();
    if (!source || changes.length > MOST_CHANGES) return suspicions;
    let verdict: Author | undefined;
    const askWhoWrote = () => (verdict ??= this.#watch?.verdict() ?? 'unknown');
    for (const change of changes) {
      const suspicion = this.#judgeOne(change, askWhoWrote);
      if (suspicion) suspicions.set(change, { source, isEcho: suspicion === 'echo' });
    }
    return suspicions;
  }

  #judgeOne(change: TimedChange, askWhoWrote: () => Author): 'echo' | 'own' | undefined {
    const isSame = this.rewrites.leavesSame(change);
    const { kind, path, dir, at } = change;
    const { startedAt, state, since } = this.server;
    const delayMs = at - startedAt;
    if (delayMs < 0 || delayMs > START_MS || dir || isMetadataOnly(kind)) return undefined;
    const stats = statPath(resolve(this.rewrites.cwd, path))?.stats;
    const hasExited = state === 'ended' || state === 'crashed';
    if (hasExited && (stats?.ctimeMs ?? 0) > since) return undefined;

    const key = keyOf(change);
    const before = this.#changedBefore.get(path) ?? [...this.#changedBefore.values()].find((one) => one.key === key);
    const [streak, isSecondChange] = [(before?.streak ?? 0) + 1, this.#changed.has(path)];
    if (!isSecondChange && this.#changed.size < MOST_CHANGES) this.#changed.set(path, { path, key, delayMs, streak });
    // A file that is empty or only touched took no write that the system could have counted.
    const isTouched = !stats?.size || (stats.atimeMs === stats.mtimeMs && stats.mtimeMs - stats.birthtimeMs > 50);
    const author = before?.path === path && !isTouched && !hasExited ? askWhoWrote() : 'unknown';
    if (author === 'other' || (author === 'unknown' && (isSecondChange || this.#wasWaitedFor))) return undefined;
    // A `touch` is how people ask for a restart.
    if (isSame && !isTouched) return 'echo';
    const isInRhythm = before && Math.abs(delayMs - before.delayMs) < RHYTHM.slackMs + RHYTHM.share * before.delayMs;
    const hasGrace = (isTouched || SOURCE_FILE.test(path)) && streak <= STARTS_OF_GRACE;
    return author === 'own' || ((delayMs < PROMPT_MS || isInRhythm) && !hasGrace) ? 'own' : undefined;
  }
}
