import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { codeOf, messageOf } from '../base/errors.js';
import { dirname } from '../base/paths.js';

const VERSION = 1;
// Each edit of a step's line leaves an entry behind, so the oldest are dropped.
const MOST_STEPS = 5000;

/** Digests of all that a step's last passed run rested on, and of what it left. */
export interface Fingerprint {
  /** Its variables and lockfiles, and the outputs of what it needs. */
  context: string;
  inputs: string;
  outputs: string;
}

/** `fingerprints.json`. If the file is lost, damaged or of another version, steps run. */
export class FingerprintStore {
  #steps: Map<string, Fingerprint>;
  #isWritable = true;

  constructor(
    readonly file: string,
    readonly warn: (message: string) => void,
  ) {
    this.#steps = this.#read();
  }

  get(key: string): Fingerprint | undefined {
    return this.#steps.get(key);
  }

  /** Without a fingerprint, forgets the step. */
  set(key: string, fingerprint?: Fingerprint): void {
    if (!fingerprint && !this.#steps.has(key)) return;
    // Another spotter may run in the same project.
    if (this.#isWritable) this.#steps = this.#read();
    this.#steps.delete(key);
    if (fingerprint) this.#steps.set(key, fingerprint);
    if (!this.#isWritable) return;
    const steps = Object.fromEntries([...this.#steps].slice(-MOST_STEPS));
    const draft = `${this.file}.${process.pid}.tmp`;
    try {
      mkdirSync(dirname(this.file), { recursive: true, mode: 0o700 });
      writeFileSync(draft, JSON.stringify({ version: VERSION, steps }), { mode: 0o600 });
      renameSync(draft, this.file);
    } catch (error) {
      this.#isWritable = false;
      const reason = codeOf(error) ?? messageOf(error);
      this.warn(
        `cannot write ${this.file} (${reason}), so steps will run at each start. Set XDG_STATE_HOME to a writable folder.`,
      );
    }
  }

  #read(): Map<string, Fingerprint> {
    try {
      const { version, steps } = JSON.parse(readFileSync(this.file, 'utf8'));
      // A newer spotter's file is left alone.
      if (version > VERSION) this.#isWritable = false;
      return new Map(version === VERSION ? Object.entries(steps) : []);
    } catch {
      return new Map();
    }
  }
}
