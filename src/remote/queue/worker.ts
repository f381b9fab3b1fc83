import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { Control, TestRequest } from '../../engine/control/control.js';
import type { JobList, Taken } from './list.js';
import { rescueJobs } from './rescue.js';

// If Redis does not answer in this time, the jobs in hand are left for another worker to rescue.
const EXIT_WAIT_MS = 2000;

/** Runs jobs from the list, and holds no more of them than can run at once, so that other workers get the rest. */
export class Worker {
  /** One for each job, from the request for it until Redis knows how it ended. */
  readonly #slots = new Set<Promise<void>>();
  #paused = false;
  #stopping = false;
  #wake = () => {};

  constructor(
    readonly control: Control,
    readonly list: JobList,
    readonly read: (job: Buffer) => TestRequest,
  ) {
    control.on('ready', () => void this.#work());
    control.on('pause', () => this.#setPaused(true));
    control.on('resume', () => this.#setPaused(false));
    // It may have raised `jobs`, or brought back a test rule.
    control.on('reload', () => this.#wake());
  }

  /** Call it once the tests have been stopped. */
  async close(): Promise<void> {
    this.#stopping = true;
    await Promise.race([Promise.all(this.#slots), sleep(EXIT_WAIT_MS, undefined, { ref: false })]);
  }

  /** Without a test rule it would empty a shared list, dropping every job. */
  get #isWilling(): boolean {
    return !this.#paused && !this.#stopping && this.control.hasTestRule;
  }

  get #hasRoom(): boolean {
    return this.#isWilling && this.#slots.size < this.control.jobs;
  }

  #setPaused(paused: boolean): void {
    this.#paused = paused;
    this.#wake();
  }

  async #work(): Promise<never> {
    await this.list.join();
    const message = 'a worker of the queue has gone without finishing its job, which is back on the list';
    void rescueJobs(this.list, () => this.control.emit({ type: 'warning', message }));
    for (;;) {
      while (!this.#hasRoom) await new Promise<void>((wake) => (this.#wake = wake));
      await this.list.wait();
      if (this.#hasRoom) await this.#fillSlot();
    }
  }

  /** Resolves when the job is taken, not when it has run. */
  async #fillSlot(): Promise<void> {
    const taking = this.list.take();
    const slot = taking
      .then((taken) => taken && this.#handle(taken))
      .finally(() => {
        this.#slots.delete(slot);
        this.#wake();
      });
    this.#slots.add(slot);
    await taking;
  }

  async #handle({ ticket, job }: Taken): Promise<void> {
    const isOver = this.#isWilling && (await this.#run(job));
    await (isOver ? this.list.finish(ticket) : this.list.giveBack(ticket));
  }

  /** False if the job is still to be run. */
  async #run(job: Buffer): Promise<boolean> {
    try {
      const end = await this.control.test([this.read(job)], { only: true });
      // The `stop` commands may take a while yet, and this job must not be taken again meanwhile.
      this.#stopping ||= end === 'halted';
      return end === 'ran';
    } catch (error) {
      this.control.emit({ type: 'error', message: `a job from the queue is dropped: ${messageOf(error)}` });
      return true;
    }
  }
}
