import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratchFolder } from './scratch.js';
import { PEERS_FOLDER } from './tools.js';

export const PACKAGES = ['express', 'zod', 'pino', 'pg'];

const ASK_EVERY_MS = 2;
const ANSWER_TIMEOUT_MS = 60_000;

// Below the ports that the system gives to clients.
let lastPort = 12_000 + (process.pid % 80) * 100;

/** A small Express app, whose answer is the version that was last saved. */
export async function createApp() {
  const root = scratchFolder('app');
  const [port, proxy] = [await freePort(), await freePort()];
  const main = `import express from 'express';
import pg from 'pg';
import pino from 'pino';
import { z } from 'zod';
import { version } from './version.js';

const log = pino();
const pool = new pg.Pool();
const Query = z.object({ name: z.string().optional() });
const app = express();
app.get('/', (request, response) => response.send(Query.parse(request.query).name ?? String(version)));
app.get('/pool', (_, response) => response.json(pool.totalCount));
app.listen(${port}, '127.0.0.1', () => log.info('listening'));
`;
  let version = 0;
  const save = () => {
    writeFileSync(join(root, 'src/version.js'), `export const version = ${++version};\n`);
    return String(version);
  };
  mkdirSync(join(root, 'src'));
  symlinkSync(join(PEERS_FOLDER, 'node_modules'), join(root, 'node_modules'));
  writeFileSync(join(root, 'package.json'), '{ "type": "module" }\n');
  writeFileSync(join(root, 'src/main.js'), main);
  return { root, port, proxy, save, first: save() };
}

/** The body, or undefined if the request is refused. */
export function ask(port, agent = false) {
  return new Promise((resolve) => {
    get({ host: '127.0.0.1', port, agent }, (answer) => {
      let text = '';
      answer.on('data', (piece) => (text += piece)).on('error', () => {});
      answer.on('close', () => resolve(answer.complete ? text : undefined));
    }).on('error', () => resolve(undefined));
  });
}

/** Asks until the answer is `version`, and counts the requests that were refused or got another. */
export async function askUntil(instance, port, version) {
  const deadline = performance.now() + ANSWER_TIMEOUT_MS;
  for (let misses = 0; performance.now() < deadline; misses++) {
    if ((await ask(port)) === version) return { at: performance.now(), misses };
    instance.check();
    await sleep(ASK_EVERY_MS);
  }
  throw new Error(`waited ${ANSWER_TIMEOUT_MS / 1000} s for the new answer`);
}

export async function freePort() {
  for (;;) {
    const port = ++lastPort;
    const server = createServer();
    const isFree = await new Promise((resolve) => {
      server.on('error', () => resolve(false)).listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
    });
    if (isFree) return port;
  }
}
