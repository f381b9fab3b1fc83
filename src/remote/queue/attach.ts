import { createHash } from 'node:crypto';
import { SpotterError } from '../../base/errors.js';
import type { Control } from '../../engine/control/control.js';
import { readJob } from './job.js';
import { Link } from './link.js';
import { JobList } from './list.js';
import { loadPeers } from './peers.js';
import { Worker } from './worker.js';

export interface QueueOptions {
  url: string;
  key?: string;
}

/** Takes test jobs from a Redis list once spotter is ready. Returns the function that ends this. */
export function attachQueue(control: Control, { url, key }: QueueOptions): () => Promise<void> {
  if (!control.hasTestRule)
    throw new SpotterError('the queue needs a test rule; add one, such as "test: *.test.js -> node --test {path}"');
  const { Redis, yaml } = loadPeers(control.cwd);
  const link = new Link(Redis, url, (message) => control.emit({ type: 'warning', message }));
  const list = new JobList(link, key ?? `spec_run_queue:${createHash('md5').update(control.cwd).digest('hex')}`);
  const worker = new Worker(control, list, (job) => readJob(job, yaml));
  return async () => {
    await worker.close();
    link.close();
  };
}
