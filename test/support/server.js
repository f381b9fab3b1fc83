// A server that logs `up PID` once it holds its socket, and fails to start while another one holds it.
import { appendFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';

const [manner] = process.argv.slice(2);
const log = (text) => appendFileSync(process.env.LOG, `${text}\n`);
const path = `${process.env.LOG}.sock`;

if (manner === 'slow') process.on('SIGTERM', () => setTimeout(() => process.exit(), 1500));
if (manner === 'stubborn') process.on('SIGTERM', () => log('ignored SIGTERM'));
process.on('SIGINT', () => {
  log('SIGINT');
  process.exit();
});

connect(path)
  .on('connect', () => {
    log('in use');
    process.exit(1);
  })
  .on('error', () => {
    rmSync(path, { force: true });
    createServer((client) => client.on('error', () => {})).listen(path, () => log(`up ${process.pid}`));
  });
