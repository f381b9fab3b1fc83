import { expect, test } from 'vitest';
import { errorLineOf } from '../../src/proxy/error-line.ts';

// The line that should be found begins with a ">".
test.for([
  [
    'Python',
    true,
    'Traceback (most recent call last):\n  File "a.py"\n    raise KeyError(1)\n>app.NotConfigured: x\nbye',
  ],
  [
    'Node',
    true,
    'Error: an old one\nGET /\n    throw new TypeError("x");\n>TypeError: x\n    at Error: (a.js:1)\nNode.js v20',
  ],
  ['Node, with a code', true, 'GET /\n>Error [ERR_REQUIRE_ESM]: x\n    at a.js:1'],
  ['Ruby', true, "Booting\n>app.rb:1:in `<main>': undefined method (NoMethodError)\n\tfrom b.rb:2"],
  ['Go', true, 'listening\n>panic: x\n\ngoroutine 1 [running]:'],
  ['tsc', false, 'building\n>a.ts(1,1): error TS2304: x\nb.ts(1,1): error TS2304: y\nFound 2 errors.'],
  ['cargo', false, '   Compiling app\n>error[E0425]: x\nerror: could not compile'],
  ['no error', false, 'Found 1 error: see above\nbye'],
])('the error is found in the output of %s', ([, isLog, text]) => {
  const lines = text.split('\n');
  const plain = lines.map((line) => line.replace(/^>/, ''));
  expect(errorLineOf(plain, isLog)).toBe(lines.findIndex((line) => line.startsWith('>')));
});
