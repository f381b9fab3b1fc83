import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    // Most tests wait on a process, so several share a core.
    sequence: { concurrent: true },
    maxConcurrency: 3,
    maxWorkers: 3,
    // The tests share no state, and a fresh worker for each file would cost a tenth of the time.
    isolate: false,
    testTimeout: 90_000,
    hookTimeout: 180_000,
  },
});
