import { expect, test } from 'vitest';
import { isBareNode } from '../../src/preload/node.ts';

test.for([
  ['node dist/main.js', '', true],
  ['PORT=1 node --enable-source-maps dist/main-r.js', '--max-old-space-size=100', true],
  ['node -r dotenv/config dist/main.js', '', false],
  ['node --import=./tracing.js dist/main.js', '', false],
  ['node --experimental-loader ts-node/esm main.ts', '', false],
  ['node dist/main.js', '--require ./tracing.js', false],
  ['NODE_OPTIONS=--require=./tracing.js node dist/main.js', '', false],
  ['tsx src/main.ts', '', false],
])('whether %j with NODE_OPTIONS=%j may start early without "preload"', ([command, options, expected]) => {
  expect(isBareNode(command, options)).toBe(expected);
});
