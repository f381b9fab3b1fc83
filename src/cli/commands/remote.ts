import { existsSync, readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join, relative, workingFolder } from '../../base/paths.js';
import { printable, withFinalNewline } from '../../base/text.js';
import { Client } from '../../remote/client.js';
import { typedCommand } from '../../remote/typed.js';
import type { Verdict } from '../../remote/verdicts.js';
import { paletteFor } from '../../report/colour.js';
import { describeCommand } from '../../report/words.js';
import { write } from '../../report/write.js';
import { findSpotter, groupOfCaller } from '../find.js';
import type { Arguments } from '../options.js';
import { printAnswer } from './steer.js';

// What these start waits for the running command, so that command cannot wait for it in turn.
const QUEUEING = ['test', 'test!', 'pass!', 'fail!', 'boot!', 'run', 'quit'];

export async function remote({ words, options }: Arguments): Promise<number> {
  const here = workingFolder();
  const { project, socket } = await findSpotter(here);
  if (words.length === 0) return relay(socket);

  const command = typedCommand(words, here);
  const client = new Client(socket);
  const { pid } = await client.open();
  const within = groupOfCaller(pid);
  const answer = client.ask(command[0] === 'wait' || command[0] === 'restart' ? [...command, { within }] : command);
  if (within !== undefined && QUEUEING.includes(String(command[0]))) {
    // Commands are taken in order, so a refusal comes before this answer.
    await Promise.race([answer, client.ask(['test?'])]);
    return 0;
  }
  const { paths = [], verdicts, ...others } = await answer;
  if (others.lines) return printAnswer({ ...others, pid }, options);
  if (command[0] === 'quit') await client.closed;
  const fromHere = (path: string) => printable(relative(here, join(project, path)));
  write(1, paths.map((path) => `${fromHere(path)}\n`).join(''));
  if (verdicts?.length === 0 && command[0] !== 'run' && !options.quiet) write(2, 'no test to run\n');
  if (verdicts) await printVerdicts(verdicts, fromHere, options.quiet);
  return verdicts?.some(({ passed }) => !passed) ? 1 : 0;
}

/** The spotter hangs up when stdin has ended and all is answered. */
function relay(socket: Socket): Promise<number> {
  process.stdin.pipe(socket);
  socket.setEncoding('utf8').on('data', (text: string) => write(1, text) || socket.destroy());
  return new Promise((resolve) => socket.on('close', () => resolve(0)));
}

async function printVerdicts(verdicts: Verdict[], fromHere: (path: string) => string, quiet = false): Promise<void> {
  const { green, red } = await paletteFor(2);
  for (const verdict of verdicts.filter(({ passed }) => !passed || !quiet)) {
    // The output of many passing tests would bury the failures.
    if (verdict.kind === 'test' && (!verdict.passed || verdicts.length === 1)) printLog(verdict.log);
    write(2, `${verdict.passed ? green('✓') : red('✗')} ${describe(verdict, fromHere)}\n`);
  }
}

function printLog(file: string): void {
  write(1, withFinalNewline(existsSync(file) ? readFileSync(file, 'utf8') : ''));
}

function describe(verdict: Verdict, fromHere: (path: string) => string): string {
  if (verdict.kind === 'dropped') return `${fromHere(verdict.path)} was stopped before it had a result`;
  const what =
    verdict.kind === 'test' ? [fromHere(verdict.path), ...verdict.lines].join(':') : describeCommand(verdict.command);
  return `${what} ${verdict.passed ? 'passed' : 'failed'}`;
}
