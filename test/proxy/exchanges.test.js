import fc from 'fast-check';
import { expect, test } from '../support/rig.js';
import { askRaw, parse, rawProxied } from './support.js';

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 22), numRuns: Number(process.env.FUZZ_RUNS ?? 150) };
const TAG = /<script src="\/\.spotter\/reload\.js"[^>]*><\/script>/;
const OK = { pieces: ['HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok'] };

const utf8 = (text) => Buffer.from(text).toString('latin1');
const get = (headers = '', start = 'GET /') =>
  `${start} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n${headers}\r\n`;
const bytes = (min, max, maxLength) =>
  fc.array(fc.integer({ min, max }), { maxLength, size: 'max' }).map((codes) => String.fromCharCode(...codes));
const value = fc.oneof(
  bytes(0x20, 0xff, 20).map((text) => text.replace(/\x7f|^ +| +$/g, '~')),
  fc.constant(utf8('attachment; filename="résumé 日本.pdf"')),
);
const fields = (...names) =>
  fc.array(fc.tuple(fc.constantFrom('X-a', 'x-A', '__proto__', ...names), value), { maxLength: 5 });
const message = {
  fields: fields('Content-Disposition', 'Set-Cookie', 'Cookie', 'User-Agent', 'Location'),
  body: fc.tuple(bytes(0, 0xff, 50), fc.constantFrom(1, 1, 3000)).map(([text, times]) => text.repeat(times)),
  trailers: fields(),
  announces: fc.boolean(),
};
const requests = fc.record({
  ...message,
  method: fc.constantFrom('GET', 'GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'OPTIONS', 'PROPFIND'),
  path: fc.constantFrom('/', '//a/../b?c=%zz&&', '/a%20b;c#d', '/?', '/"<\\>|', 'http://localhost/absolute'),
  version: fc.constantFrom('1.1', '1.1', '1.0'),
  framing: fc.constantFrom('none', 'length', 'chunks'),
  isPage: fc.boolean(),
});
const answers = fc.record({
  ...message,
  status: fc.constantFrom(200, 200, 201, 204, 206, 302, 304, 404, 418, 500, 999),
  reason: fc.oneof(
    value,
    bytes(0, 0xff, 6).map((text) => text.replace(/[\r\n]/g, '')),
  ),
  framing: fc.constantFrom('length', 'chunks', 'close'),
  isHtml: fc.boolean(),
  isHinted: fc.boolean(),
  cuts: fc.array(fc.nat(400), { maxLength: 3 }),
});
// What is put into a message, in place of how many bytes, and where.
const damage = fc.array(
  fc.tuple(
    fc.oneof(
      bytes(0, 0xff, 3),
      fc
        .constantFrom(
          ...['Content-Length: 3', 'Content-Length: -1', 'Transfer-Encoding: chunked', 'Transfer-Encoding: gzip'],
          ...[
            'Trailer: x',
            'Upgrade: websocket\r\nConnection: Upgrade',
            'Expect: 100-continue',
            'Content-Encoding: br',
          ],
          ...[' folded', 'a b: c', ': d', 'Host: ', '', `Big: ${'x'.repeat(300_000)}`],
        )
        .map((line) => `\r\n${line}\r\n`),
      fc.constantFrom('CONNECT', '101', '099', '100', 'HTTP/2.0', '\n', get(), OK.pieces[0]),
    ),
    fc.constantFrom(0, 2, 3, 1e9),
    fc.oneof(
      fc.constantFrom(0, 9),
      fc.nat(200),
      fc.nat(6).map((line) => ({ line })),
    ),
  ),
  { maxLength: 3 },
);

function write(first, { fields, body, trailers, framing, announces }, more, hasBody = true) {
  const lines = (all) => `${all.map(([name, text]) => `${name}: ${text}\r\n`).join('')}\r\n`;
  const frame = { length: [['Content-Length', body.length]], chunks: [['Transfer-Encoding', 'chunked']] }[framing];
  const head = lines([...(frame ?? []), ...more, ...fields, ...(announces ? [['Trailer', 'X-a']] : [])]);
  const chunks = `${body && `${body.length.toString(16)}\r\n${body}\r\n`}0\r\n${lines(trailers)}`;
  return `${first}\r\n${head}${!hasBody || framing === 'none' ? '' : framing === 'chunks' ? chunks : body}`;
}

function writeRequest(request) {
  const more = [['Host', 'localhost'], ['Connection', 'close'], ...(request.isPage ? [['Accept', 'text/html']] : [])];
  return write(`${request.method} ${request.path} HTTP/${request.version}`, request, more);
}

const hasBody = ({ method }, { status }) => method !== 'HEAD' && status !== 204 && status !== 304;

function writeAnswer(request, answer) {
  const more = [['Content-Type', answer.isHtml ? 'text/html' : 'image/png']];
  if (answer.framing === 'close') more.push(['Connection', 'close']);
  const hints = answer.isHinted ? 'HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\n\r\n' : '';
  return hints + write(`HTTP/1.1 ${answer.status} ${answer.reason}`, answer, more, hasBody(request, answer));
}

const inPieces = (text, cuts) =>
  [0, ...cuts].sort((a, b) => a - b).map((cut, nth, all) => text.slice(cut, all[nth + 1]));
const own = ({ fields }) =>
  fields.filter(([name]) => !/^(content-(type|length)|tra|conn|host|accept|cache)/i.test(name));

function damaged(text, edits) {
  return edits.reduce((whole, [added, removed, place]) => {
    const at = place.line === undefined ? place : whole.split('\r\n', place.line + 1).join('\r\n').length;
    return whole.slice(0, at) + added + whole.slice(at + removed);
  }, text);
}

test('generated requests and answers arrive byte for byte, and a page with its script', async ({ project }) => {
  let [planned, received] = [];
  const { proxy } = await rawProxied(project, (text) => {
    received = parse(text);
    return planned;
  });
  const property = fc.asyncProperty(requests, answers, async (request, answer) => {
    planned = { pieces: inPieces(writeAnswer(request, answer), answer.cuts), end: answer.framing === 'close' && 'end' };
    const got = parse(await askRaw(proxy, writeRequest(request)));
    expect(received.first).toBe(`${request.method} ${request.path} HTTP/1.1`);
    expect(own(received)).toEqual(request.fields);
    expect(received.body === (request.framing === 'none' ? '' : request.body)).toBe(true);
    expect(received.trailers).toEqual(request.framing === 'chunks' ? request.trailers : []);

    expect(got.first).toBe(`HTTP/1.1 ${answer.status} ${answer.reason.replace(/[^\t -~\x80-\xff]/g, ' ')}`);
    expect(own(got)).toEqual(answer.fields);
    if (!hasBody(request, answer)) return void expect(got.body).toBe('');
    const isDownload = /^attachment/.test(answer.fields.find(([name]) => name === 'Content-Disposition')?.[1]);
    const isPage = request.isPage && answer.isHtml && answer.status !== 206 && !isDownload;
    expect(TAG.test(got.body)).toBe(isPage && !/^(\xff\xfe|\xfe\xff)/.test(answer.body));
    expect([got.body.replace(TAG, '') === answer.body, got.isCut]).toEqual([true, undefined]);
    expect(got.trailers).toEqual(answer.framing === 'chunks' && request.version === '1.1' ? answer.trailers : []);
  });
  await fc.assert(property, RUNS);
});

test('no damaged request or answer ends spotter, hangs, or spoils the next exchange', async ({ project }) => {
  const plans = new Map();
  const { proxy, spotter } = await rawProxied(
    project,
    (text) => plans.get(/Case: (\d+)/.exec(text)?.[1]) ?? { ...OK, end: 'end' },
  );
  const cases = fc.sample(fc.tuple(requests, answers, damage, damage, fc.nat(3)), {
    ...RUNS,
    numRuns: 2 * RUNS.numRuns,
  });
  const client = async () => {
    while (cases.length > 0) {
      const id = String(cases.length);
      const [request, answer, toRequest, toAnswer, manner] = cases.pop();
      const pieces = inPieces(damaged(writeAnswer(request, answer), toAnswer), answer.cuts);
      plans.set(id, { pieces, end: manner === 1 ? 'resetAndDestroy' : 'end' });
      const text = writeRequest({ ...request, fields: [['Case', id], ...request.fields] });
      // A damaged request may never come to its end, so its client hangs up.
      await (manner === 0 ? askRaw(proxy, damaged(text, toRequest), { hangUp: true }) : askRaw(proxy, text));
    }
  };
  await Promise.all(Array.from({ length: 30 }, client));
  expect(parse(await askRaw(proxy, get())).body).toBe('ok');
  expect(spotter.stderr).not.toMatch(/error|warning/i);
});

test('an answer that is not HTTP gets its reason, and one with too much after it is delivered', async ({ project }) => {
  let text;
  const { proxy, port } = await rawProxied(project, () => ({ pieces: [text] }));
  for (const [answer, reason] of [
    ['SSH-2.0-OpenSSH\r\n', /Expected HTTP/],
    ['HTTP/1.1 200 OK\r\nBad Name: 1\r\n\r\n', /Invalid header token/],
    ['HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nx', /Duplicate Content-Length/],
    ['HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nno chunk', /chunk size/],
    [`HTTP/1.1 200 OK\r\nBig: ${'x'.repeat(300_000)}\r\n\r\n`, /overflow/],
    ['HTTP/1.1 099 Low\r\nContent-Length: 0\r\n\r\n', /status 99/],
    ['HTTP/1.1 101 Switching\r\nConnection: Upgrade\r\nUpgrade: x\r\n\r\n', /status 101/],
  ]) {
    text = answer;
    const { first, body } = parse(await askRaw(proxy, get()));
    expect([first, body]).toEqual(['HTTP/1.1 502 Bad Gateway', expect.stringMatching(reason)]);
    expect(body).toContain(`port ${port}`);
  }
  text = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok and more';
  expect(parse(await askRaw(proxy, get())).body).toBe('ok');
});

test("a redirect to the server's own port stays with the proxy, under any allowed name", async ({ project }) => {
  const redirect = (text) => ({
    pieces: [`HTTP/1.1 302 Found\r\n${/^To-(.*)/m.exec(text)[1]}\r\nContent-Length: 0\r\n\r\n`],
  });
  const { proxy, port } = await rawProxied(project, redirect, ', hosts=Shop.test *.app.test');
  for (const [host, given, expected = given, more = ''] of [
    ['localhost:1', `Location: http://localhost:${port}/x?y=//z#é`, 'Location: http://localhost:1/x?y=//z#é'],
    ['shop.test:1', `Location: http://0.0.0.0:${port}`, 'Location: http://shop.test:1'],
    ['localhost:1', `Location: //[::1]:${port}/x`, 'Location: http://localhost:1/x'],
    ['localhost:1', `Location: http://admin.localhost:${port}/x`, 'Location: http://admin.localhost:1/x'],
    ['127.0.0.1:1', `Location: http://localhost:${port}/`, 'Location: http://localhost:1/'],
    ['localhost:1', `Refresh: 0; url=http://127.0.0.1:${port}/x`, 'Refresh: 0; url=http://localhost:1/x'],
    [
      'a.app.test',
      `Location: http://localhost:${port}/x`,
      'Location: https://a.app.test/x',
      'X-Forwarded-Proto: https\r\n',
    ],
    ['localhost:1', `Location: http://localhost:${port}1/x`],
    ['localhost:1', `Location: http://other.test:${port}/x`],
    ['localhost:1', `Location: /login?next=http://localhost:${port}/x`],
  ]) {
    const answer = await askRaw(proxy, get(`${more}To-${given}\r\n`).replace('localhost', host));
    expect(answer.split('\r\n')[1]).toBe(expected);
  }
  for (const host of ['app.test', 'myshop.test', 'shop.test.other.test']) {
    const { first, body } = parse(await askRaw(proxy, get().replace('localhost', `${host}:1`)));
    expect([first, body]).toEqual(['HTTP/1.1 403 Forbidden', expect.stringContaining(`add hosts=${host} to`)]);
  }
});

test('check says what is wrong with hosts', async ({ project }) => {
  const lines = [
    'hosts=a.test',
    ...['hosts', 'hosts=http://a.test', 'hosts=a.test:80', 'hosts=*'].map((option) => `ready=1, proxy=2, ${option}`),
  ];
  const { stderr } = await project().run(['check', ...lines.flatMap((options) => ['-e', `serve[${options}]: true`])]);
  expect(stderr).toMatch(/is for a proxy.*needs a value(.*is not a host name){3}/s);
});

test('a refused WebSocket gets the answer as it is, and its connection ends', async ({ project }) => {
  const refusal = utf8('HTTP/1.1 401 Nö\r\nX-Why: é\r\nContent-Length: 2\r\n\r\nno');
  const { proxy } = await rawProxied(project, () => ({ pieces: [refusal] }));
  expect(await askRaw(proxy, get('Upgrade: websocket\r\n').replace('close', 'Upgrade'))).toBe(refusal);
});
