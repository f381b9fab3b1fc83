import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { greeting } from './greeting.js';

const server = createServer((_request, response) => response.end(`${greeting}\n`));

server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  console.log(`listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
