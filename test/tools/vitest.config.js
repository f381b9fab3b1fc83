import { defineConfig } from 'vitest/config';

// Apart from the other tests, because the tools are large and slow to start.
export default defineConfig({
  test: {
    include: ['test/tools/*.check.js'],
    sequence: { concurrent: true },
    // More than there are cores, so that each tool also runs beside a busy processor.
    maxConcurrency: 3,
    testTimeout: 600_000,
  },
});
